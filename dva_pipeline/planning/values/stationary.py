"""The generalized networks of figures 3 and 4: the horizon, and then one week without end."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.planning.core.links import Flows, Links
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.networks.linear_program import maximize
from dva_pipeline.planning.networks.network import (
    commitment_bonus,
    empty_links,
    forecast_links,
    hold_links,
)
from dva_pipeline.planning.values.usual_week import repeated_loads, week_periods

# A trace of a truck at every stationary node makes its price mean something where no truck goes.
_TRACE = 1e-5


@dataclass(frozen=True)
class Equilibrium:
    flows: Flows  # within the horizon
    values: Floats  # a truck's value in each period and region, by the LP's prices
    objective: float


@dataclass(frozen=True)
class GeneralizedNetwork:
    """The horizon's links as the transient stage, and a weekly stationary stage behind them.

    The n-th week after the horizon counts α^n. Generalized summation adds up the weeks' flows
    with those weights, and dual equilibrium averages them (eq. 11). With x the transient flows and
    y the stationary ones, both in trucks, dual equilibrium solves

        max  r·x + α / (1 - α) r·y,   where  y out of a node = (1 - α) x into it + α y into it.

    There α applies only to the links that cross into a later week.
    """

    problem: Problem
    transient: Links

    @cached_property
    def stationary(self) -> Links:
        problem, week = self.problem, range(week_periods(self.problem))
        horizon = problem.clock.horizon
        loads = repeated_loads(problem, range(horizon, horizon + len(week)))
        return Links.join(
            [forecast_links(problem, loads), empty_links(problem, week), hold_links(problem, week)]
        )

    @property
    def _factors(self) -> tuple[float, float, float]:
        """What multiplies flow into the stationary stage, its arcs' gains, and their bounds."""
        plan = self.problem.settings.plan
        all_weeks = plan.discount / (1 - plan.discount)
        if plan.end_effect == "dual-equilibrium":
            return 1 - plan.discount, all_weeks, 1.0
        return plan.discount, 1.0, all_weeks

    def _stationary_node(self, period: Ints, region: Ints) -> tuple[Ints, Floats]:
        """The row of a period counted from the horizon, and α for each week that has passed."""
        problem = self.problem
        weeks, slot = np.divmod(period, week_periods(problem))
        row = problem.nodes.at(problem.clock.horizon + slot, region)
        return row, problem.settings.plan.discount ** weeks.astype(np.float64)

    def _node(self, period: Ints, region: Ints) -> tuple[Ints, Floats]:
        """The row at which a truck of the transient stage arrives, and how much of it does."""
        after = period - self.problem.clock.horizon
        row, share = self._stationary_node(after.clip(0), region)
        within = self.problem.nodes.at(period, region)
        return np.where(after < 0, within, row), np.where(after < 0, 1, share * self._factors[0])

    def _conservation(self, rows: int) -> csr_array:
        """Flow out less flow in, for each node and link: eq. 3b and 12."""
        first, later = self.transient, self.stationary
        tails = (
            self._node(first.period, first.origin),
            self._stationary_node(later.period, later.origin),
        )
        heads = (
            self._node(first.arrival, first.destination),
            self._stationary_node(later.arrival, later.destination),
        )
        row = np.concatenate([end[0] for end in tails + heads])
        entry = np.concatenate([end[1] for end in tails] + [-end[1] for end in heads])
        columns = len(first) + len(later)
        return csr_array((entry, (row, np.tile(np.arange(columns), 2))), (rows, columns))

    def solve(self) -> Equilibrium:
        problem, first, later = self.problem, self.transient, self.stationary
        rows = (problem.clock.horizon + week_periods(problem)) * problem.regions
        _, gain_factor, bound_factor = self._factors
        period, region = np.indices(problem.grid)
        row, share = self._node(period, region)
        supply = np.bincount(row.ravel(), (share * problem.supply).ravel(), rows)
        trace = _TRACE * (np.arange(rows) >= problem.clock.horizon * problem.regions)

        bonus = commitment_bonus(problem, first)
        gain = np.r_[first.gain, later.gain * gain_factor]
        best = maximize(
            gain + np.pad(bonus, (0, len(later))),
            np.r_[first.capacity, later.capacity * bound_factor],
            self._conservation(rows),
            supply + trace,
        )
        trucks = best.amounts[: len(first)]
        flows = Flows(first[trucks > 1e-7], trucks[trucks > 1e-7])
        objective = float(gain @ best.amounts - best.prices @ trace)
        return Equilibrium(flows, best.prices[row] * share, objective)
