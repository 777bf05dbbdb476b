"""The tables that a planner searches and sorts."""

from typing import NamedTuple

import polars as pl

from dva_pipeline.report.facts import Night
from dva_pipeline.report.wording import decimals_for, number


class Cell(NamedTuple):
    text: str
    sort_key: int | None = None  # where the text does not sort properly


class Listing(NamedTuple):
    anchor: str
    title: str
    about: str
    when_empty: str
    headings: list[tuple[str, str]]  # the title, and the kind: text, prose, tag, number or time
    rows: list[tuple[Cell, ...]]


# A model may spread slivers of a load over every lane, which nobody can act on.
_LEAST_LOADS = 0.1
_MOST_SOLICITATIONS = 1_000
_KINDS = {"Action": "tag", "Decision": "tag", "Why": "prose", "Before": "prose", "Now": "prose"}


def listings(night: Night) -> list[Listing]:
    changes = _changes(night)
    usual = [_instructions(night), _declined(night), _solicitations(night)]
    return [changes, *usual] if changes.rows else usual


def _changes(night: Night) -> Listing:
    rows = night.table("changes").select(Truck="truck_id", Before="before", Now="after")
    about = "These drivers need a call: the plan was remade after news."
    return _listing("changes", "Changed instructions", about, "", rows)


def _instructions(night: Night) -> Listing:
    moving = pl.col("action") != "hold"
    rows = night.dispatch.select(
        Truck="truck_id",
        Action=pl.when("provisional").then(pl.col("action") + " later").otherwise("action"),
        Load="load_id",
        From="origin",
        To=pl.when(moving).then("destination"),
        Start="depart_at",
        End="arrive_at",
        Miles=pl.when(moving).then("miles"),
        Profit=pl.when(moving).then("contribution"),
    )
    about = "Every leg of every truck, in order. The next plan may change those marked “later”."
    return _listing("instructions", "Instructions", about, "The plan has no trucks.", rows)


def _declined(night: Night) -> Listing:
    loads = night.table("declined_loads").sort(
        pl.col("decision") != "uncovered", "provisional", -pl.col("revenue"), "load_id"
    )
    rows = loads.select(
        Load="load_id",
        Decision=pl.when("provisional", decision="decline")
        .then(pl.lit("not yet"))
        .otherwise("decision"),
        From="origin",
        To="destination",
        Pickup="pickup_at",
        Pays="revenue",
        **{"Break-even": "break_even_revenue"},
        Why="reason",
    )
    about = "Break-even is the price that covers the miles and what the truck could earn instead."
    return _listing("declined", "Loads not taken", about, "The plan turns down no load.", rows)


def _solicitations(night: Night) -> Listing:
    view, when = ("freight_wanted", "day") if night.by_day else ("solicitations", "period_start")
    worthwhile = night.table(view).filter(pl.col("loads_wanted") >= _LEAST_LOADS)
    ties = (when, "origin", "destination")
    largest = worthwhile.sort(-pl.col("loads_wanted"), *ties).head(_MOST_SOLICITATIONS)
    lanes = largest.sort(
        when, "loads_wanted", "origin", "destination", descending=[False, True, False, False]
    )
    rows = lanes.select(
        When=when,
        From="origin",
        To="destination",
        **{"Loads wanted": "loads_wanted", "Lowest price": "min_revenue"},
    )
    about = "Lanes where the plan counts on loads that are not booked yet, or runs trucks empty."
    if largest.height < worthwhile.height:
        about += f" These are the largest {largest.height:,} of {worthwhile.height:,}."
    return _listing("solicit", "Freight to find", about, "No lane needs more freight.", rows)


def _listing(anchor: str, title: str, about: str, when_empty: str, rows: pl.DataFrame) -> Listing:
    columns = [column for column in rows if column.null_count() < rows.height]
    headings = [(column.name, _kind(column)) for column in columns]
    cells = list(zip(*map(_cells, columns), strict=True))
    return Listing(anchor, title, about, when_empty, headings, cells)


def _kind(column: pl.Series) -> str:
    if column.dtype.is_temporal():
        return "time"
    return "number" if column.dtype.is_numeric() else _KINDS.get(column.name, "text")


def _cells(column: pl.Series) -> list[Cell]:
    if column.dtype.is_temporal():
        texts = column.dt.to_string("%a %-d %b" + (" %H:%M" if column.dtype == pl.Datetime else ""))
        return list(map(Cell, texts.fill_null(""), column.rank("dense")))
    if column.dtype.is_numeric():
        largest = max(column.drop_nulls().abs())
        decimals = min(decimals_for(largest), 1 if column.name in ("Miles", "Loads wanted") else 2)
        return [Cell("" if value is None else number(value, decimals)) for value in column]
    return [Cell(text or "") for text in column]
