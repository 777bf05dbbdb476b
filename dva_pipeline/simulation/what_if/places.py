"""Finding the places that a scenario names."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from dva_pipeline.domain.errors import suggestion
from dva_pipeline.domain.records import History
from dva_pipeline.geo.distance import great_circle_miles
from dva_pipeline.geo.gazetteer import look_up
from dva_pipeline.geo.place_names import parse_place
from dva_pipeline.planning.core.geography import places_in
from dva_pipeline.simulation.what_if.scenario import ScenarioError


class Place(NamedTuple):
    name: str
    lat: float
    lon: float
    region: str

    def columns(self, name: str, prefix: str) -> dict[str, Any]:
        """As a record has it: a name, and its lat, lon and region under a prefix."""
        keys = name, f"{prefix}lat", f"{prefix}lon", f"{prefix}region"
        return {key: pl.lit(value) for key, value in zip(keys, self, strict=True)}

    def holds(self, name: str) -> pl.Expr:
        """Whether a record's place is this one, or lies in it if this one names a region."""
        return pl.col(f"{name}_region" if self.name == self.region else name).eq_missing(self.name)


@dataclass(frozen=True)
class Places:
    records: History

    def find(self, text: str, key: str) -> Place:
        """Among the carrier's own places, or else in the gazetteer and in the nearest region."""
        names, wanted = self._known["name"], parse_place(text)
        if found := self._named(text):
            return found
        for name in names:
            if wanted.key and parse_place(name).key == wanted.key and (found := self._named(name)):
                return found
        if spot := look_up(wanted):
            regions = self.records.regions
            miles = great_circle_miles(spot.lat, spot.lon, *regions["lat", "lon"].to_numpy().T)
            region = regions["region"][int(miles.argmin())]
            return self._named(spot.name) or Place(spot.name, spot.lat, spot.lon, region)
        hint = suggestion(text, names)
        raise ScenarioError(
            f'{key} = "{text}" is no place in the records or the gazetteer. '
            + (hint if hint.startswith("Did") else 'Name a region, a "City, ST" or a ZIP code.')
        )

    def _named(self, name: str) -> Place | None:
        found = self._known.filter(pl.col("name") == name)
        return Place(*found.row(0)) if len(found) else None

    @cached_property
    def _known(self) -> pl.DataFrame:
        """Where places share a name, a truck's or a load's own comes before a region's centre."""
        records = self.records
        ends = [
            places_in(frame, end)
            for frame in (records.loads, records.moves)
            for end in ("origin", "destination")
        ]
        fleet = places_in(records.trucks, "home"), places_in(records.trucks, "location", "")
        centres = records.regions.select(name="region", lat="lat", lon="lon", region="region")
        return (
            pl.concat([*ends, *fleet, centres])
            .drop_nulls()
            .unique("name", keep="first", maintain_order=True)
        )
