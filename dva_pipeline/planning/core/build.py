"""From frames of records to the arrays of a `Problem`."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from dva_pipeline.domain.equipment import can_haul
from dva_pipeline.domain.records import History
from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.arrays import NONE, Bools, Floats, Ints
from dva_pipeline.planning.core.clock import Clock
from dva_pipeline.planning.core.demand import past_loads
from dva_pipeline.planning.core.geography import Geography, places_in
from dva_pipeline.planning.core.problem import (
    NEVER,
    NOBODY,
    Activity,
    Fleet,
    Lanes,
    Loads,
    Problem,
    Stops,
)
from dva_pipeline.planning.core.records import Records, row_numbers

if TYPE_CHECKING:
    from forecasting import LaneForecast

# A lane's hours are an average, so a little over a whole number of periods is not one more.
_LANE_SLACK = 0.1
_MOST_MILES = 1e5  # that are timed, since a drive is worked through shift by shift


def build_problem(
    history: History,
    forecast: "LaneForecast | None",
    settings: Settings,
    records: Records | None = None,
) -> Problem:
    """The night's trucks, open loads and forecast. `Salvage.attach` adds the salvage values."""
    problem = problem_from(records or Records.of(history, settings))
    lanes, unbooked = _lanes(forecast, problem.clock, problem.geography)
    sample = problem.past_loads
    if forecast is not None and drivers_differ(problem):
        sample = past_loads(history, settings, problem.records.distances)
    return replace(
        problem, lanes=lanes, unbooked=unbooked, past_loads=sample, usual_week=_usual_week(forecast)
    )


def drivers_differ(problem: Problem) -> bool:
    """Whether more than its region and period decides a truck's future: hours, home or docks."""
    fleet, stops = problem.fleet, problem.settings.stops
    docks = stops.loading_hours + stops.unloading_hours + problem.loads.loading_hours.sum()
    return bool(keeps_hours(fleet).any() or np.isfinite(fleet.home_by).any() or docks)


def keeps_hours(trucks: Fleet) -> Bools:
    """Whether any of a truck's three clocks is known."""
    clocks = trucks.drive_hours_left, trucks.duty_hours_left, trucks.cycle_hours_left
    return ~(np.isnan(clocks[0]) & np.isnan(clocks[1]) & np.isnan(clocks[2]))


def problem_from(records: Records, before: Problem | None = None) -> Problem:
    """A problem with no forecast. What it shares with the one `before` keeps its numbers."""
    trucks, loads, settings = records.trucks, records.loads, records.settings
    same_time = before is not None and records.clock is before.clock
    same_trucks = before is not None and same_time and trucks is before.records.trucks
    same_loads = before is not None and same_time and loads is before.records.loads
    places = [places_in(records.stops, "place", "")]
    if not same_loads:
        places = [places_in(loads, "origin"), places_in(loads, "destination"), *places]
    if not same_trucks:
        places = [places_in(trucks, "location", ""), places_in(trucks, "home"), *places]
    if before is None:
        geography = Geography.of(records.regions, records.distances, settings.travel, *places)
    else:
        geography = before.geography.with_places(*places)

    spellings = pl.concat([trucks["equipment"], loads["equipment"]]).unique().sort()
    equipment = tuple(
        dict.fromkeys([None, *(before.equipment_names if before else ()), *spellings])
    )
    also = settings.equipment.also_hauls
    hauls = np.array([[can_haul(has, needs, also) for needs in equipment] for has in equipment])
    if before and same_loads:
        freight, stops = replace(before.loads, truck=_chosen_trucks(records)), before.stops
    else:
        freight, stops = load_rows(records, geography, equipment)
    lanes, unbooked = _lanes(None, records.clock, geography)
    whole = np.zeros(0, dtype=np.int64)
    return Problem(
        settings=settings,
        clock=records.clock,
        geography=geography,
        fleet=before.fleet if before and same_trucks else fleet_rows(records, geography, equipment),
        loads=freight,
        lanes=lanes,
        unbooked=unbooked,
        salvage=before.salvage if before else np.zeros((records.clock.span, geography.regions)),
        activity=Activity(whole, whole, whole, whole, whole > 0, np.zeros(0), np.zeros(0)),
        stops=stops,
        hauls=hauls,
        equipment_names=equipment,
        records=records,
        past_loads=loads.clear(),
    )


def fleet_rows(records: Records, geography: Geography, equipment: Sequence[str | None]) -> Fleet:
    trucks, clock, costs = records.trucks, records.clock, records.settings.costs
    home_by, off_from, off_until = map(clock.hours, ("home_by", "off_from", "off_until"))
    # With no cost for being late, a time that has passed cannot be kept and is ignored.
    due = pl.col("home_lat").is_not_null() & (
        (home_by > 0) | (costs.late_home_per_hour is not None)
    )
    numbers = trucks.select(
        "drive_hours_left",
        "duty_hours_left",
        "cycle_hours_left",
        pl.col("off_duty_hours", "empty_miles").fill_null(0),
        pl.col("loaded_per_mile").fill_null(costs.loaded_per_mile),
        pl.col("empty_per_mile").fill_null(costs.empty_per_mile),
        free_at=clock.hours("available_at").clip(0),
        idle_since=clock.hours("available_at"),
        home_by=pl.when(due).then(home_by).fill_null(np.inf),
        off_from=off_from.fill_null(pl.when(off_until.is_null()).then(NEVER).otherwise(-NEVER)),
        off_until=off_until.fill_null(NEVER),
    )
    return Fleet(
        place=geography.place_index(places_in(trucks, "location", "")),
        home=geography.place_index(places_in(trucks, "home")),
        equipment=_equipment_codes(trucks, equipment),
        **_columns(numbers),
    )


