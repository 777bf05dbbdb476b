"""A plan as the tables that are published."""

import numpy as np
import polars as pl

from dva_pipeline.planning.core.arrays import NONE, Ints, rank_within
from dva_pipeline.planning.core.links import Kind
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import Margins
from dva_pipeline.planning.dispatch.home import home_costs
from dva_pipeline.planning.dispatch.plan import Plan
from dva_pipeline.planning.travel.itineraries import Itineraries

_ACTIONS = {Kind.BOOKED: "load", Kind.EMPTY: "empty", Kind.HOLD: "hold"}


def dispatch_table(planned: Itineraries, margins: Margins) -> pl.DataFrame:
    problem, legs = planned.problem, planned.finished().legs()
    clock, geography = problem.clock, problem.geography
    ends_in = geography.region_of[legs.destination]
    onward = margins.last[clock.arrival_period(legs.arrive_at), ends_in]
    is_last = np.diff(legs.truck, append=NONE) != 0
    home_cost = home_costs(planned, margins)[legs.truck] * is_last
    return pl.DataFrame(
        {
            "truck_id": problem.truck_ids.gather(legs.truck),
            "leg": rank_within(legs.truck) + 1,
            "action": pl.Series(legs.kind).replace_strict({int(k): v for k, v in _ACTIONS.items()}),
            "load_id": named(problem.load_ids, legs.load),
            "origin": geography.names.gather(legs.origin),
            "destination": geography.names.gather(legs.destination),
            "origin_region": geography.names.gather(geography.region_of[legs.origin]),
            "destination_region": geography.names.gather(ends_in),
            "depart_at": clock.times(legs.depart_at),
            "arrive_at": clock.times(legs.arrive_at),
            "miles": legs.miles.round(1),
            "contribution": legs.contribution.round(2) + 0.0,
            "value": (legs.contribution + onward).round(2),
            "home_cost": pl.Series(home_cost.round(2), nan_to_null=True),
        }
    )


def flows_table(problem: Problem, plan: Plan) -> pl.DataFrame:
    links, clock, names = plan.flows.links, problem.clock, problem.geography.names
    rows = pl.DataFrame(
        {
            "period_start": clock.times(clock.edges[links.period]),
            "origin": names.gather(links.origin),
            "destination": names.gather(links.destination),
            "kind": pl.Series([kind.name.lower() for kind in Kind]).gather(links.kind),
            "trucks": plan.flows.trucks,
        }
    )
    keys = rows.columns[:-1]
    summed = rows.group_by(keys).agg(pl.col("trucks").sum().round(3))
    return summed.filter(pl.col("trucks") > 0).sort(keys)


def truck_values_table(problem: Problem, plan: Plan) -> pl.DataFrame:
    """Each curve, up to the rank from which it is flat.

    In a firm period the table gives the whole value of waiting: what the wait adds, on top of one
    more truck's value in the next period.
    """
    clock, firm = problem.clock, plan.values.firm_periods
    curves = plan.values.curves.round(2)
    curves[:firm] += plan.margins.one_more[1 : firm + 1, :, None].round(2)
    falls_later = curves > curves[:, :, -1:]
    needed = np.arange(curves.shape[2]) <= falls_later.sum(axis=2, keepdims=True)
    period, region, rank = np.nonzero(needed)
    return pl.DataFrame(
        {
            "region": problem.geography.names.gather(region),
            "period_start": clock.times(clock.edges[period]),
            "truck_rank": rank + 1,
            "value": curves[needed].round(2),
        }
    )


def named(ids: pl.Series, rows: Ints) -> pl.Series:
    """The ids in those rows, with null for NONE."""
    return ids.gather(pl.Series(rows, dtype=pl.Int64).replace(NONE, None))
