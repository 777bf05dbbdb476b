"""A problem and its values, packed for the engine."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dva_pipeline.planning.core.arrays import NONE, Floats
from dva_pipeline.planning.core.plan import Jobs, PricedFreight, Valuation
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.dispatch.pricing import PRIORITY, Market, RegionValues, Weights
from dva_pipeline.planning.travel.road import road_of
from dva_pipeline.planning.values.drivers import tuning as drivers_tuning
from dva_pipeline.planning.values.drivers.classes import FleetClasses
from dva_pipeline.planning.values.drivers.freight import typical_margin
from dva_pipeline.planning.values.drivers.recursion import Model, Tables, model_of, solve_backward
from dva_pipeline.planning.values.drivers.value_function import (
    crowding,
    driver_values,
    no_driver_values,
)

_PER_TRUCK = np.dtype([("group", "i8"), ("dock_hours", "f8")])
_PER_LOAD = np.dtype([("cover", "f8"), ("not_before", "f8"), ("held_for", "i8")])
_MOST_RANKS = 400  # on an area's curve


@dataclass(frozen=True)
class Recursion:
    """The drivers' tables. They hold while no time passes, and no driver joins or changes class."""

    model: Model
    tables: Tables
    fleet: FleetClasses
    problem: Problem

    @classmethod
    def of(cls, problem: Problem, freight: PricedFreight, known: Self | None = None) -> Self:
        if known and _same_drivers(known.problem, problem):
            return known
        model, fleet = model_of(problem, freight, drivers_tuning.TUNING)
        return cls(model, solve_backward(model), fleet, problem)


def _same_drivers(one: Problem, other: Problem) -> bool:
    return one.clock.now == other.clock.now and all(
        np.array_equal(getattr(one.fleet, name), getattr(other.fleet, name))
        for name in ("equipment", "home", "home_by")
    )


def market_of(
    problem: Problem, jobs: Jobs, valuation: Valuation | None, recursion: Recursion | None = None
) -> Market:
    """With no valuation, the market can time tours, and values them at nothing."""
    loads, fee = problem.loads, problem.settings.costs.uncovered_load
    per_truck, per_load = np.zeros(len(problem.fleet), _PER_TRUCK), np.zeros(len(loads), _PER_LOAD)
    per_truck["dock_hours"] = problem.settings.stops.unloading_hours
    held = jobs[(jobs.load != NONE) & (jobs.not_before > 0)]
    per_load["held_for"] = NONE
    per_load["held_for"][held.load], per_load["not_before"][held.load] = held.truck, held.not_before
    per_load["cover"] = loads.committed * (PRIORITY if fee is None else fee)
    per_load["cover"][loads.truck != NONE] = 10 * PRIORITY

    regions, curves = _region_values(problem, valuation)
    market = Market(
        road_of(problem), problem.fleet.packed(), loads.packed(), per_truck, per_load,
        problem.hauls.copy(), Weights(), False, no_driver_values(), regions, curves,
        np.zeros((0, 0), np.int64),
    )  # fmt: skip
    if valuation is None or valuation.freight is None or recursion is None:
        return market
    return _by_driver(market, problem, valuation.freight, recursion)


def _region_values(problem: Problem, valuation: Valuation | None) -> tuple[RegionValues, Floats]:
    if valuation is None:
        nothing = np.zeros(problem.grid)
        return RegionValues(nothing, nothing, 1, False, True), nothing.reshape(-1, 1)
    values, margins = valuation.values, valuation.margins
    span = problem.clock.span
    regions = RegionValues(
        _plain(problem.salvage),
        _plain(margins.one_more + margins.last) / 2,
        min(int(values.firm_periods), span - 1),
        bool(values.counts_booked),
        bool(valuation.chains),
    )
    return regions, _plain(values.curves[:span].round(2).reshape(len(problem.nodes), -1))


def _plain(array: Any) -> Floats:
    """Numba compiles a function again for an array that is read-only or laid out otherwise."""
    return np.require(array, np.float64, ["C", "W"])


def _by_driver(
    market: Market, problem: Problem, freight: PricedFreight, recursion: Recursion
) -> Market:
    tuning, margin = drivers_tuning.TUNING, typical_margin(freight)
    market.per_truck["group"] = recursion.fleet.of_truck
    market.per_load["cover"] += problem.loads.committed * tuning.broken_promise * margin
    has_docks = market.per_truck["dock_hours"].any() or problem.loads.loading_hours.any()
    first, second = (chance * bool(has_docks) for chance in tuning.overrun_chances)
    weights = Weights(
        tuning.late_load * margin,
        tuning.late_home * margin,
        tuning.overruns,
        (first, second),
        tuning.gap_hours,
        tuning.gap_credit,
        tuning.home_patience * margin,
        margin / 2,
    )
    area, usual, loss = crowding(problem, freight, recursion.fleet, tuning)
    rank = np.arange(min(len(problem.fleet), _MOST_RANKS))
    return market._replace(
        weights=weights,
        by_driver=True,
        drivers=driver_values(problem, recursion.model, recursion.tables, tuning),
        curves=loss.reshape(-1, 1) * (usual.reshape(-1, 1) - rank),
        area=np.arange(len(usual))[:, None] * problem.regions + area,
    )
