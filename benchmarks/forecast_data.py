"""The three sets of loads that forecasts are compared on, read from beside the checkout."""

from datetime import UTC, datetime
from typing import NamedTuple

import polars as pl

from benchmarks.measuring import SHARED


class Demand(NamedTuple):
    """Loads with their local times labelled UTC, so that every day has 24 hours."""

    name: str
    loads: pl.DataFrame
    end: datetime  # the midnight at which the records stop


def broker() -> Demand:
    """A broker's loads of 2017 that were not cancelled, state to state."""
    rows = pl.read_csv(SHARED / "real/broker/loads.csv", infer_schema=False)
    end = datetime(2018, 1, 1, tzinfo=UTC)
    loads = (
        rows.unique("loadsmart_id", keep="last", maintain_order=True)
        .filter(pl.col("load_was_cancelled") == "FALSE")
        .select(
            origin=pl.col("lane").str.extract(r",\s*(\w+)\s*->"),
            destination=pl.col("lane").str.extract(r",\s*(\w+)\s*$"),
            pickup_at=_instant("pickup_date", "%m/%d/%Y %H:%M"),
            booked_at=_instant("book_date", "%m/%d/%Y %H:%M"),
        )
    )
    return Demand("broker", loads.filter(pl.col("pickup_at") < end), end)


def bikes() -> Demand:
    """Citi Bike's trips in Jersey City, station to station."""
    files = sorted((SHARED / "real/bikes").glob("*.csv.gz"))
    loads = pl.concat(pl.read_csv(file, infer_schema=False) for file in files).select(
        origin="Start Station Name",
        destination="End Station Name",
        pickup_at=_instant("Start Time"),
    )
    return Demand("bikes", loads, datetime(2016, 8, 1, tzinfo=UTC))


def world(size: str = "medium") -> Demand:
    """A generated carrier's past offers, region to region."""
    rows = pl.read_csv(SHARED / "worlds" / size / "past_loads.csv.gz", infer_schema=False)
    loads = rows.select("origin", "destination", _instant("pickup_at"), _instant("booked_at"))
    return Demand(size, loads, datetime(2026, 9, 14, tzinfo=UTC))


def _instant(column: str, layout: str = "%Y-%m-%d %H:%M:%S") -> pl.Expr:
    return pl.col(column).str.to_datetime(layout, time_zone="UTC")
