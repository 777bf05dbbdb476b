"""What is the same for every policy: the plan times, the first fleet, the loads and the rules."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.domain.records import LOADS, TRUCKS, History, conform
from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.planning.core.build import problem_from_frames
from dva_pipeline.planning.core.clock import SECOND, Clock
from dva_pipeline.planning.core.demand import open_loads
from dva_pipeline.planning.core.fleet import current_fleet
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.simulation.freight import replayed_loads

_OVERHANG_DAYS = 30  # the clock runs on, for moves that end after the backtest does

# Records do not show how drivers' hours and home dates would have gone under another policy.
_SIMULATED = (
    "truck_id", "location", "region", "lat", "lon", "available_at",
    "equipment", "loaded_per_mile", "empty_per_mile",
)  # fmt: skip


@dataclass(frozen=True)
class Scenario:
    """Times are hours since the first plan. A period runs from one plan to the next."""

    first: date
    last: date
    records: History
    loads: pl.DataFrame  # from `replayed_loads`
    offers: pl.DataFrame  # those that are open at some time, in the order of `problem.loads`
    trucks: pl.DataFrame  # the first snapshot, in the order of `problem.fleet`
    problem: Problem  # the whole range as one problem, whose clock's horizon counts the plans

    @classmethod
    def of(
        cls,
        records: History,
        settings: Settings,
        first: date,
        last: date,
        replan_hours: int | None = None,
    ) -> Self:
        """`records` is the history as known at the end, with the snapshot known at the start."""
        clock = _clock(settings, first, last, replan_hours or settings.plan.period_hours)
        start, end = clock.start, settings.plan_time(last + timedelta(days=1)).astimezone(UTC)
        records = replace(records, known_at=end)
        loads = replayed_loads(records, start, settings)
        at_start = replace(
            records,
            known_at=start,
            loads=loads,
            moves=records.moves.filter(pl.col("depart_at") < start),
            trucks=records.trucks.filter(pl.col("as_of") <= start),
        )
        if not loads["pickup_at"].is_between(start, end, closed="left").any():
            raise DvaError(_nothing_to_replay(loads, settings, first, last))
        trucks = conform(current_fleet(at_start, settings).select(_SIMULATED), TRUCKS)
        offers = open_loads(at_start, settings).filter(pl.col("known_from") < end)
        problem = problem_from_frames(
            clock, records.regions, records.distances, trucks, offers, None, settings
        )
        return cls(first, last, records, loads, offers, trucks, problem)

    @property
    def settings(self) -> Settings:
        return self.problem.settings

    @property
    def clock(self) -> Clock:
        return self.problem.clock

    @property
    def end(self) -> float:
        return float(self.clock.edges[self.clock.horizon])

    def moment(self, hours: float) -> datetime:
        return self.clock.start + timedelta(seconds=round(hours * 3600))

    @cached_property
    def known_from(self) -> Floats:
        return self.offers.select(self.clock.hours("known_from")).to_series().to_numpy()

    @cached_property
    def loads_offered(self) -> int:
        return int(np.count_nonzero(self.problem.loads.pickup_at < self.end))

    @cached_property
    def in_whole_periods(self) -> bool:
        """Whether the records are those of a region network, with nothing finer than a period.

        So they are when every place is a region, and every pickup closes so soon after a plan that
        only a truck that is already there can make it.
        """
        geography, loads, clock = self.problem.geography, self.problem.loads, self.clock
        if len(geography.places) > geography.regions or geography.regions < 2:
            return False
        shortest = geography.region_roads[1][~np.eye(geography.regions, dtype=bool)].min()
        last_plan = clock.edges[clock.period_of(loads.pickup_at)]
        return bool((loads.pickup_by - last_plan < shortest).all())

    def empty_arrival(self, leave_at: Floats, hours: Floats) -> Floats:
        """When empty runs end. Leaving later or driving longer never ends one sooner."""
        if not self.in_whole_periods:
            return leave_at + hours
        edges = self.clock.edges
        arrival = np.searchsorted(edges, leave_at - SECOND) + self.clock.whole_periods(hours)
        return np.where(
            hours > 0, edges[np.minimum(arrival, len(edges) - 1)].clip(leave_at), leave_at
        )

    def share(self, depart_at: Floats, arrive_at: Floats) -> Floats:
        """The part of each move that counts: its periods before the end, out of all its periods."""
        within: Ints = np.maximum(self.clock.horizon - self.clock.period_of(depart_at), 1)
        beyond = np.ceil((arrive_at - self.end - SECOND) / self.clock.period_hours).clip(0)
        return within / (within + beyond)

    def history(self, now: float, moves: pl.DataFrame, trucks: pl.DataFrame) -> History:
        """What a plan knows: the real past, the loads booked so far, and a simulated fleet."""
        known_at = self.moment(now)
        return replace(
            self.records,
            known_at=known_at,
            loads=self.loads.filter(pl.col("known_from") <= known_at).select(LOADS.names()),
            moves=pl.concat([self._real_past, moves]),
            trucks=trucks,
        )

    @cached_property
    def _real_past(self) -> pl.DataFrame:
        return self.records.moves.filter(pl.col("depart_at") < self.clock.start)


def _clock(settings: Settings, first: date, last: date, hours: int) -> Clock:
    """Plans every so many hours by the wall clock, so that each date has its own."""
    start, days = settings.plan_time(first), (last - first).days + 1
    if days < 1:
        raise DvaError(f"The backtest would end on {last}, before it starts on {first}.")
    steps = range(0, 24 * (days + _OVERHANG_DAYS), hours)
    stamps = np.unique([(start + timedelta(hours=step)).timestamp() for step in steps])
    plans = int(np.searchsorted(stamps, (start + timedelta(days=days)).timestamp()))
    return Clock(start.astimezone(UTC), hours, plans, (stamps - stamps[0]) / 3600)


def _nothing_to_replay(loads: pl.DataFrame, settings: Settings, first: date, last: date) -> str:
    fault = f"There is nothing to replay: no load or loaded move falls in {first} to {last}."
    if loads.is_empty():
        return f"{fault}\nIngest a file of loads or moves, or choose other dates."
    days = loads["pickup_at"].dt.convert_time_zone(settings.timezone).dt.date()
    return f"{fault}\nThe records up to then run from {days.min()!s} to {days.max()!s}."
