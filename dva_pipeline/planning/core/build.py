"""From frames of records to the arrays of a `Problem`."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from dva_pipeline.domain.records import History
from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.arrays import NONE, Floats, Ints
from dva_pipeline.planning.core.clock import Clock
from dva_pipeline.planning.core.demand import open_loads
from dva_pipeline.planning.core.fleet import current_fleet
from dva_pipeline.planning.core.geography import Geography, places_in
from dva_pipeline.planning.core.problem import Activity, Fleet, Lanes, Loads, Problem

if TYPE_CHECKING:
    from forecasting import LaneForecast

# A lane's hours are an average, so a little over a whole number of periods is not one more.
_LANE_SLACK = 0.1


def build_problem(history: History, forecast: "LaneForecast | None", settings: Settings) -> Problem:
    """The night's trucks, open loads and forecast. `Salvage.attach` adds the salvage values."""
    return problem_from_frames(
        Clock.starting(history.known_at, settings),
        history.regions,
        history.distances,
        current_fleet(history, settings),
        open_loads(history, settings),
        forecast,
        settings,
    )


def problem_from_frames(
    clock: Clock,
    regions: pl.DataFrame,
    distances: pl.DataFrame,
    trucks: pl.DataFrame,
    loads: pl.DataFrame,
    forecast: "LaneForecast | None",
    settings: Settings,
) -> Problem:
    """A problem from the frames that `current_fleet` and `open_loads` return."""
    geography = Geography.of(
        regions.sort("region"),
        distances,
        settings.travel,
        places_in(trucks, "location", ""),
        places_in(trucks, "home"),
        places_in(loads, "origin"),
        places_in(loads, "destination"),
    )
    spellings = pl.concat([trucks["equipment"], loads["equipment"]])
    equipment = tuple(spellings.str.to_lowercase().drop_nulls().unique().sort())
    lanes, unbooked = _lanes(forecast, clock, geography)
    whole = np.zeros(0, dtype=np.int64)
    return Problem(
        settings=settings,
        clock=clock,
        geography=geography,
        fleet=fleet_rows(trucks, clock, geography, equipment, settings),
        loads=load_rows(loads, clock, geography, equipment),
        lanes=lanes,
        unbooked=unbooked,
        salvage=np.zeros((clock.span, geography.regions)),
        activity=Activity(whole, whole, whole, whole, whole > 0, np.zeros(0), np.zeros(0)),
        truck_ids=trucks["truck_id"],
        load_ids=loads["load_id"],
        equipment_names=equipment,
        usual_week=_usual_week(forecast),
    )


def fleet_rows(
    trucks: pl.DataFrame,
    clock: Clock,
    geography: Geography,
    equipment: tuple[str, ...],
    settings: Settings,
) -> Fleet:
    numbers = trucks.select(
        "drive_hours_left",
        "duty_hours_left",
        "cycle_hours_left",
        pl.col("loaded_per_mile").fill_null(settings.costs.loaded_per_mile),
        pl.col("empty_per_mile").fill_null(settings.costs.empty_per_mile),
        free_at=clock.hours("available_at").clip(0),
        home_by=pl.when(pl.col("home_lat").is_not_null())
        .then(clock.hours("home_by"))
        .fill_null(np.inf),
    )
    return Fleet(
        place=geography.place_index(places_in(trucks, "location", "")),
        home=geography.place_index(places_in(trucks, "home")),
        equipment=_equipment_codes(trucks, equipment),
        **_columns(numbers),
    )


def load_rows(
    loads: pl.DataFrame, clock: Clock, geography: Geography, equipment: tuple[str, ...]
) -> Loads:
    origin = geography.place_index(places_in(loads, "origin"))
    destination = geography.place_index(places_in(loads, "destination"))
    times = _columns(
        loads.select(map(clock.hours, ("pickup_at", "pickup_by", "deliver_at", "deliver_by")))
    )
    miles = loads["miles"].to_numpy()
    road_miles, road_hours = geography.road(origin, destination)
    driving = np.where(
        road_miles > 1,
        road_hours * miles / np.maximum(road_miles, 1),
        geography.driving_hours(miles),
    )
    # The shipper's own appointments show what is possible, even if it beats `miles_per_day`.
    hours = np.fmin(driving, times["deliver_at"] - times["pickup_at"]).clip(0)
    return Loads(
        origin=origin,
        destination=destination,
        pickup_at=times["pickup_at"],
        pickup_by=times["pickup_by"],
        deliver_at=np.fmax(times["deliver_at"], times["pickup_at"] + hours),
        deliver_by=np.where(np.isnan(times["deliver_by"]), np.inf, times["deliver_by"]),
        hours=hours,
        miles=miles,
        revenue=loads["revenue"].to_numpy(),
        equipment=_equipment_codes(loads, equipment),
        committed=loads["committed"].to_numpy(),
        appointment=np.fmax(times["deliver_at"], -np.inf),
    )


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


def _equipment_codes(frame: pl.DataFrame, equipment: tuple[str, ...]) -> Ints:
    codes = frame["equipment"].str.to_lowercase().cast(pl.Enum(equipment)).to_physical()
    return codes.cast(pl.Int64).fill_null(NONE).to_numpy()


def _columns(frame: pl.DataFrame) -> dict[str, Any]:
    return {column.name: column.to_numpy() for column in frame}
