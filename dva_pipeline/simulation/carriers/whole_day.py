"""The paper's carrier: trucks and loads stand at region centres, and moves take whole days."""

from datetime import UTC, date, datetime, time

import numpy as np
import polars as pl

from dva_pipeline.domain.records import REGIONS
from dva_pipeline.simulation.carriers.carrier import Carrier
from dva_pipeline.simulation.carriers.cities import Cities, choose_cities
from dva_pipeline.simulation.carriers.freight import draw_offers, make_market
from dva_pipeline.simulation.carriers.past import RuleOfThumb
from dva_pipeline.simulation.carriers.profile import Profile

_WARM_UP_DAYS = 14  # played and thrown away, so that the history starts with a fleet at work
_ARRIVAL, _PICKUP, _LAST_PICKUP = time(5), time(6, 30), time(7)


def whole_day_carrier(profile: Profile) -> Carrier:
    map_rng, market_rng, offer_rng, fleet_rng = np.random.default_rng(profile.seed).spawn(4)
    cities = choose_cities(profile.regions, map_rng)
    market = make_market(profile, cities, market_rng)
    first_day = -profile.history_days - _WARM_UP_DAYS
    offers = draw_offers(profile, market, range(first_day, profile.future_days), offer_rng)
    usual_loads = (market.rates + market.customer_rates).sum(axis=1)
    dispatcher = RuleOfThumb(cities, usual_loads, profile.trucks, fleet_rng)
    moves = dispatcher.work(offers, range(first_day, 0))

    kept = pl.col("day") >= -profile.history_days
    loads = offers.with_row_index("offer").filter(kept)
    moves = moves.filter(kept).with_columns(
        revenue=offers["revenue"].gather(moves.filter(kept)["offer"])
    )
    return Carrier(
        start=profile.start,
        future_days=profile.future_days,
        regions=cities.table.select(REGIONS.names()).sort("region"),
        loads=_load_records(_with_lanes(loads, cities), profile.start),
        moves=_move_records(_with_lanes(moves, cities), profile.start),
        trucks=_snapshot(dispatcher, cities, profile.start),
    )


def _with_lanes(frame: pl.DataFrame, cities: Cities) -> pl.DataFrame:
    origin, destination = frame["origin"].to_numpy(), frame["destination"].to_numpy()
    return frame.with_columns(
        origin=cities.table["region"].gather(origin),
        destination=cities.table["region"].gather(destination),
        miles=cities.miles[origin, destination].astype(np.int64),
        arrival_day=pl.col("day") + pl.Series(cities.days[origin, destination]),
        revenue=pl.col("revenue").fill_null(0).cast(pl.Int64),
    )


def _load_records(loads: pl.DataFrame, start: date) -> pl.DataFrame:
    return loads.select(
        load_id=_label("L", pl.col("offer"), 8),
        origin="origin",
        destination="destination",
        booked_at=_moment(start, pl.col("day") - pl.col("lead"), _ARRIVAL),
        pickup_at=_moment(start, pl.col("day"), _PICKUP),
        pickup_by=_moment(start, pl.col("day"), _LAST_PICKUP),
        deliver_at=_moment(start, pl.col("arrival_day"), _ARRIVAL),
        miles="miles",
        revenue="revenue",
    )


def _move_records(moves: pl.DataFrame, start: date) -> pl.DataFrame:
    return moves.select(
        move_id=_label("M", pl.int_range(pl.len()), 8),
        truck_id=_label("T", pl.col("truck"), 5),
        status=pl.when(pl.col("offer").is_null()).then(pl.lit("empty")).otherwise(pl.lit("loaded")),
        load_id=_label("L", pl.col("offer"), 8),
        origin="origin",
        destination="destination",
        depart_at=_moment(start, pl.col("day"), _PICKUP),
        arrive_at=_moment(start, pl.col("arrival_day"), _ARRIVAL),
        miles="miles",
        revenue="revenue",
    )


def _snapshot(dispatcher: RuleOfThumb, cities: Cities, start: date) -> pl.DataFrame:
    return pl.DataFrame({"free_on": dispatcher.free_on.clip(0)}).select(
        truck_id=_label("T", pl.int_range(pl.len()), 5),
        location=cities.table["region"].gather(dispatcher.region),
        available_at=_moment(start, pl.col("free_on"), _ARRIVAL),
        as_of=_moment(start, pl.lit(0), _ARRIVAL),
    )


def _label(letter: str, number: pl.Expr, width: int) -> pl.Expr:
    return letter + number.cast(pl.String).str.zfill(width)


def _moment(start: date, day: pl.Expr, clock: time) -> pl.Expr:
    return pl.lit(datetime.combine(start, clock, UTC)) + pl.duration(days=day)
