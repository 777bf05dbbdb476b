"""The engine as Python sees it: tours for one problem, and the ways to improve them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dva_pipeline.planning.core.arrays import NONE, Bools, Ints
from dva_pipeline.planning.core.plan import Jobs, Valuation
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.dispatch import search, tuning
from dva_pipeline.planning.dispatch.chains import take_load
from dva_pipeline.planning.dispatch.market import Recursion, market_of
from dva_pipeline.planning.dispatch.neighbours import Neighbours, neighbours_of
from dva_pipeline.planning.dispatch.pricing import Market
from dva_pipeline.planning.dispatch.tours import Tours, job_matrix, jobs_of, start_tours

NO_JOBS = Jobs(np.zeros(0, dtype=np.int64))
_FEW_LOADS = 8  # up to so many pieces of news each get a chain, and more are left to the search


@dataclass(frozen=True)
class Engine:
    problem: Problem
    market: Market
    tours: Tours
    near: Neighbours
    broken: Bools  # the trucks that could not keep all their jobs

    @classmethod
    def start(
        cls,
        problem: Problem,
        valuation: Valuation | None,
        recursion: Recursion | None,
        jobs: Jobs,
        standing: Jobs = NO_JOBS,
        additions_count: bool = False,
    ) -> Self:
        """Tours of these jobs. Departing from `standing` has to gain `plan.change_threshold`."""
        market = market_of(problem, jobs, valuation, recursion)
        threshold = problem.settings.plan.change_threshold
        tours, broken = start_tours(market, jobs, standing, threshold, additions_count)
        if additions_count:
            # No threshold holds a commitment back.
            waiting = problem.loads.committed & (tours.carrier == NONE)
            market.per_load["cover"][waiting] += tours.standing.threshold
        return cls(problem, market, tours, neighbours_of(problem, tuning.EFFORT), broken)

    @property
    def objective(self) -> float:
        """The tours' worth, without the weights on commitments."""
        covered = self.market.per_load["cover"][self.tours.carrier != NONE].sum()
        return float(self.tours.tally["total"][0] - covered)

    def jobs(self) -> Jobs:
        return jobs_of(self.market, self.tours)

    def take(self, loads: Ints) -> None:
        """Carry each of these loads that has no truck, if its best ejection chain gains."""
        for load in loads.tolist():
            if self.tours.carrier[load] == NONE and self.near.in_play[load]:
                take_load(self.market, self.tours, self.near, load, 0.0)

    def cover_commitments(self) -> None:
        """The dispatcher's assignments first, and each kind in the order of its deadlines."""
        loads = self.problem.loads
        order = np.lexsort((loads.last_pickup, loads.truck == NONE))
        self.take(order[loads.committed[order]])

    def give_up_losses(self) -> None:
        """Leave each committed load that would lose more than the carrier's fee for that."""
        loads = self.problem.loads
        if self.problem.settings.costs.uncovered_load is not None:
            optional = np.flatnonzero(loads.committed & (loads.truck == NONE))
            search.give_up_losses(self.market, self.tours, self.near, optional)

    def reoptimize(self, loads: Ints, trucks: Ints) -> None:
        """Make the best of these loads and trucks, and of what lies around them."""
        market, tours, near, problem = self.market, self.tours, self.near, self.problem
        loads, trucks, before = np.array(loads, np.int64), np.array(trucks, np.int64), self.jobs()
        promised, effort = problem.loads.committed[loads], near.effort
        in_turn = loads[np.lexsort((problem.loads.pickup_by[loads], ~promised))]
        if len(loads) > _FEW_LOADS:
            search.insert_each(market, tours, near, in_turn)
        self.take(in_turn if len(loads) <= _FEW_LOADS else in_turn[: promised.sum()])
        self.occupy(trucks)

        if len(problem.loads):
            greedy, margin = self.jobs(), self._mean_margin
            seeds = min(len(loads) + len(trucks), len(problem.loads))
            # A tiny fleet can afford to try everything, and one change in a large one stays quick.
            fewest = effort.fewest_steps * min(1, 50 / len(problem.fleet))
            steps = int(np.clip(effort.steps_per_load * seeds, fewest, effort.most_steps))
            tours.tally["random"] = problem.settings.plan.seed
            search.improve(market, tours, near, loads, trucks, steps, effort.temperature * margin)
            self.keep_only_gains(greedy)
            self.take(in_turn[: promised.sum()])
        self.keep_only_gains(before)
        self.finish(np.union1d(trucks, self.changed_since(before)))

    def occupy(self, trucks: Ints) -> None:
        search.occupy(self.market, self.tours, self.near, np.array(trucks, np.int64), True)

    def keep_standing(self, standing: Jobs) -> None:
        """Give each truck its standing loads again, unless taking them away beats the threshold."""
        jobs, loads = self.jobs(), standing[standing.load != NONE]
        lost = np.unique(loads.truck[self.tours.carrier[loads.load] != loads.truck])
        kept = jobs[
            ~np.isin(jobs.truck, lost) & ~np.isin(jobs.load, loads.load[np.isin(loads.truck, lost)])
        ]
        self.keep_only_gains(Jobs.join([kept, standing[np.isin(standing.truck, lost)]]))
        self.occupy(self.changed_since(jobs))

    def finish(self, trucks: Ints) -> None:
        search.occupy(self.market, self.tours, self.near, np.array(trucks, np.int64), False)

    def changed_since(self, earlier: Jobs) -> Ints:
        """The trucks whose jobs differ from those."""
        now, size = self.tours.jobs, self.tours.tour["size"]
        then, had = job_matrix(earlier, len(now), now.shape[1])
        differs = (now != then) & (np.arange(now.shape[1]) < size[:, None])
        return np.flatnonzero((size != had) | differs.any(axis=1))

    def keep_only_gains(self, earlier: Jobs) -> None:
        """Go back to those jobs, for each group of trucks whose changes together gain nothing."""
        changed, trucks = self.changed_since(earlier), len(self.problem.fleet)
        if not len(changed):
            return
        hauls = earlier[earlier.load != NONE]
        taker = self.tours.carrier[hauls.load]
        group = _components(trucks, hauls.truck[taker != NONE], taker[taker != NONE])[changed]
        order = np.argsort(group, kind="stable")
        bounds = np.r_[np.flatnonzero(np.diff(group[order], prepend=NONE)), len(order)]
        jobs, size = job_matrix(earlier, trucks)
        search.revert_losses(self.market, self.tours, jobs, size, changed[order], bounds)

    @property
    def _mean_margin(self) -> float:
        loads = self.problem.loads
        margin = loads.revenue - loads.miles * self.problem.settings.costs.loaded_per_mile
        return float(np.median(np.abs(margin)))


def _components(nodes: int, one: Ints, other: Ints) -> Ints:
    """For each node, the lowest that these edges join it to."""
    label, (one, other) = np.arange(nodes), (one[one != other], other[one != other])
    while (label[one] != label[other]).any():
        np.minimum.at(label, one, label[other])
        np.minimum.at(label, other, label[one])
        label = label[label]
    return label
