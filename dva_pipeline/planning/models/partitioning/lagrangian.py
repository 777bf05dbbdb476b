"""One tour for each driver, and no load in two: set partitioning by Lagrangian relaxation.

Two kinds of constraint are priced out: that a load goes once, and that the k-th truck to end at a
node gets the k-th value. Each driver then simply takes the best tour at those prices, which bounds
the optimum from above. Subgradient steps tighten the bound, and the prices guide a greedy choice.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints, rank_within
from dva_pipeline.planning.models.partitioning.tours import Tours


@dataclass(frozen=True)
class Tuning:
    steps: int = 120  # more tighten the bound, and take longer
    steps_between_choices: int = 15  # fewer try more greedy choices, which are the slow part
    step_decay: float = 0.93  # after a step that fails: lower settles sooner, on a looser bound
    close_enough: float = 0.005  # the gap, in money, at which the search stops


TUNING = Tuning()


@dataclass(frozen=True)
class Multipliers:
    load: Floats  # u, shape (loads,)
    end: Floats  # π, shape (nodes,)


@dataclass(frozen=True)
class Partitioning:
    tours: Tours  # sorted by group
    size: Ints  # the trucks in each group
    curves: Floats  # the k-th truck's value at each node, shape (nodes, ranks)

    def objective(self, chosen: Tours) -> float:
        rank = rank_within(chosen.end).clip(max=self.curves.shape[1] - 1)
        return float(chosen.gain.sum() + self.curves[chosen.end, rank].sum())

    def solve(self, chosen: Tours, prices: Multipliers) -> tuple[Tours, Multipliers, float]:
        """From a first choice and first prices to the best ones, and the prices' bound.

        Each step is Polyak's: prices ← prices - s (L - best objective) g / |g|², where L is the
        relaxed bound, g its subgradient, and s shrinks whenever L fails to fall.
        """
        best_prices, bound, step_scale = prices, np.inf, 1.0
        for step in range(TUNING.steps):
            relaxed, subgradient = self._relaxed(prices)
            if relaxed < bound:
                best_prices, bound = prices, relaxed
            else:
                step_scale *= TUNING.step_decay
            if step % TUNING.steps_between_choices == 0:
                chosen = max(chosen, self._greedy(prices, turn=step), key=self.objective)
            squared_norm = subgradient.load @ subgradient.load + subgradient.end @ subgradient.end
            if bound - self.objective(chosen) < TUNING.close_enough or not squared_norm:
                break
            length = step_scale * (relaxed - self.objective(chosen)) / squared_norm
            prices = Multipliers(
                (prices.load - length * subgradient.load).clip(0),
                np.maximum(prices.end - length * subgradient.end, self.curves[:, -1]),
            )
        return (
            max(chosen, self._greedy(best_prices, turn=1), key=self.objective),
            best_prices,
            bound,
        )

    @cached_property
    def _starts(self) -> Ints:
        return np.searchsorted(self.tours.group, np.arange(len(self.size) + 1))

    def _relaxed(self, prices: Multipliers) -> tuple[float, Multipliers]:
        """The bound at load prices u and node prices π, in money, and its subgradient:

        L = Σ_trucks max_tours (gain - Σ u of its loads + π_end) + Σ u + Σ_nodes,k max(v_k - π, 0).
        """
        tours, loads = self.tours, len(prices.load)
        worth = tours.gain - tours.total(prices.load) + prices.end[tours.end]
        most = np.maximum.reduceat(worth, self._starts[:-1])
        tied = np.flatnonzero(worth >= most[tours.group] - 1e-9)
        # A group's trucks are shared among its best tours, which makes for a smaller subgradient.
        trucks = (self.size / np.bincount(tours.group[tied]))[tours.group[tied]]
        stops = tours.loads[tied]
        carried = np.bincount(stops.ravel() + 1, trucks.repeat(stops.shape[1]), loads + 1)[1:]
        ending = np.bincount(tours.end[tied], trucks, len(self.curves))
        above = self.curves - prices.end[:, None]
        fewest, limit = (above > 1e-9).sum(axis=1), (above >= -1e-9).sum(axis=1)
        wanted = ending.clip(fewest, np.where(limit == above.shape[1], np.inf, limit))
        bound = most @ self.size + prices.load.sum() + above.clip(0).sum()
        spare = np.where(prices.load > 0, 1 - carried, np.minimum(1 - carried, 0))
        return float(bound), Multipliers(spare, ending - wanted)

    def _greedy(self, prices: Multipliers, turn: int) -> Tours:
        """Drivers choose in turn at these prices, and then each betters its tour if it can."""
        tours, curves, starts = self.tours, self.curves, self._starts
        priced = tours.gain - (1 - 1e-6) * tours.total(prices.load)
        group = np.random.default_rng(turn).permutation(
            np.repeat(np.arange(len(self.size)), self.size)
        )
        taken = np.zeros(len(prices.load) + 1, dtype=bool)
        ended, chosen = np.zeros(len(curves), dtype=np.int64), np.full(len(group), -1)
        for gain in (priced, tours.gain, tours.gain):
            for truck, own in enumerate(group):
                if (old := chosen[truck]) >= 0:
                    taken[tours.loads[old]] = False
                    ended[tours.end[old]] -= 1
                taken[-1] = False  # stands for NONE
                mine = slice(starts[own], starts[own + 1])
                end = tours.end[mine]
                worth = gain[mine] + curves[end, np.minimum(ended[end], curves.shape[1] - 1)]
                worth[taken[tours.loads[mine]].any(axis=1)] = -np.inf
                chosen[truck] = new = starts[own] + worth.argmax()
                taken[tours.loads[new]] = True
                ended[tours.end[new]] += 1
        return tours[chosen]
