"""The rules of the road: when a truck gets through a job, what it earns, and whether it may."""

from dataclasses import dataclass

import numpy as np

from dva_pipeline.planning.arrays import NONE, Bools, Floats, Ints, Rows
from dva_pipeline.planning.clock import SECOND
from dva_pipeline.planning.problem import Fleet, Problem


@dataclass(frozen=True)
class Trips(Rows):
    """An empty run, and the load that follows it if there is one."""

    leave_at: Floats
    reach_at: Floats  # the end of the empty run
    empty_miles: Floats
    empty_cost: Floats
    pickup_at: Floats
    loaded_cost: Floats
    end_place: Ints
    end_at: Floats
    end_period: Ints  # the period in which the region network has the truck again
    possible: Bools

    @property
    def cost(self) -> Floats:
        return self.empty_cost + self.loaded_cost


def load_trips(
    problem: Problem, trucks: Fleet, load: Ints, not_before: Floats | float = 0.0
) -> Trips:
    """Each truck deadheads to the load in its row, and delivers it.

    The deadhead waits for the period in which it has to start, which keeps the truck free longer.
    """
    loads, clock = problem.loads[load], problem.clock
    miles, hours = problem.geography.road(trucks.place, loads.origin)
    last_period = clock.edges[clock.period_of(loads.pickup_at - hours)]
    leave_at = np.maximum(np.maximum(trucks.free_at, not_before), last_period)
    pickup_at = np.maximum(leave_at + hours, loads.pickup_at)
    end_at = np.maximum(loads.deliver_at, pickup_at + loads.hours)
    on_time = (pickup_at <= loads.pickup_by + SECOND / 2) & (
        end_at <= loads.deliver_by + SECOND / 2
    )
    return Trips(
        leave_at=leave_at,
        reach_at=leave_at + hours,
        empty_miles=miles,
        empty_cost=miles * trucks.empty_per_mile,
        pickup_at=pickup_at,
        loaded_cost=loads.miles * trucks.loaded_per_mile,
        end_place=loads.destination,
        end_at=end_at,
        end_period=clock.arrival_period(end_at),
        possible=on_time & can_pull(trucks.equipment, loads.equipment),
    )


def empty_trips(problem: Problem, trucks: Fleet, place: Ints) -> Trips:
    """Each truck leaves for the place in its row as soon as it is free."""
    clock = problem.clock
    miles, hours = problem.geography.road(trucks.place, place)
    end_at = trucks.free_at + hours
    in_whole_periods = clock.ready_period(trucks.free_at) + clock.whole_periods(hours)
    end_period = np.maximum(clock.arrival_period(end_at), in_whole_periods)
    return Trips(
        leave_at=trucks.free_at,
        reach_at=end_at,
        empty_miles=miles,
        empty_cost=miles * trucks.empty_per_mile,
        pickup_at=end_at,
        loaded_cost=0.0,
        end_place=place,
        end_at=end_at,
        end_period=np.minimum(end_period, clock.span - 1),
        possible=True,
    )


def can_pull(truck_equipment: Ints, load_equipment: Ints) -> Bools:
    return (
        (truck_equipment == load_equipment) | (truck_equipment == NONE) | (load_equipment == NONE)
    )


def moved_on(fleet: Fleet, truck: Ints, trips: Trips) -> Fleet:
    """The fleet after those trucks have made those trips."""
    return fleet.updated(truck, place=trips.end_place, free_at=trips.end_at)
