"""Seeded random markets, with their moves worked out apart from the code under test."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from dva_pipeline.planning.values.usual_week import expected_loads
from tests.planning import cases


class Move(NamedTuple):
    kind: str  # booked, forecast or empty, which includes holding
    period: int
    origin: int
    destination: int
    arrival: int
    loads: float
    gain: float


@dataclass(frozen=True)
class Market:
    horizon: int
    mileposts: list
    trucks: list  # (period, region)
    booked: list  # (period, origin, destination, contribution)
    lanes: dict  # (origin, destination) to (contribution, unbooked loads in each period)
    salvage: np.ndarray

    @property
    def regions(self):
        return range(len(self.mileposts))

    def miles(self, origin, destination):
        return abs(self.mileposts[origin] - self.mileposts[destination])

    def move(self, kind, period, origin, destination, loads, gain):
        days = max(1, math.ceil(self.miles(origin, destination) / 500))
        return Move(kind, period, origin, destination, period + days, loads, gain)

    def empties(self, period):
        return [
            self.move("empty", period, i, j, math.inf, -self.miles(i, j))
            for i in self.regions
            for j in self.regions
        ]

    def moves(self):
        moves = [self.move("booked", t, i, j, 1, gain) for t, i, j, gain in self.booked]
        for period in range(self.horizon):
            moves += self.empties(period)
            moves += [
                self.move("forecast", period, *lane, rates[period], gain)
                for lane, (gain, rates) in self.lanes.items()
                if rates[period]
            ]
        return moves

    def problem(self, model, options=None, **plan):
        names = "ABCDEFG"
        problem = cases.problem(
            [cases.truck(f"T{n}", names[i], free=24 * t) for n, (t, i) in enumerate(self.trucks)],
            [
                cases.load(f"L{n}", names[i], names[j], gain + self.miles(i, j), pickup=24 * t + 1)
                for n, (t, i, j, gain) in enumerate(self.booked)
            ],
            [(names[i], names[j], *lane) for (i, j), lane in self.lanes.items()],
            mileposts=dict(zip(names, self.mileposts, strict=False)),
            using=cases.settings(model, {model: options or {}}, horizon_days=self.horizon, **plan),
        )
        last_cycle = expected_loads(problem)[-7 if self.horizon >= 7 else -1 :]
        usual_week = last_cycle[(np.arange(7) - self.horizon) % len(last_cycle)]
        return replace(problem, salvage=self.salvage, usual_week=usual_week)


def random_market(seed, regions=4, trucks=6, horizon=4, booked=5, most_loads=1.0, whole=False):
    """Trips take one to three days. Some trucks are under way, and some loads are booked ahead."""
    rng = np.random.default_rng(seed)

    def rates():
        drawn = np.append(0, rng.uniform(0.1, most_loads, horizon - 1))
        return drawn.round(0 if whole else 2).tolist()

    lanes = [(i, j) for i in range(regions) for j in range(regions) if i != j]
    days_left = np.arange(horizon + 8)[::-1, None]
    return Market(
        horizon,
        mileposts=[0, 310, 730, 1140, 190, 890, 570][:regions],
        trucks=[(int(rng.choice([0, 0, 0, 1, 2])), rng.integers(regions)) for _ in range(trucks)],
        booked=[
            (int(rng.choice([0, 0, 1, horizon - 1])), *rng.choice(lanes), rng.integers(-100, 900))
            for _ in range(booked)
        ],
        lanes={lane: (int(rng.integers(50, 900)), rates()) for lane in lanes if rng.random() < 0.8},
        salvage=100.0 * days_left + rng.integers(0, 400, (horizon + 8, regions)),
    )


def best_of(columns, supply):
    """The optimum of an LP, by SciPy. A column is (gain, bound, {row: coefficient})."""
    rows = list({row for *_, entries in columns for row in entries} | set(supply))
    matrix = [[entries.get(row, 0) for *_, entries in columns] for row in rows]
    result = linprog(
        [-gain for gain, *_ in columns],
        A_eq=matrix,
        b_eq=[supply.get(row, 0) for row in rows],
        bounds=[(0, None if bound == math.inf else bound) for _, bound, _ in columns],
    )
    assert result.success
    return -result.fun


def flow_column(move, gain=None, bound=None):
    ends = {(move.period, move.origin): 1, (move.arrival, move.destination): -1}
    return move.gain if gain is None else gain, move.loads if bound is None else bound, ends


def exit_columns(market, end_effect):
    """Eq. 7 to 10. The bounded kind is for whole loads, and horizons under a week."""
    daily = max((market.salvage[0] - market.salvage[7]).mean() / 7, 0)
    loads = Counter()
    for move in market.moves():
        loads[move.period, move.origin] += (
            move.loads * (move[2:4] in market.lanes) if move.kind != "empty" else 0
        )
    columns = []
    for period in range(market.horizon, len(market.salvage)):
        for region in market.regions:
            value = 0 if end_effect == "naive" else market.salvage[period, region]
            if end_effect == "bounded-salvage":
                columns.append((value, loads[market.horizon - 1, region], {(period, region): 1}))
                value -= daily
            columns.append((value, math.inf, {(period, region): 1}))
    return columns


def network_optimum(market, end_effect="salvage"):
    columns = [flow_column(move) for move in market.moves()] + exit_columns(market, end_effect)
    return best_of(columns, Counter(market.trucks))
