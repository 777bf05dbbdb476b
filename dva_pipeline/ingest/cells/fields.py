"""A chunk's cells as typed fields."""

import re
from dataclasses import dataclass

import polars as pl

from dva_pipeline.domain.records import INSTANT
from dva_pipeline.domain.settings.sources import LOCAL, Source
from dva_pipeline.domain.text import tidy
from dva_pipeline.geo.place_names import POINT
from dva_pipeline.ingest import limits
from dva_pipeline.ingest.cells import numbers, times, values
from dva_pipeline.ingest.cells.dialect import Habits
from dva_pipeline.ingest.cells.keywords import KEYWORDS
from dva_pipeline.ingest.headers.kinds import PLACES_OF_TIMES, WINDOWS, FieldType, coordinates_of
from dva_pipeline.ingest.headers.layout import Layout
from dva_pipeline.ingest.headers.synonyms import header_key, says_kilometres

_ARROW = r"(?i)\s*(?:-+>|=>|→|>|\s[-\u2013\u2014|]\s|\sto\s)\s*"
_AFTER_STATE = r"^(.*, ?[A-Za-z]{2})/? ?[-/] ?(.*, ?[A-Za-z]{2}/?)$"


@dataclass(frozen=True)
class Fields:
    written: pl.DataFrame  # each field that the file has, as its cell: null where it is missing
    typed: pl.DataFrame  # every field of the kind: null too where its cell made no sense


@dataclass(frozen=True)
class FieldReader:
    layout: Layout
    source: Source
    habits: Habits
    zone: str

    def read(self, cells: pl.DataFrame) -> Fields:
        written = {field: self._cell(field, cells) for field in self.layout.columns}
        if "lane" in written:
            written = _split_lane(written.pop("lane")) | written
        types = dict(self.layout.kind.fields)
        for place in self.layout.kind.places:
            lat, lon = coordinates_of(place)
            types[lat] = types[lon] = "decimal"
            if lat in written and self.layout.columns[lat] == self.layout.columns.get(lon):
                written[lat], written[lon] = _split_point(written[lat])
        nothing = pl.repeat(None, cells.height, dtype=pl.String, eager=True)
        typed = {}
        for field, kind in types.items():
            if field not in written:
                typed[field] = nothing.cast(_DTYPES.get(kind, pl.String))
            elif kind not in ("time", "deadline"):
                typed[field] = self._typed(field, kind, _within_limit(written[field]))
        self._add_times(typed, written)
        return Fields(pl.DataFrame(written), pl.DataFrame(typed))

    def _add_times(self, typed: dict[str, pl.Series], written: dict[str, pl.Series]) -> None:
        for field, kind in self.layout.kind.fields.items():
            if field in written and kind in ("time", "deadline"):
                found = self._times(field, written[field], kind)
                typed[field] = found.instants
                if found.placeholder.any():
                    written[field] = written[field].set(found.placeholder, None)
                if self._zone_of(field) == LOCAL:
                    typed[f"{field}_clock"] = found.clock
        for opens, closes in WINDOWS.items():
            if opens in written and typed[closes].has_nulls():
                self._close_window(typed, opens, closes, written[opens])

    def _close_window(
        self, typed: dict[str, pl.Series], opens: str, closes: str, cells: pl.Series
    ) -> None:
        """Where a cell is a bare date or a window such as 08:00-10:00, its end is the close."""
        end = self._times(opens, cells, "deadline")
        unused = ~(typed[closes].is_null() & (end.instants > typed[opens])).fill_null(False)
        typed[closes] = typed[closes].fill_null(end.instants.set(unused, None))
        if self._zone_of(opens) == LOCAL:
            clock = end.clock.set(unused, None)
            typed[f"{closes}_clock"] = typed.get(f"{closes}_clock", clock).fill_null(clock)

    def _zone_of(self, field: str) -> str:
        zone = self.source.timezone or self.zone
        return self.zone if zone == LOCAL and field not in PLACES_OF_TIMES else zone

    def _cell(self, field: str, cells: pl.DataFrame) -> pl.Series:
        kind = self.layout.kind.fields.get(field, "decimal" if field != "lane" else "place")
        indexes = self.layout.columns[field]
        first = cells.to_series(indexes[0])
        if len(indexes) == 1 and field not in self.source.values and _is_ready(first, kind):
            return first.fill_nan(None) if first.dtype.is_float() else first
        parts = [self._part(cells, index, kind) for index in indexes]
        text = parts[0] if len(parts) == 1 else _joined(parts, field, kind)
        if field in self.source.values:
            text = values.translate(text, self.source.values[field])
        if field == "load_id" and header_key(self.layout.header_of(field)) == "ordhdrnumber":
            text = text.replace("0", None)  # TMW's order number for an empty leg
        return text

    def _part(self, cells: pl.DataFrame, index: int, kind: FieldType) -> pl.Series:
        text = values.as_text(cells.to_series(index))
        if kind == "place" and re.search("(?i)zip|postal", self.layout.header[index]):
            # Spreadsheets drop a ZIP code's leading zeros.
            return text.str.replace(r"^(\d{3})$", "0$1").str.replace(r"^(\d{4})$", "0$1")
        return text

    def _times(self, field: str, cells: pl.Series, kind: FieldType) -> times.Times:
        """Local times are in the workspace's zone, until their places are found."""
        zone = self.zone if self._zone_of(field) == LOCAL else self._zone_of(field)
        return times.read_times(cells, zone, bool(self.habits.day_first), kind == "deadline")

    def _typed(self, field: str, kind: FieldType, cells: pl.Series) -> pl.Series:
        match kind:
            case "id":
                return values.read_ids(cells)
            case "text":
                return values.each_distinct(cells, tidy)
            case "move_status" | "load_status" | "truck_status":
                return values.read_keywords(cells, KEYWORDS[kind])
            case "flag":
                return values.read_keywords(cells, KEYWORDS[kind]) == "true"
            case "place":
                return cells
            case _:
                return self._number(field, kind, cells)

    def _number(self, field: str, kind: FieldType, cells: pl.Series) -> pl.Series:
        if cells.dtype != pl.String:
            found = numbers.finite(cells.cast(pl.Float64))
        elif kind == "decimal":
            found = numbers.read_decimals(cells)
        else:
            found = numbers.read_amounts(cells, bool(self.habits.decimal_comma))
        if kind != "distance":
            return found
        unit = self.source.distance_unit
        metric = unit == "km" if unit else says_kilometres(self.layout.header_of(field))
        return numbers.in_miles(found, cells, metric)


