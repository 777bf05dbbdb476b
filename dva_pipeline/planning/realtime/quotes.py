"""The price of a load that is not booked: one search of the plan's residual network."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import polars as pl

from dva_pipeline.planning.arrays import Bools, Floats, Ints
from dva_pipeline.planning.flow import CENTS, longest_paths
from dva_pipeline.planning.itineraries import Itineraries
from dva_pipeline.planning.prices import Prices, has_spare_truck, is_money, region_prices
from dva_pipeline.planning.realtime.desk import Desk
from dva_pipeline.planning.realtime.records import News
from dva_pipeline.planning.realtime.ways import UNITS, Ways, Wiring
from dva_pipeline.planning.reasons import priced_loads, whole, why_left
from dva_pipeline.tables import PLAN_TABLES


@dataclass(frozen=True)
class Market:
    """A desk, and every way in which its plan can be changed."""

    desk: Desk
    group: Ints
    residual: tuple[Ints, Ints, Ints]  # tail, head and worth
    spare: Bools  # for each node, whether a truck there has no firm load to go on to

    @classmethod
    def of(cls, desk: Desk) -> Self:
        board = desk.board
        return cls(desk, board.wiring.group, board.flow.residual()[:3], has_spare_truck(board))

    def quote(self, offer: pl.DataFrame, priced: bool) -> dict[str, Any]:
        """The fields of `load_decisions` for a one-row frame of loads. `priced`: it has a revenue.

        A load that no truck can take has no break-even, as no price would get it carried.
        """
        records, _, load = self.desk.records.revised(News(loads=offer))
        problem, terms = records.problem, self.desk.terms
        prices = None
        if problem.load_period[load[0]] < problem.clock.horizon:
            prices = self._prices(Wiring(problem, terms, self.group), load)
        if prices is None:
            prices = region_prices(problem, terms.margins)[load]
        problem = replace(problem, fleet=problem.fleet[self.desk.present])
        return _answer(priced_loads(problem, prices, load), priced)

    def _prices(self, wiring: Wiring, load: Ints) -> Prices | None:
        """The best path from the delivery back to the pickup frees a truck at the least loss."""
        firm = np.flatnonzero(self.desk.firm)
        planned = Itineraries.of(wiring.problem, self.desk.planned.jobs)
        ways_in = Ways.join(
            [wiring.takes(wiring.spokesmen(), load), wiring.reloads(firm, load, planned)]
        )
        if not len(ways_in):
            return None
        ways_out = Ways.join([wiring.exits(load), wiring.reloads(load, firm, planned)])
        reached = self._best_from(int(wiring.delivery_node(load)[0]), ways_out, wiring.nodes)
        worth = reached[ways_in.tail] + ways_in.worth / UNITS
        best, onward = ways_in[[worth.argmax()]], reached[[wiring.sink]]
        if not is_money(worth.max()):
            return None
        # A load that brings a truck to an uncovered commitment is worth taking at any price.
        onward = (
            onward
            if is_money(onward).all()
            else region_prices(wiring.problem, wiring.terms.margins).destination_value[load]
        )
        return Prices(
            best.cost, onward - worth.max() - best.cost, onward, True, ~self.spare[best.tail]
        )

    def _best_from(self, start: int, ways_out: Ways, nodes: int) -> Floats:
        new = ways_out.tail, ways_out.head, ways_out.worth
        tail, head, worth = (np.r_[a, b] for a, b in zip(self.residual, new, strict=True))
        return longest_paths(tail, head, worth, max(nodes, len(self.spare)), start) * CENTS / UNITS


def _answer(row: pl.DataFrame, priced: bool) -> dict[str, Any]:
    blocked, net = pl.col("obstacle").is_not_null(), pl.col("net_value")
    worth_it = ~blocked & (net > 0)
    verdict = pl.when(net > 0).then(pl.format("pays {} over break-even", whole(net)))
    verdict = verdict.when(net == 0).then(pl.lit("pays just its break-even")).otherwise(why_left())
    price = pl.format("worth taking above {}", whole(pl.col("break_even_revenue")))
    price = (
        pl.when(pl.col("break_even_revenue") > 0)
        .then(price)
        .otherwise(pl.lit("worth taking at any price"))
    )
    row = row.with_columns(
        pl.when(~blocked).then(pl.col("origin_value", "net_value", "break_even_revenue")),
        decision=pl.when(worth_it)
        .then(pl.lit("accept"))
        .when(blocked | priced)
        .then(pl.lit("decline")),
        reason=pl.coalesce("obstacle", verdict if priced else price),
    )
    fields = row.row(0, named=True) | {"load_id": None}
    if not priced:
        fields |= {
            "revenue": None,
            "net_value": None,
            "decision": "decline" if fields["obstacle"] else None,
        }
    return {name: fields.get(name) for name in PLAN_TABLES["load_decisions"].schema}
