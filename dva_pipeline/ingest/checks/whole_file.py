"""Judging a file as a whole, once its rows are read."""

from collections.abc import Iterator

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.ingest import limits
from dva_pipeline.ingest.headers.layout import FileSource, Layout
from dva_pipeline.ingest.headers.synonyms import header_key
from dva_pipeline.ingest.loading.loader import TableLoader
from dva_pipeline.ingest.loading.locating import mirrors_america
from dva_pipeline.ingest.summary import FileSummary, rows, unknown_place_lines
from dva_pipeline.storage.warehouse import Warehouse

# Left unused, these would turn empty moves into freight, and cancelled loads into live ones.
_DECISIVE_FIELDS = {"moves": ["status"], "loads": ["cancelled"]}
_LISTED_COLUMNS = 12


def refuse_if_mostly_bad(summary: FileSummary, source: FileSource) -> None:
    if summary.rejects > summary.rows_read / 2:
        lines = [
            f"{summary.file} is refused: {summary.rejects:,} of its {summary.rows_read:,} rows are "
            "bad, so none was loaded.",
            *(f"  {reject}" for reject in summary.first_rejects),
            *unknown_place_lines(summary.unknown_places),
            "Correct the file, or its [sources] entry in dva.toml, and ingest it again.",
        ]
        raise DvaError("\n".join(lines))
    for field in _DECISIVE_FIELDS.get(summary.kind, []):
        check = summary.checks.get(f"{field}_is_readable")
        if check and check.failed > summary.rows_read / 2:
            meaning = '"loaded"' if field == "status" else "true"
            raise DvaError(
                f"{summary.file}, {str(check.message).partition('. Translate')[0]}, and most rows "
                f"are like it.\n{source.where_to_set(f'values.{field} = {{ WORD = {meaning} }}')}"
            )


def refuse_if_over_limits(warehouse: Warehouse, summary: FileSummary, file_id: int) -> None:
    if summary.kind == "regions":
        count = warehouse.value("SELECT count(*) FROM newest('stored.region_records')")
        limit, fix = limits.REGIONS, "To locate towns or docks, head the first column `place`."
    elif summary.kind == "trucks":
        query = "SELECT count(DISTINCT truck_id) FROM stored.truck_records WHERE file_id = ?"
        count = warehouse.value(query, file_id)
        limit, fix = limits.TRUCKS, "See that truck_id is the right column."
    else:
        return
    if count > limit:
        raise DvaError(
            f"{summary.file} makes {count:,} {summary.kind}, and the limit is {limit:,}.\n{fix}"
        )


def file_notes(loader: TableLoader) -> list[str]:
    """What was guessed or passed over in reading, so that none of it is silent."""
    notes = [*_place_notes(loader), *_column_notes(loader.layout), *loader.table.notes]
    unpriced = {"revenue", "order_revenue"}.isdisjoint(loader.layout.columns)
    if (
        unpriced
        and "revenue" in loader.kind.fields
        and loader.settings.costs.revenue_per_load is None
    ):
        notes.append("no column was read as revenue: map columns.revenue under [sources]")
    if short := loader.short_lines.len():
        notes.append(
            f"warning: line {loader.short_lines[0]} has fewer cells than the header. "
            f"The last ones are taken as empty (on {rows(short)})"
        )
    return notes


def _column_notes(layout: Layout) -> Iterator[str]:
    keys = [header_key(name) for name in layout.header]
    used = sorted({index for indexes in layout.columns.values() for index in indexes})
    for index in used:
        if keys.count(keys[index]) > 1:
            yield f'"{layout.header[index]}" heads several columns, and only one is used'
    read = {"", *(keys[index] for index in used)}
    unused = [name[:40] for name in layout.header if header_key(name) not in read]
    if unused:
        more = len(unused) - _LISTED_COLUMNS
        listed = ", ".join(unused[:_LISTED_COLUMNS])
        yield f"columns not used: {listed}" + (f" and {more} more" if more > 0 else "")


def _place_notes(loader: TableLoader) -> Iterator[str]:
    if guesses := loader.book.guesses:
        taken = "; ".join(f"{name} as {city}" for name, city in guesses.items())
        yield f"places with no state were taken as the best-known city: {taken}"
    if loader.table.source.options.west_positive is not None:
        return
    if loader.habits.west_positive:
        yield "longitudes were taken as positive to the west, as the places' names show"
    new = loader.book.known[loader.first_new_place :].drop_nulls("cell")
    if loader.zone.startswith(("America/", "US/")) and new.filter(mirrors_america()).height:
        yield "warning: some places are in Asia. If they are not, set west_positive under [sources]"