_DTYPES: dict[FieldType, pl.DataType] = {
    "flag": pl.Boolean(),
    "time": INSTANT,
    "deadline": INSTANT,
    "distance": pl.Float64(),
    "money": pl.Float64(),
    "decimal": pl.Float64(),
}


def _is_ready(cells: pl.Series, kind: FieldType) -> bool:
    """Whether a typed format already holds the column as the field needs it."""
    if kind in ("time", "deadline"):
        return cells.dtype == pl.Datetime
    return kind in ("distance", "money", "decimal") and cells.dtype.is_numeric()


def _within_limit(cells: pl.Series) -> pl.Series:
    if cells.dtype != pl.String:
        return cells
    too_long = (cells.str.len_bytes() > limits.CELL_BYTES).fill_null(False)
    return cells.set(too_long, None) if too_long.any() else cells


def _joined(parts: list[pl.Series], field: str, kind: FieldType) -> pl.Series:
    """Several columns as one: city and state, date and time, or the parts of an id."""
    if kind in ("time", "deadline"):
        # A spreadsheet gives a date a midnight, and a time of day a date in 1899.
        day = parts[0].str.replace(r"[ T]00:00:00(\.0+)?$", "")
        clock = parts[1].str.replace(r"^(1899-12-3[01]|1900-01-01)[ T]", "")
        clock = clock.str.replace(r"^(\d)(\d\d)$", "$1:$2")
        dated = clock.str.contains(r"\d[-/.]\d+[-/.]\d{2,4}\b.*:").fill_null(False)
        parts = [day.set(dated, None), clock, *parts[2:]]
    separator = " -> " if field == "lane" else ", " if kind == "place" else " "
    columns = [part.alias(str(index)) for index, part in enumerate(parts)]
    joined = pl.select(pl.concat_str(columns, separator=separator, ignore_nulls=True))
    return joined.to_series().replace("", None)


def _split_lane(lanes: pl.Series) -> dict[str, pl.Series]:
    def split(text: pl.Series) -> pl.Series:
        arrowed = text.str.contains("->|=>|→")
        strong = text.str.replace(r"\s*(?:-+>|=>|→)\s*", "\x1f")
        weak = text.str.replace(_AFTER_STATE, "$1 > $2").str.replace(_ARROW, "\x1f")
        return strong.zip_with(arrowed, weak).str.splitn("\x1f", 2)

    origin, destination = values.on_distinct(lanes, split).struct.unnest()
    return {"origin": values.as_text(origin), "destination": values.as_text(destination)}


def _split_point(points: pl.Series) -> tuple[pl.Series, pl.Series]:
    text = points.cast(pl.String)
    lat, lon = text.str.extract_groups(POINT).struct.unnest()
    return lat.fill_null(text), lon.fill_null(text)
