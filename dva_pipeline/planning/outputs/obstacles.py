"""For a load that no truck can take, the rule without which one could."""

from collections.abc import Iterator
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from dva_pipeline.geo.time_zones import zone_names
from dva_pipeline.planning.core.arrays import NONE, Bools, Floats, Ints
from dva_pipeline.planning.core.build import keeps_hours
from dva_pipeline.planning.core.problem import NEVER, NOBODY, Problem
from dva_pipeline.planning.networks import choices
from dva_pipeline.planning.travel.logbook import CYCLE, DUTY_WINDOW, MOST_DRIVING
from dva_pipeline.planning.travel.trips import load_trips

# For each rule, what is said of the whole fleet, and of the truck that the dispatcher chose.
_WORDS = {
    "none": (
        "the trucks that can reach it are needed for committed loads",
        "has other assigned loads then",
    ),
    "home": (
        "the drivers who can reach it would not get home in time",
        "would not get home in time",
    ),
    "stay": ("the drivers who can reach it are staying at home", "is staying at home"),
    "off": ("the drivers who can reach it have time off", "has time off"),
    "deadhead": (
        "every truck that can reach it is over the limit on deadheads",
        "is over the limit on deadheads",
    ),
    "hours": (
        "the drivers who are near enough lack the hours of service",
        "lacks the hours of service",
    ),
    "delivery": ("no {trailer} can deliver by {deliver_by}", "cannot deliver by {deliver_by}"),
    "stops": ("no {trailer} can make its stops in time", "cannot make its stops in time"),
    "pickup": ("no {trailer} can arrive by {pickup_by}", "cannot arrive by {pickup_by}"),
    "equipment": ("the fleet has no {trailer}", "is no {trailer}"),
    "horizon": ("its pickup is after the planning horizon", ""),
    "fleet": ("", "is not in the fleet, or is inactive"),
}


def obstacles(problem: Problem, load: Ints) -> list[str]:
    loads, rule = problem.loads[load], np.full(len(load), "", dtype=object)
    fits = problem.hauls[np.unique(problem.fleet.equipment)[:, None], loads.equipment].any(axis=0)
    own = problem.hauls[problem.fleet.equipment[loads.truck.clip(0)], loads.equipment]
    rule[~np.where(loads.truck == NONE, fits, own)] = "equipment"
    rule[(problem.load_period[load] >= problem.clock.horizon) & ~loads.committed] = "horizon"
    rule[loads.truck == NOBODY] = "fleet"
    for name, eased in _eased(problem):
        if len(unknown := np.flatnonzero(rule == "")):
            rule[unknown[_reachable(eased, load[unknown])]] = name
    rule[rule == ""] = "pickup"

    rows = problem.records.loads[load].select(
        "truck_id",
        trailer=pl.col("equipment").fill_null("truck"),
        pickup_by=_clock_times(problem, loads.pickup_by, loads.origin),
        deliver_by=_clock_times(problem, loads.deliver_by.clip(max=NEVER), loads.destination),
    )
    return [
        _WORDS[name][0].format(**row)
        if row["truck_id"] is None
        else f"the dispatcher assigned it to {row['truck_id']}, which "
        + _WORDS[name][1].format(**row)
        for name, row in zip(rule, rows.to_dicts(), strict=True)
    ]


def _eased(problem: Problem) -> Iterator[tuple[str, Problem]]:
    """The problem with one more rule lifted each time, for the rules that it has."""
    fleet, loads, drivers = problem.fleet, problem.loads, problem.settings.drivers
    yield "none", problem
    if np.isfinite(fleet.home_by).any():
        at_home = (fleet.place == fleet.home) & (drivers.home_hours is not None)
        for name, lifted in (("home", ~at_home), ("stay", at_home)):
            fleet = fleet.updated(np.flatnonzero(lifted), home_by=np.inf)
            yield name, (problem := replace(problem, fleet=fleet))
    if (off := np.flatnonzero(fleet.off_from < NEVER)).size:
        fleet = fleet.updated(off, off_from=NEVER, off_until=NEVER)
        yield "off", (problem := replace(problem, fleet=fleet))
    if drivers.max_deadhead_miles is not None:
        unlimited = {"drivers": drivers.model_copy(update={"max_deadhead_miles": None})}
        problem = replace(problem, settings=problem.settings.model_copy(update=unlimited))
        yield "deadhead", problem
    if (logged := np.flatnonzero(keeps_hours(fleet))).size:
        full = {"drive": MOST_DRIVING, "duty": DUTY_WINDOW, "cycle": CYCLE}
        fleet = fleet.updated(logged, **{f"{name}_hours_left": x for name, x in full.items()})
        yield "hours", (problem := replace(problem, fleet=fleet))
    if np.isfinite(loads.deliver_by).any():
        problem = replace(problem, loads=replace(loads, deliver_by=np.full(len(loads), np.inf)))
        yield "delivery", problem
    if len(stops := problem.stops):
        yield "stops", replace(problem, stops=replace(stops, closes_at=np.full(len(stops), np.inf)))


def _reachable(problem: Problem, load: Ints) -> Bools:
    chosen = problem.loads.truck[load]
    reachable = np.isin(load, choices.takes(problem, problem.fleet, load[chosen == NONE]).load)
    assigned = np.flatnonzero(chosen >= 0)
    reachable[assigned] = load_trips(
        problem, problem.fleet[chosen[assigned]], load[assigned]
    ).possible
    return reachable


def _clock_times(problem: Problem, hours: Floats, place: Ints) -> pl.Series:
    geography = problem.geography
    return clock_times(
        problem, problem.clock.times(hours), geography.lat[place], geography.lon[place]
    )


def clock_times(problem: Problem, times: pl.Series, lat: Floats, lon: Floats) -> pl.Series:
    """As a dispatcher says them: at the office, and at the place too if its clock differs.

    The day is named unless it is the plan's own.
    """
    office, said = problem.settings.zone, []
    today = problem.clock.start.astimezone(office).date()
    for time, zone in zip(times, zone_names(lat, lon), strict=True):
        here, there = time.astimezone(office), time.astimezone(ZoneInfo(zone) if zone else office)
        day = "" if here.date() == today else f" on {here:%a} {here.day} {here:%b}"
        differs = here.utcoffset() != there.utcoffset()
        said.append(f"{here:%H:%M}{day}" + differs * f" ({there:%H:%M %Z} there)")
    return pl.Series(said, dtype=pl.String)