def load_rows(
    records: Records, geography: Geography, equipment: Sequence[str | None]
) -> tuple[Loads, Stops]:
    loads, clock, settings = records.loads, records.clock, records.settings
    origin = geography.place_index(places_in(loads, "origin"))
    destination = geography.place_index(places_in(loads, "destination"))
    given = _columns(
        loads.select(
            *map(clock.hours, ("pickup_at", "pickup_by")),
            "miles",
            "revenue",
            "committed",
            appointment=clock.hours("deliver_at").fill_null(-np.inf),
            deliver_by=clock.hours("deliver_by").fill_null(np.inf),
            loading_hours=dock_hours(records, "loading_hours", "origin"),
            unloading_hours=dock_hours(records, "unloading_hours", "destination"),
        )
    )
    stops, owner = _stop_rows(records, geography, origin, destination)
    wheel, road = geography.hours_for(origin, destination, given["miles"].clip(max=_MOST_MILES))
    # The shipper's own appointments show what is possible, even if it beats `miles_per_day`.
    allowed = given["appointment"] - given["pickup_at"]
    road = np.where(np.isfinite(allowed), allowed.clip(wheel, road), road)
    docks = given["loading_hours"] + np.bincount(owner, stops.dock_hours, len(loads))
    hours, count = docks + road + given["unloading_hours"], np.bincount(owner, None, len(loads))
    may_be_late = given["committed"] & (settings.costs.late_per_hour is not None)
    return Loads(
        origin=origin,
        destination=destination,
        last_pickup=given["pickup_by"] + may_be_late * settings.stops.latest_hours,
        deliver_at=np.fmax(
            given["appointment"] + given["unloading_hours"], given["pickup_at"] + hours
        ),
        hours=hours,
        wheel_hours=wheel,
        road_hours=road,
        equipment=_equipment_codes(loads, equipment),
        may_be_late=may_be_late,
        truck=_chosen_trucks(records),
        first_stop=count.cumsum() - count,
        stops=count,
        **given,
    ), stops


def dock_hours(records: Records, own: str, place: str, setting: str | None = None) -> pl.Expr:
    """A dock's time: the record's own, or else the place's, or else the settings'."""
    hours = pl.col(own)
    if (docks := records.docks.unique("place", keep="last")).height:
        known = pl.col(place).replace_strict(*docks, default=None, return_dtype=pl.Float64)
        hours = hours.fill_null(known)
    return hours.fill_null(getattr(records.settings.stops, setting or own))


def _chosen_trucks(records: Records) -> Ints:
    chosen = records.loads["truck_id"]
    truck = row_numbers(records.trucks["truck_id"], chosen)
    return np.where((truck == NONE) & chosen.is_not_null().to_numpy(), NOBODY, truck)


def _stop_rows(
    records: Records, geography: Geography, origin: Ints, destination: Ints
) -> tuple[Stops, Ints]:
    """The open loads' stops in order, and the load of each."""
    owner = row_numbers(records.loads["load_id"], records.stops["load_id"])
    order = np.argsort(owner, kind="stable")[(owner == NONE).sum() :]
    if not len(order):
        return Stops.filled(order, 0.0, 0.0, 0.0, 0.0), order
    stops, owner, clock = records.stops[order], owner[order], records.clock
    place = geography.place_index(places_in(stops, "place", ""))
    first, last = np.diff(owner, prepend=NONE) != 0, np.diff(owner, append=NONE) != 0
    miles = geography.road(np.where(first, origin[owner], np.roll(place, 1)), place)[0]
    whole = np.bincount(owner, miles + last * geography.road(place, destination[owner])[0])
    times = stops.select(
        clock.hours("opens_at").fill_null(-np.inf),
        clock.hours("closes_at").fill_null(np.inf),
        dock_hours(records, "dock_hours", "place", "unloading_hours"),
    )
    return Stops(place, miles / whole[owner].clip(1e-9), **_columns(times)), owner


def _lanes(
    forecast: "LaneForecast | None", clock: Clock, geography: Geography
) -> tuple[Lanes, Floats]:
    if forecast is None:
        nothing: list[Any] = [np.zeros(0, dtype=np.int64)] * len(fields(Lanes))
        return Lanes(*nothing), np.zeros((clock.horizon, 0))
    known = forecast.lanes
    lanes = Lanes(
        origin=geography.region_index(known["origin"]),
        destination=geography.region_index(known["destination"]),
        periods=clock.whole_periods(known["hours"].to_numpy() - _LANE_SLACK * clock.period_hours),
        **_columns(known.select("miles", "contribution", "contribution_sd", "dispersion")),
    )
    return lanes, forecast.table["unbooked_loads"].to_numpy().reshape(clock.horizon, len(lanes))


def _usual_week(forecast: "LaneForecast | None") -> Floats | None:
    if forecast is None or forecast.usual_week.is_empty():
        return None
    return forecast.usual_week["expected_loads"].to_numpy().reshape(-1, len(forecast.lanes))


def _equipment_codes(frame: pl.DataFrame, equipment: Sequence[str | None]) -> Ints:
    """Code 0 is a blank, which fits anything."""
    return row_numbers(pl.Series(equipment[1:], dtype=pl.String), frame["equipment"]) + 1


def _columns(frame: pl.DataFrame) -> dict[str, Any]:
    return {column.name: column.to_numpy() for column in frame}
