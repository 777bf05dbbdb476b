"""What each open load is worth to the fleet."""

import numpy as np
import polars as pl

from dva_pipeline.planning.arrays import NONE
from dva_pipeline.planning.network import booked_links
from dva_pipeline.planning.plan import Plan
from dva_pipeline.planning.plan_tables import named
from dva_pipeline.planning.problem import Problem


def load_decisions(problem: Problem, plan: Plan) -> pl.DataFrame:
    loads, names, last = problem.loads, problem.geography.names, problem.clock.span - 1
    links = booked_links(problem, np.ones(len(loads), dtype=bool))
    carried = plan.legs[plan.legs.load != NONE]
    truck = np.full(len(loads), NONE)
    truck[carried.load] = carried.truck
    cost = loads.revenue - links.gain
    origin_value = plan.margins.last[links.period, links.origin]
    destination_value = plan.margins.one_more[np.minimum(links.arrival, last), links.destination]
    break_even = cost + origin_value - destination_value
    left = np.where(loads.committed, "uncovered", "decline")
    return pl.DataFrame(
        {
            "load_id": problem.load_ids,
            "origin": names.gather(links.origin),
            "destination": names.gather(links.destination),
            "pickup_at": problem.clock.times(loads.pickup_at),
            "decision": pl.Series(np.where(truck != NONE, "accept", left), dtype=pl.String),
            "truck_id": named(problem.truck_ids, truck),
            "revenue": loads.revenue,
            "cost": cost,
            "origin_value": origin_value,
            "destination_value": destination_value,
            "net_value": loads.revenue - break_even,
            "break_even_revenue": break_even,
        }
    )
