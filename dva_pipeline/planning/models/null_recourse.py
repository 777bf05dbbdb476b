"""Formulation 7, section 3.2: trucks are allocated to lanes, and hold if there is no load."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.planning.core.links import Kind
from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import Margins
from dva_pipeline.planning.models.instructions import plan_from_flows
from dva_pipeline.planning.models.recourse.layered_network import LayeredNetwork
from dva_pipeline.planning.models.recourse.on_fractions import (
    Linearization,
    gradient,
    improving_fractions,
)
from dva_pipeline.planning.models.recourse.profits import LinkProfits
from dva_pipeline.planning.values.end_effects import LINEAR

END_EFFECTS = LINEAR

ITERATIONS = 150
FUTURES = 8  # drawn afresh for each gradient
FINAL_DRAWS = 50  # of so many futures each, for the expected flows and profit


def solve(problem: Problem) -> Plan:
    model = NullRecourse(LayeredNetwork.of(problem), problem.rng())
    layers, fractions = model.layers, model.best_fractions()
    trucks = model.expected_moves(fractions)
    # Half a truck either way, as the margins are those of whole trucks.
    linearization = model.linearize(fractions, 0.5, layers.links.gain, futures=8 * FUTURES)
    values = gradient(layers, fractions, linearization).nodes.reshape(-1, problem.regions)[:-1]
    profit = float(layers.links.gain @ trucks)
    return plan_from_flows(problem, layers.flows(trucks), Margins(values, values), profit)


@dataclass(frozen=True)
class NullRecourse:
    """Eq. 29 to 32. Of the S trucks at a node, with fractions θ of shape (links,),

        min(θ S, D) take a lane with Poisson loads D,   θ S take an empty move,   and the rest hold.

    The fractions on loaded links are the paper's α, and the others its β.
    Supplies are random and depend on each other, so they are sampled rather than given a form.
    """

    layers: LayeredNetwork
    rng: np.random.Generator

    @cached_property
    def _profits(self) -> LinkProfits:
        return LinkProfits.of(self.layers)

    @cached_property
    def _first_chances(self) -> Floats:
        """The chance that each link has room for a truck at all."""
        links = self.layers.links
        return np.where(links.kind == Kind.FORECAST, -np.expm1(-links.capacity), 1.0)

    def best_fractions(self) -> Floats:
        gain = self.layers.links.gain + self.layers.bonus
        search = improving_fractions(self.layers, lambda at, width: self.linearize(at, width, gain))
        return next(islice(search, ITERATIONS - 1, None))

    def expected_moves(self, fractions: Floats) -> Floats:
        """The trucks that really move over each link, on average."""
        return np.mean([self._simulate(fractions, FUTURES)[1] for _ in range(FINAL_DRAWS)], axis=0)

    def linearize(
        self, fractions: Floats, width: float, gain: Floats, futures: int = FUTURES
    ) -> Linearization:
        layers, profits = self.layers, self._profits
        supply = self._simulate(fractions, futures)[0]
        added = self._first_chances.copy()
        shifted = added.copy()
        # Until a whole truck is allocated to a link, the chance is that of its first load.
        most = fractions * supply.max(axis=1)[layers.tail]
        link = np.flatnonzero(layers.loaded & (most > 1 - width))
        present = supply[layers.tail[link]]
        allocated = (fractions[link, None] * present).ravel()
        slopes = profits.mean_slopes(np.repeat(link, futures), allocated, width)
        premium = (layers.links.gain - profits.without_load)[link, None]
        chances = (slopes.reshape(present.shape) - profits.without_load[link, None]) / premium
        added[link] = chances.mean(axis=1)
        shifted[link] = (chances * present).sum(axis=1) / present.sum(axis=1)
        return Linearization(supply.mean(axis=1), gain, added, shifted)

    def _simulate(self, fractions: Floats, futures: int) -> tuple[Floats, Floats]:
        """The trucks at each node in each future, and the mean that moves over each link."""
        layers = self.layers
        supply = np.repeat(layers.supply[:, None], futures, axis=1)
        link = np.flatnonzero((fractions > 0) & (layers.links.kind != Kind.HOLD))
        tail, head = layers.tail[link], layers.head[link]
        moved = np.repeat(layers.links.capacity[link, None], futures, axis=1)
        random = layers.links.kind[link] == Kind.FORECAST
        moved[random] = self.rng.poisson(moved[random])
        mean = np.zeros(len(fractions))
        for nodes, links in layers.periods:
            rows = slice(*np.searchsorted(link, (links.start, links.stop)))
            moved[rows] = np.minimum(moved[rows], fractions[link[rows], None] * supply[tail[rows]])
            held, holds = supply[nodes].copy(), layers.holds[nodes]
            _add_rows(held, tail[rows] - nodes.start, -moved[rows])
            _add_rows(supply, head[rows], moved[rows])
            supply[layers.head[holds]] += held.clip(0)
            mean[holds] = held.mean(axis=1)
        mean[link] = moved.mean(axis=1)
        return supply, mean


def _add_rows(table: Floats, row: Ints, amounts: Floats) -> None:
    """`np.add.at` on rows, which is many times faster on a flat array."""
    cells = row[:, None] * table.shape[1] + np.arange(table.shape[1])
    np.add.at(table.reshape(-1), cells.ravel(), amounts.ravel())
