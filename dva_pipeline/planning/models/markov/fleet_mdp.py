"""Section 4.2 by enumeration: every placing of the trucks, and every joint choice of moves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import Self

import numpy as np
from scipy.special import comb

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.planning.core.links import Flows, Kind, Links
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.models.markov.best_available import chances_of_best
from dva_pipeline.planning.networks.flow import check_finite
from dva_pipeline.planning.networks.network import commitment_bonus, horizon_links
from dva_pipeline.planning.values.end_effects import horizon_values

MOST_STATES = 10_000  # in one period
MOST_CHOICES = 5_000_000  # joint moves, over all states and periods


def state_count(trucks: int, places: int) -> int:
    """Eq. 43: the ways to spread n trucks that are alike over m places, C(n + m - 1, m - 1)."""
    return math.comb(trucks + places - 1, places - 1)


def _refuse_past(limit: int, count: int, what: str) -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}".replace("+", "")
        raise DvaError(
            f'The model "mdp" is for toy fleets: {what.format(shown)}. Its limit is {limit:,}.\n'
            'Use "single-truck-mdp", "stochastic" or "learned" instead.'
        )


@dataclass(frozen=True)
class Stage:
    """One period. A state is the sorted places of the trucks that have become free so far.

    A place is a node of the network. The first are this period's, and the rest are later nodes
    that trucks may be on their way to.
    """

    nodes: Ints
    trucks: int
    entering: Ints  # the regions of those that are first free now

    @cached_property
    def states(self) -> Ints:
        """Every state, in the order of `number`."""
        states = _multisets(len(self.nodes), self.trucks)
        return states[np.argsort(self._rank(states))]

    @cached_property
    def _binomials(self) -> Ints:
        place, turn = np.indices((len(self.nodes), self.trucks))
        return np.rint(comb(place + turn, turn + 1)).astype(np.int64)

    def _rank(self, places: Ints) -> Ints:
        return self._binomials[np.sort(places, axis=1), np.arange(self.trucks)].sum(axis=1)

    def number(self, nodes: Ints) -> Ints:
        """The state that follows when the earlier trucks head for the nodes in each row."""
        entering = np.broadcast_to(self.entering, (len(nodes), len(self.entering)))
        return self._rank(np.hstack([np.searchsorted(self.nodes, nodes), entering]))


@cache
def _multisets(kinds: int, size: int) -> Ints:
    return np.array(list(combinations_with_replacement(range(kinds), size)), dtype=np.int64)


@dataclass(frozen=True)
class Policy:
    """What a state's trucks do: a row of links for each joint move that is ever made."""

    moves: Ints
    chances: Floats
    following: Ints  # the state that each leads to


