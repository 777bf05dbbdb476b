"""One policy's fleet as the replay goes on. Every move of every policy is checked here."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dva_pipeline.domain.records import MOVES, conform
from dva_pipeline.planning.core.arrays import NONE, Bools, Floats, Ints, Rows
from dva_pipeline.planning.core.clock import SECOND
from dva_pipeline.planning.travel.trips import load_trips
from dva_pipeline.simulation.scenario import Scenario


@dataclass(frozen=True)
class Moves(Rows):
    truck: Ints
    load: Ints | int  # NONE when empty
    origin: Ints
    destination: Ints
    depart_at: Floats
    arrive_at: Floats
    miles: Floats
    revenue: Floats | float
    cost: Floats


class Simulator:
    """Carries out orders, and passes over those that cannot start before the next plan.

    One call gives each truck one order at most, and each load to one truck at most.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.fleet = scenario.problem.fleet
        self.period = 0
        self.carried: Bools = np.zeros(len(scenario.problem.loads), dtype=bool)
        self._last_unloaded = self.fleet  # where and when each truck's empty running began
        self._miles_since = np.zeros(len(self.fleet))
        nobody, never = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._moves = [Moves(nobody, nobody, nobody, nobody, never, never, never, never, never)]

    @property
    def now(self) -> float:
        return float(self.scenario.clock.edges[self.period])

    @property
    def next_plan(self) -> float:
        return float(self.scenario.clock.edges[self.period + 1])

    @property
    def region(self) -> Ints:
        return self.scenario.problem.geography.region_of[self.fleet.place]

    def open_loads(self) -> Ints:
        """The loads that the current plan knows of and can still give out."""
        known = self.scenario.known_from <= self.now
        waiting = self.scenario.problem.loads.pickup_by >= self.now
        return np.flatnonzero(known & waiting & ~self.carried)

    def send_empty(self, truck: Ints, place: Ints, not_before: Floats | float = 0.0) -> None:
        scenario, road = self.scenario, self.scenario.problem.geography.road
        leave_at = self.fleet.free_at[truck].clip(self.now)
        if scenario.in_whole_periods:
            in_time = leave_at <= self.now + SECOND
        else:
            leave_at = np.maximum(leave_at, not_before)
            in_time = leave_at < self.next_plan - SECOND
        going = in_time & (place != self.fleet.place[truck])
        if not going.any():
            return
        truck, place, leave_at = truck[going], place[going], leave_at[going]
        origin, unloaded = self.fleet.place[truck], self._last_unloaded
        miles, hours = road(origin, place)
        # A distances file may make a detour look shorter than the direct road. It never is here.
        direct_miles, direct_hours = road(unloaded.place[truck], place)
        miles = np.maximum(miles, direct_miles - self._miles_since[truck])
        arrive_at = np.maximum(
            scenario.empty_arrival(leave_at, hours),
            scenario.empty_arrival(unloaded.free_at[truck], direct_hours),
        )
        cost = miles * self.fleet.empty_per_mile[truck]
        moves = Moves(truck, NONE, origin, place, leave_at, arrive_at, miles, 0.0, cost)
        self._moves.append(moves[miles > 0])
        self._miles_since[truck] += miles
        self.fleet = self.fleet.updated(truck, place=place, free_at=arrive_at)

    def haul(self, truck: Ints, load: Ints) -> None:
        """Each truck deadheads to its load if it must, and carries it if it is in time."""
        problem, known_from = self.scenario.problem, self.scenario.known_from[load]
        loads = problem.loads[load]
        self.send_empty(truck, loads.origin, known_from)
        trucks = self.fleet[truck]
        trips = load_trips(problem, trucks, load, known_from.clip(self.now))
        there = trucks.place == loads.origin
        made = trips.possible & there & (trips.pickup_at < self.next_plan) & ~self.carried[load]
        moves = Moves(
            truck, load, loads.origin, loads.destination, trips.pickup_at, trips.end_at,
            loads.miles, loads.revenue, trips.loaded_cost,
        )[made]  # fmt: skip
        self._moves.append(moves)
        self.carried[moves.load] = True
        ends = {"place": moves.destination, "free_at": moves.arrive_at}
        self.fleet = self.fleet.updated(moves.truck, **ends)
        self._last_unloaded = self._last_unloaded.updated(moves.truck, **ends)
        self._miles_since[moves.truck] = 0

    def snapshot(self) -> pl.DataFrame:
        """The fleet as a trucks file would show it now."""
        scenario = self.scenario
        places = scenario.problem.geography.places[self.fleet.place].rename({"name": "location"})
        return scenario.trucks.with_columns(
            *places,
            available_at=scenario.clock.times(self.fleet.free_at.clip(self.now)),
            as_of=pl.lit(scenario.moment(self.now)),
        )

    def moves(self) -> pl.DataFrame:
        """Every move so far, as the history would record it."""
        problem = self.scenario.problem
        self._moves = [Moves.join(self._moves)]
        moves = self._moves[0][np.argsort(self._moves[0].depart_at, kind="stable")]
        frame = pl.DataFrame(vars(moves))
        for end in ("origin", "destination"):
            places = problem.geography.places[frame[end]]
            frame = frame.with_columns(
                places["name"].alias(end),
                *places.drop("name").select(pl.all().name.prefix(f"{end}_")),
            )
        load = frame["load"].replace(NONE, None)
        frame = frame.with_columns(
            truck_id=problem.truck_ids.gather(moves.truck),
            load_id=problem.load_ids.gather(load),
            status=pl.when(load.is_null()).then(pl.lit("empty")).otherwise(pl.lit("loaded")),
            depart_at=problem.clock.times(moves.depart_at),
            arrive_at=problem.clock.times(moves.arrive_at),
        )
        return conform(frame, MOVES)
