"""The day's plan, kept up to date: it takes news, lets time pass, and gives its tables."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.domain.records import conform
from dva_pipeline.domain.tables import PLAN_TABLES
from dva_pipeline.planning.core.arrays import NONE, Bools, Ints, distinct
from dva_pipeline.planning.core.clock import SECOND
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.dispatch.board import Board, Revision, firm_jobs, firm_loads
from dva_pipeline.planning.dispatch.changes import changes_table, instructions_in_words
from dva_pipeline.planning.dispatch.departures import departed, moved_on
from dva_pipeline.planning.dispatch.offers import COUNTED, NOT_OFFERED, offer_loads
from dva_pipeline.planning.dispatch.records import News, Records, row_numbers
from dva_pipeline.planning.dispatch.ways import Terms
from dva_pipeline.planning.outputs.checker import plan_faults, refuse_faults
from dva_pipeline.planning.outputs.plan_tables import dispatch_table
from dva_pipeline.planning.outputs.prices import load_prices
from dva_pipeline.planning.outputs.reasons import load_decisions
from dva_pipeline.planning.travel.itineraries import Itineraries, Jobs

_DISPATCH = PLAN_TABLES["dispatch"].schema


class Desk:
    """Firm loads are matched on the board. Later ones are in the values, and ride along."""

    def __init__(
        self,
        records: Records,
        terms: Terms,
        jobs: Jobs,
        firm: Bools,
        standing: pl.DataFrame | None = None,
    ) -> None:
        self.records, self.terms = records, terms
        self.planned = Itineraries.of(records.problem, jobs)
        self.firm = firm_loads(self.planned, firm)
        self.standing = _DISPATCH.to_frame() if standing is None else standing  # departed legs
        self.present = np.ones(len(records.trucks), dtype=bool)
        self.open = np.ones(len(records.loads), dtype=bool)
        self._board: Board | None = None

    @property
    def board(self) -> Board:
        if self._board is None:
            self._board = Board.of(self.planned, self.terms, self.firm, self.present)
        return self._board

    def use_board(self, board: Board) -> None:
        self._board = board

    def at(self, moment: datetime) -> "Desk":
        """The same plan at a later time, without the trucks and loads that have dropped out."""
        records, jobs = self.records, self.planned.jobs
        now = (moment - records.clock.start).total_seconds() / 3600
        if now < records.clock.now - SECOND:
            zone = records.settings.zone
            raise DvaError(
                f"The plan stands at {records.now.astimezone(zone):%Y-%m-%d %H:%M}, and cannot go "
                f"back to {moment.astimezone(zone):%Y-%m-%d %H:%M}.\n"
                "Choose a later time, or plan the day afresh with `dva run --at`."
            )
        truck, fleet, loaded = departed(self.planned, now)
        left, _, _ = records.revised(News(moved_on(records.trucks, records.problem, truck, fleet)))
        waiting = self.open & ~loaded & (records.problem.loads.pickup_by >= now - SECOND / 2)
        moved, still_open = np.isin(jobs.truck, truck), np.append(waiting, False)[jobs.load]
        jobs = jobs[np.where(jobs.load == NONE, ~moved, still_open)]
        load_number = np.append(waiting.cumsum() - 1, NONE)
        jobs = replace(
            jobs, truck=(self.present.cumsum() - 1)[jobs.truck], load=load_number[jobs.load]
        )
        later = replace(
            left,
            clock=replace(records.clock, now=now),
            trucks=left.trucks.filter(self.present),
            loads=left.loads.filter(waiting),
        )
        return Desk(later, self.terms, jobs, self.firm[waiting], self._legs_before(later.now))

    def _legs_before(self, moment: datetime) -> pl.DataFrame:
        left = self.dispatch().filter(pl.col("depart_at") < moment)
        return left.filter((pl.col("action") != "hold").any().over("truck_id"))

    def change_threshold(self, threshold: float) -> None:
        """The next news is weighed with this threshold, and so is what the old one held back."""
        settings = self.records.settings
        if threshold != settings.plan.change_threshold:
            plan = settings.plan.model_copy(update={"change_threshold": threshold})
            board = self.board
            self.records = replace(
                self.records, settings=settings.model_copy(update={"plan": plan})
            )
            board.change_threshold(self.records.problem)

    def apply(self, news: News) -> pl.DataFrame:
        """Replan after news, and list the trucks whose instructions change."""
        board, before, were_present = self.board, self.planned, self.present
        self.records, truck, load = self.records.revised(news)
        problem = self.records.problem
        lost = row_numbers(problem.truck_ids, news.lost)
        gone = row_numbers(problem.load_ids, news.gone)
        self.present = _revised(self.present, len(problem.fleet), truck, lost)
        self.open = _revised(self.open, len(problem.loads), load, gone)
        upset = np.r_[truck, lost, before.jobs.truck[np.isin(before.jobs.load, np.r_[load, gone])]]

        load = load[~self._rides_on(before, problem, load)]
        beyond = problem.load_period[load] >= problem.clock.horizon
        beyond &= ~problem.loads.committed[load]
        revision = Revision(truck, lost, load[~beyond], np.r_[gone, load[beyond]])
        upset = distinct(upset, self._replan(board, revision, upset))
        self._offer_later_loads(before, upset)

        told = distinct(upset, _reassigned(before, self.planned))
        was = instructions_in_words(before, were_present, told)
        now = instructions_in_words(self.planned, self.present, told)
        return changes_table(problem.truck_ids.gather(told), was, now)

    def _replan(self, board: Board, revision: Revision, upset: Ints) -> Ints:
        """Take the board's new routes, and give the trucks that they are for.

        Such a truck keeps its provisional loads if it ends up in the same region as before.
        """
        before, problem, jobs = self.planned, self.records.problem, self.planned.jobs
        old_ends = _end_regions(before.problem, firm_jobs(jobs, self.firm), len(problem.fleet))
        made_firm = revision.load[~np.isin(revision.load, np.flatnonzero(self.firm))]
        jobs = jobs[self.present[jobs.truck] & ~np.isin(jobs.load, np.r_[revision.gone, made_firm])]
        routes = board.revise(before.without(upset, problem), jobs, revision)
        board.hand_over(routes)
        self.firm = board.firm
        if len(routes.driven.jobs) < len(routes.jobs):
            self._board = None  # it counts on a reload that was left out

        redone = distinct(upset, routes.touched)
        jobs = jobs[np.isin(jobs.truck, redone)]
        later = (jobs.load != NONE) & ~np.append(self.firm, False)[jobs.load]
        same_end = _end_regions(problem, routes.jobs, len(old_ends)) == old_ends
        kept = ~np.isin(jobs.truck, routes.touched) | (later & same_end[jobs.truck])
        self.planned = before.without(redone, problem)
        self.planned.add(Jobs.join([routes.jobs, jobs[kept]]))
        return routes.touched

    def _rides_on(self, before: Itineraries, problem: Problem, load: Ints) -> Bools:
        """Which changed loads keep their provisional trucks: the same trip, at no lower a price."""
        riding = np.isin(load, np.flatnonzero(~self.firm & (before.carrier != NONE)))
        old, new = before.problem.loads[load[riding]], problem.loads[load[riding]]
        was, now = before.problem.geography.region_of, problem.geography.region_of
        same = (was[old.origin] == now[new.origin]) & (was[old.destination] == now[new.destination])
        same &= before.problem.load_period[load[riding]] == problem.load_period[load[riding]]
        riding[riding] = same & (new.revenue >= old.revenue) & ~new.committed
        return riding

    def _offer_later_loads(self, before: Itineraries, touched: Ints) -> None:
        """Loads that lost their provisional trucks go to any truck, and freed trucks look again."""
        planned, problem = self.planned, self.records.problem
        periods, threshold = range(problem.clock.horizon), problem.settings.plan.change_threshold
        later, had_truck = self.open & ~self.firm, np.zeros(len(self.open), dtype=bool)
        had_truck[: len(before.carrier)] = before.carrier != NONE
        if not later.any():
            return
        freed = distinct(touched, _reassigned(before, planned))
        everyone = np.flatnonzero(self.present)
        for loads, trucks in ((later & had_truck, everyone), (later, freed[self.present[freed]])):
            standing = np.where(loads, COUNTED, NOT_OFFERED)
            offer_loads(planned, self.terms.margins, standing, periods, trucks, threshold)

    def dispatch(self) -> pl.DataFrame:
        """Every truck's legs, those that have left included. The checker sees the others first."""
        records = self.records
        trucks, loads = records.trucks.filter(self.present), records.loads.filter(self.open)
        legs = conform(dispatch_table(self.planned, self.terms.margins), _DISPATCH)
        legs = legs.join(trucks, on="truck_id", how="semi")
        refuse_faults(
            plan_faults(legs, trucks, loads, records.distances, records.now, records.settings)
        )
        on_the_road = pl.col("truck_id").is_in(self.standing["truck_id"].implode())
        return (
            pl.concat(
                [
                    self.standing,
                    legs.filter(~on_the_road | (pl.col("action") != "hold")).sort("leg"),
                ]
            )
            .sort("truck_id", maintain_order=True)
            .with_columns(leg=pl.int_range(1, pl.len() + 1).over("truck_id"))
        )

    def load_decisions(self) -> pl.DataFrame:
        """For the loads that have not left. Call it on a desk that has had no news since `at`."""
        prices = load_prices(self.planned, self.board)
        return load_decisions(
            self.records.problem,
            prices,
            self.planned.carrier,
            self.firm,
            self.records.loads["equipment"],
        )


def _revised(marks: Bools, length: int, come: Ints, go: Ints) -> Bools:
    marks = np.pad(marks, (0, length - len(marks)))
    marks[come], marks[go] = True, False
    return marks


def _end_regions(problem: Problem, jobs: Jobs, trucks: int) -> Ints:
    """The region in which these jobs leave each truck."""
    place = problem.fleet.place.copy()
    delivery = np.append(problem.loads.destination, NONE)[jobs.load]
    place[jobs.truck] = np.where(jobs.load == NONE, jobs.place, delivery)
    return np.pad(
        problem.geography.region_of[place], (0, trucks - len(place)), constant_values=NONE
    )


def _reassigned(before: Itineraries, after: Itineraries) -> Ints:
    """The trucks that gain or lose a load."""
    was = np.pad(
        before.carrier, (0, len(after.carrier) - len(before.carrier)), constant_values=NONE
    )
    moved = was != after.carrier
    return np.setdiff1d(np.r_[was[moved], after.carrier[moved]], [NONE])