@dataclass(frozen=True)
class FleetProcess:
    problem: Problem
    links: Links  # by period and origin

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The process, unless it is too large to solve."""
        trucks, regions = len(problem.fleet), problem.regions
        what = f"{trucks:,} trucks in {regions:,} regions make {{}} states (eq. 43)"
        _refuse_past(MOST_STATES, state_count(trucks, regions), what)
        links = horizon_links(problem, problem.unbooked)
        check_finite(links.gain)
        process = cls(problem, links[np.lexsort((links.origin, links.period))])

        stages = process.stages
        states = max(state_count(stage.trucks, len(stage.nodes)) for stage in stages)
        _refuse_past(MOST_STATES, states, "counting trucks under way, a period has {} states")
        moves = np.bincount(links.period).tolist()
        choices = sum(
            state_count(stage.trucks, count + len(stage.nodes) - regions)
            for stage, count in zip(stages, moves, strict=False)
        )
        _refuse_past(MOST_CHOICES, choices, "the trucks have {} joint choices over the horizon")
        return process

    @cached_property
    def _tail(self) -> Ints:
        return self.problem.nodes.at(self.links.period, self.links.origin)

    @cached_property
    def _head(self) -> Ints:
        arrival = np.minimum(self.links.arrival, self.problem.clock.span - 1)
        return self.problem.nodes.at(arrival, self.links.destination)

    @cached_property
    def _gain(self) -> Floats:
        return self.links.gain + commitment_bonus(self.problem, self.links, times=10_000)

    @cached_property
    def stages(self) -> list[Stage]:
        """Each period's, and one for the horizon."""
        regions, stages, trucks = np.arange(self.problem.regions), [], 0
        for period in range(self.problem.clock.horizon + 1):
            now = period * len(regions) + regions
            under_way = self._head[(self.links.period < period) & (self._head >= now[0])]
            entering = np.repeat(regions, self.problem.supply[period].astype(np.int64))
            trucks += len(entering)
            stages.append(Stage(np.union1d(now, under_way), trucks, entering))
        return stages

    def solve(self) -> tuple[Flows, float]:
        """The expected flows and profit under the best policy."""
        problem, last = self.problem, self.stages[-1]
        ending = horizon_values(problem).curves[:, :, 0]
        values = final = ending.ravel()[last.nodes[last.states]].sum(axis=1)
        policies: list[list[Policy]] = []
        for period in reversed(range(problem.clock.horizon)):
            solved = [self._best(period, state, values) for state in self._states(period)]
            values = np.array([value for value, _ in solved])
            policies.insert(0, [policy for _, policy in solved])

        likelihood, trucks = np.ones(1), np.zeros(len(self.links))
        for stage_policies, following in zip(policies, self.stages[1:], strict=True):
            reached = np.zeros(len(following.states))
            for state in np.flatnonzero(likelihood):
                policy = stage_policies[state]
                chances = likelihood[state] * policy.chances
                np.add.at(reached, policy.following, chances)
                np.add.at(trucks, policy.moves, chances[:, None])
            likelihood = reached
        later = slice(problem.clock.horizon + 1, None)
        never_free = (ending[later] * problem.supply[later]).sum()
        profit = self.links.gain @ trucks + likelihood @ final + never_free
        return Flows(self.links[trucks > 1e-9], trucks[trucks > 1e-9]), float(profit)

    def _states(self, period: int) -> Ints:
        """Each state's nodes. The first period has only the one that the fleet is in."""
        stage = self.stages[period]
        return stage.nodes[stage.states] if period else stage.entering[None, :]

    def _best(self, period: int, nodes: Ints, next_values: Floats) -> tuple[float, Policy]:
        """Bellman's equation (eq. 61): V_t(s) = E[max_a gain(a) + V_(t+1)(s after a)].

        The maximum is over the joint moves a that the period's loads allow. `next_values` is
        V_(t+1) in money, shape (states,).
        """
        free = nodes < (period + 1) * self.problem.regions
        moves = self._joint_moves(nodes[free])
        under_way = np.broadcast_to(nodes[~free], (len(moves), len(nodes) - free.sum()))
        following = self.stages[period + 1].number(np.hstack([self._head[moves], under_way]))
        worth = self._gain[moves].sum(axis=1) + next_values[following]
        # Of equal moves, those that hold come first.
        order = np.lexsort((-self.links.kind[moves].sum(axis=1), -worth))
        outcomes = (
            (rows, chances_of_best(self.links, moves[rows]))
            for rows in (self._sets_of_orders(moves, order) if period == 0 else [order])
        )
        rows, chances = max(outcomes, key=lambda outcome: worth[outcome[0]] @ outcome[1])
        made = rows[chances > 0]
        policy = Policy(moves[made], chances[chances > 0], following[made])
        return float(worth[made] @ policy.chances), policy

    def _joint_moves(self, nodes: Ints) -> Ints:
        """A row of links for each way to move the trucks at these nodes."""
        moves = np.zeros((1, 0), dtype=np.int64)
        for node, trucks in zip(*np.unique(nodes, return_counts=True), strict=True):
            first, end = np.searchsorted(self._tail, (node, node + 1))
            here = first + _multisets(int(end - first), int(trucks))
            shared = (here[:, 1:] == here[:, :-1]) & (self.links.kind[here[:, 1:]] == Kind.BOOKED)
            here = here[~shared.any(axis=1)]
            moves = np.hstack([np.repeat(moves, len(here), axis=0), np.tile(here, (len(moves), 1))])
        return moves

    def _sets_of_orders(self, moves: Ints, order: Ints) -> Iterator[Ints]:
        """The first period's moves, grouped by the orders that go out before its loads come in.

        A truck that is ordered to hold may still take an unbooked load.
        """
        unbooked = self.links.kind[moves] == Kind.FORECAST
        holds = np.flatnonzero(self.links.kind == Kind.HOLD)
        orders = np.sort(np.where(unbooked, holds[self.links.origin[moves]], moves), axis=1)
        group = np.unique(orders, axis=0, return_inverse=True)[1][order]
        best_sure = np.flatnonzero(~unbooked[order].any(axis=1))[0]
        for promising in dict.fromkeys(group[: best_sure + 1].tolist()):
            yield order[group == promising]
