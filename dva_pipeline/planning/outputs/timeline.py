"""Each driver's legs, broken into driving, docks, rests and stays at home, for the report."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from dva_pipeline.domain.records import conform
from dva_pipeline.domain.tables import TIMELINE
from dva_pipeline.geo.time_zones import zone_names
from dva_pipeline.planning.core.arrays import NONE
from dva_pipeline.planning.core.links import Kind
from dva_pipeline.planning.core.problem import NEVER, Problem
from dva_pipeline.planning.dispatch.instructions import named
from dva_pipeline.planning.dispatch.state import DispatchState
from dva_pipeline.planning.travel.logbook import (
    REST,
    Logbook,
    drive_a_stint,
    fit_to_drive,
    open_logbook,
    wait_until,
    work_for,
)

Span = tuple[str, float, float, int, float]  # activity, start, end, place and deadline


def timeline_table(state: DispatchState) -> pl.DataFrame:
    problem, clock, geography = state.problem, state.problem.clock, state.problem.geography
    rows = list(_spans(problem, state.legs[state.legs["kind"] != Kind.HOLD]))
    truck, load, activity, start, end, place, due = (
        np.array(column, dtype)
        for column, dtype in zip(list(zip(*rows, strict=True)) or [()] * 7, "qqUddqd", strict=True)
    )
    zones = pl.Series(zone_names(geography.lat, geography.lon), dtype=pl.String)
    planned = pl.DataFrame(
        {
            "truck_id": problem.truck_ids.gather(truck),
            "activity": activity,
            "start_at": clock.times(start),
            "end_at": clock.times(end),
            "load_id": named(problem.load_ids, load),
            "place": geography.names.gather(place),
            "timezone": zones.gather(place),
            "due_at": clock.times(due.clip(max=NEVER)).set(pl.Series(due >= NEVER), None),
        }
    )
    left = state.departed.filter(pl.col("action") != "hold").select(
        "truck_id",
        "load_id",
        activity=pl.col("action").replace("load", "loaded"),
        start_at="depart_at",
        end_at="arrive_at",
        place="destination",
        timezone="destination_timezone",
    )
    spans = pl.concat([conform(left, TIMELINE), conform(planned, TIMELINE)])
    return spans.sort("truck_id", "start_at", maintain_order=True)


def _spans(problem: Problem, legs: Any) -> Iterator[tuple[Any, ...]]:
    fleet, loads, drivers = problem.fleet.packed(), problem.loads.packed(), problem.settings.drivers
    wheel = problem.geography.wheel_hours(legs["origin"], legs["destination"], legs["miles"])
    first = np.searchsorted(legs["truck"], np.arange(len(fleet) + 1))
    for row, truck in enumerate(fleet):
        log = open_logbook(
            truck["free_at"], *(truck[f"{x}_hours_left"] for x in ("drive", "duty", "cycle"))
        )
        place, home_by, own = truck["place"], truck["home_by"], range(first[row], first[row + 1])
        if truck["off_from"] < NEVER and truck["off_until"] > 0:
            off = max(truck["off_from"], 0), min(truck["off_until"], problem.clock.edges[-1])
            yield row, NONE, "off", *off, place, math.inf
        for index in [*own, None]:
            leaves = NEVER if index is None else legs[index]["depart_at"]
            while place == truck["home"] and drivers.home_hours:
                stay = max(log.at, home_by - drivers.window_hours)
                if stay >= min(leaves, problem.clock.edges[-1]):
                    break
                yield (
                    row,
                    NONE,
                    "home",
                    stay,
                    min(stay + drivers.home_hours, leaves),
                    place,
                    home_by,
                )
                home_by = stay + (drivers.days_out or math.inf) * 24
            if index is None:
                break
            leg, log = legs[index], wait_until(log, leaves)
            spans: list[Span] = []
            if leg["load"] == NONE:
                _drive(
                    spans, "empty", log, wheel[index], leg["arrive_at"] - leaves, leg["destination"]
                )
            else:
                _haul(spans, problem, log, loads[leg["load"]], leg["delivery_at"])
            yield from (
                (row, leg["load"], *span)
                for span in spans
                if span[2] > span[1] or span[0] == "dock"
            )
            place = leg["destination"]
            log = Logbook(leg["arrive_at"], leg["drive"], leg["duty"], leg["cycle"], 0.0)


def _drive(
    spans: list[Span], activity: str, log: Logbook, wheel: float, hours: float, place: int
) -> Logbook:
    if math.isnan(log.drive):
        spans.append((activity, log.at, log.at + hours, place, math.inf))
        return log._replace(at=log.at + hours)
    while wheel > 1e-6:
        fit = fit_to_drive(log)
        end = drive_a_stint(fit, wheel)
        spans += [
            ("rest", log.at, fit.at, place, math.inf),
            (activity, fit.at, end.at, place, math.inf),
        ]
        log, wheel = end, wheel - (end.at - fit.at)
    return log


def _haul(spans: list[Span], problem: Problem, log: Logbook, load: Any, delivery_at: float) -> None:
    stops = (
        problem.stops[load["first_stop"] : load["first_stop"] + load["stops"]]
        if load["stops"]
        else None
    )
    calls = [(load["origin"], 0.0, log.at, load["pickup_by"], load["loading_hours"])]
    calls += zip(*vars(stops).values(), strict=True) if stops else []
    left = 1 - sum(call[1] for call in calls)
    calls.append(
        (load["destination"], left, delivery_at, load["deliver_by"], load["unloading_hours"])
    )
    for place, share, opens_at, closes_at, hours in calls:
        log = _drive(
            spans, "loaded", log, load["wheel_hours"] * share, load["road_hours"] * share, place
        )
        if opens_at - log.at >= REST:
            spans.append(("rest", log.at, opens_at, place, math.inf))
        log = wait_until(log, opens_at)
        spans.append(("dock", log.at, log.at + hours, place, closes_at))
        log = work_for(log, hours)
