"""What every model is given. Times are hours since the plan's time, and places are indices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.arrays import Bools, Floats, Ints, Rows, totals
from dva_pipeline.planning.core.clock import Clock
from dva_pipeline.planning.core.geography import Geography
from dva_pipeline.planning.core.nodes import Nodes
from dva_pipeline.planning.core.records import Records

FIRM_SHARE = 0.85  # a period is firm when this share of its loads is booked already


NOBODY = -2  # as a load's truck: one that is not in the fleet
NEVER = 1e6  # an hour past any plan, which unlike infinity can be added to and subtracted


@dataclass(frozen=True)
class Fleet(Rows):
    """Where and when each truck is next free."""

    place: Ints
    free_at: Floats  # never negative
    idle_since: Floats  # the same, but it may be before the plan's time
    equipment: Ints  # a row of `Problem.hauls`
    loaded_per_mile: Floats
    empty_per_mile: Floats
    drive_hours_left: Floats  # NaN where the hours are not known
    duty_hours_left: Floats
    cycle_hours_left: Floats
    off_duty_hours: Floats  # how long the driver has rested by `free_at`
    empty_miles: Floats  # since the last load
    home: Ints  # a place, or NONE
    home_by: Floats  # infinite with no deadline to keep
    off_from: Floats  # NEVER with no time off
    off_until: Floats


@dataclass(frozen=True)
class Loads(Rows):
    """The open loads."""

    origin: Ints
    destination: Ints
    pickup_at: Floats
    pickup_by: Floats
    last_pickup: Floats  # later than `pickup_by` for a load that may be late
    deliver_at: Floats  # when the truck is free after a pickup on time
    deliver_by: Floats  # infinite with no deadline
    appointment: Floats  # the shipper's own `deliver_at`, or minus infinity
    hours: Floats  # the least time from the start of loading until the truck is free
    wheel_hours: Floats  # of the haul, for a driver who keeps a log
    road_hours: Floats  # and for one who does not
    loading_hours: Floats
    unloading_hours: Floats
    miles: Floats
    revenue: Floats
    equipment: Ints  # a column of `Problem.hauls`
    committed: Bools
    may_be_late: Bools
    truck: Ints  # the dispatcher's choice, NONE, or NOBODY
    first_stop: Ints  # its rows of `Problem.stops`
    stops: Ints


@dataclass(frozen=True)
class Stops(Rows):
    """The stops between the loads' ends."""

    place: Ints
    share: Floats  # of the load's miles, from the stop before
    opens_at: Floats
    closes_at: Floats
    dock_hours: Floats


@dataclass(frozen=True)
class Lanes(Rows):
    """Pairs of regions with forecast freight, sorted by origin."""

    origin: Ints
    destination: Ints
    periods: Ints
    miles: Floats
    contribution: Floats
    contribution_sd: Floats
    dispersion: Floats  # variance of the shock that an origin's lanes share in one period


@dataclass(frozen=True)
class Activity(Rows):
    """What the fleet does in an average week. Holds are empty moves within a region."""

    slot: Ints  # the period of the week, counted from the plan's time
    origin: Ints
    destination: Ints
    periods: Ints
    loaded: Bools
    trucks: Floats
    gain: Floats  # one truck's contribution, negative when empty


@dataclass(frozen=True)
class Problem:
    settings: Settings
    clock: Clock
    geography: Geography
    fleet: Fleet
    loads: Loads
    lanes: Lanes
    unbooked: Floats  # expected loads still to be called in, shape (horizon, lanes)
    salvage: Floats  # the paper's p_i(t), shape (span, regions)
    activity: Activity
    stops: Stops
    hauls: Bools  # whether a truck's equipment can carry a load's, by their codes
    equipment_names: tuple[str | None, ...]  # of those codes
    records: Records  # the frames that the fleet and the loads were made from
    past_loads: pl.DataFrame  # the latest weeks' offers, as a sample of those to come
    usual_week: Floats | None = None  # loads of a week with no holiday, shape (periods, lanes)

    @property
    def truck_ids(self) -> pl.Series:
        return self.records.trucks["truck_id"]

    @property
    def load_ids(self) -> pl.Series:
        return self.records.loads["load_id"]

    @property
    def regions(self) -> int:
        return self.geography.regions

    @property
    def grid(self) -> tuple[int, int]:
        """The shape of an array with a value for each period and region."""
        return self.clock.span, self.regions

    @property
    def nodes(self) -> Nodes:
        return Nodes(*self.grid)

    @cached_property
    def empty_cost(self) -> Floats:
        """What an empty move between two regions costs."""
        return self.geography.region_roads[0] * self.settings.costs.empty_per_mile

    @cached_property
    def empty_periods(self) -> Ints:
        """How many periods it takes. A hold takes one."""
        return self.clock.whole_periods(self.geography.region_roads[1])

    @cached_property
    def supply(self) -> Floats:
        """The trucks that first become free in each period and region: the paper's T_i(t)."""
        period = self.clock.ready_period(self.fleet.free_at)
        return totals(self.grid, period, self.geography.region_of[self.fleet.place])

    @cached_property
    def load_period(self) -> Ints:
        """The period in which each load's pickup window opens."""
        return self.clock.period_of(self.loads.pickup_at)

    @cached_property
    def firm_periods(self) -> int:
        """How many of the first periods are booked so fully that they can be planned as known.

        The first period always counts, as its instructions cannot wait.
        """
        horizon = self.clock.horizon
        booked = np.bincount(self.load_period, minlength=horizon)[:horizon]
        expected = booked + self.unbooked.sum(axis=1)
        uncertain = np.flatnonzero(booked < FIRM_SHARE * expected - 1e-9)
        return max(1, int(uncertain[0])) if len(uncertain) else horizon

    def rng(self) -> np.random.Generator:
        """Random numbers that depend on the seed and the plan's time alone."""
        minute = int(self.clock.start.timestamp() // 60)
        return np.random.default_rng([self.settings.plan.seed, abs(minute)])
