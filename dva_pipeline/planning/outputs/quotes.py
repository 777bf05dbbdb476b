"""The price of a load that is not booked: what a redispatch would give up to carry it."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from dva_pipeline.domain.tables import PLAN_TABLES
from dva_pipeline.planning.core.arrays import NONE, Ints
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.dispatch.board import Revision
from dva_pipeline.planning.dispatch.records import News
from dva_pipeline.planning.dispatch.ways import COMMITMENT, UNITS
from dva_pipeline.planning.outputs.desk import Desk
from dva_pipeline.planning.outputs.prices import Prices, is_money, region_prices
from dva_pipeline.planning.outputs.reasons import priced_loads, whole, why_left, why_taken

_ANY_PRICE = COMMITMENT / UNITS / 4  # outbids all freight but the committed


def quote_load(desk: Desk, offer: pl.DataFrame, priced: bool) -> dict[str, Any]:
    """The fields of `load_decisions` for a one-row frame of loads. `priced`: it has a revenue.

    A load that no truck can take has no break-even, as no price would get it carried.
    """
    records, _, load = desk.records.revised(News(loads=offer))
    problem = records.problem
    prices = region_prices(problem, desk.terms.margins)[load]
    if problem.load_period[load[0]] < problem.clock.horizon:
        prices = _when_carried(desk, problem, load, prices)
    problem = replace(problem, fleet=problem.fleet[desk.present])
    answer = _answer(priced_loads(problem, prices, load, offer["equipment"]), priced)
    return answer | {"reason": answer["reason"] + _if_remote(problem, load)}


def _if_remote(problem: Problem, load: Ints) -> str:
    """A caution for a delivery that is over half a day from the region that values its truck."""
    geography, place = problem.geography, problem.loads.destination[load]
    region = geography.region_of[place]
    miles = geography.road(place, region)[0].item()
    if miles <= problem.settings.travel.miles_per_day / 2:
        return ""
    return (
        f"; but the truck is valued as if in {geography.names[region.item()]}, the nearest region, "
        f"which is {miles:,.0f} miles from the delivery"
    )


def _when_carried(desk: Desk, problem: Problem, load: Ints, at_the_dock: Prices) -> Prices:
    """Offer the load at any price to a copy of the board, and see how much of that is lost."""
    board, nothing = desk.board.copy(), load[:0]
    problem = replace(
        problem, loads=problem.loads.updated(load, revenue=_ANY_PRICE, committed=False)
    )
    planned = desk.planned.without(nothing, problem)
    driven = board.revise(planned, planned.jobs, Revision(nothing, nothing, load, nothing)).driven
    job = driven.job_of[load]
    if job[0] == NONE:
        return at_the_dock
    break_even = _ANY_PRICE - (board.flow.worth - desk.board.flow.worth) / UNITS
    # A load that brings a truck to an uncovered commitment is worth taking for nothing.
    break_even = break_even if is_money(break_even) else 0.0
    cost, onward = driven.trips.cost[job], at_the_dock.destination_value
    had_load = np.isin(driven.jobs.truck[job], desk.planned.carrier[desk.firm])
    return Prices(cost, break_even - cost + onward, onward, True, had_load)


def _answer(row: pl.DataFrame, priced: bool) -> dict[str, Any]:
    net, break_even = pl.col("net_value"), pl.col("break_even_revenue")
    verdict = (
        pl.when(net > 0)
        .then(why_taken())
        .when(net == 0)
        .then(pl.lit("pays just its break-even"))
        .otherwise(why_left())
    )
    price = (
        pl.when(break_even > 0)
        .then(pl.format("worth taking above {}", whole(break_even)))
        .otherwise(why_taken())
    )
    fields = row.with_columns(reason=verdict if priced else price).row(0, named=True)
    fields |= {"load_id": None, "decision": "accept" if fields["net_value"] > 0 else "decline"}
    if not priced:
        fields |= dict.fromkeys(("revenue", "net_value", "decision"))
    if fields["obstacle"]:
        fields |= dict.fromkeys(("origin_value", "net_value", "break_even_revenue"))
        fields |= {"decision": "decline", "reason": fields["obstacle"]}
    return {name: fields.get(name) for name in PLAN_TABLES["load_decisions"].schema}
