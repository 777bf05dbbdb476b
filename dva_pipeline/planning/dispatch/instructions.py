"""Jobs by the ids of their trucks and loads: to store, to carry over to another problem, to say."""

import numpy as np
import polars as pl

from dva_pipeline.planning.core.arrays import NONE, Ints
from dva_pipeline.planning.core.plan import HOME, Jobs
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.records import row_numbers

CHANGES = pl.Schema(dict.fromkeys(("truck_id", "before", "after"), pl.String))


def named(ids: pl.Series, rows: Ints) -> pl.Series:
    """The ids in those rows, with null for a negative row."""
    return ids.gather(pl.Series(rows, dtype=pl.Int64).set(pl.Series(rows < 0), None))


def job_frame(problem: Problem, jobs: Jobs) -> pl.DataFrame:
    """A job has a load, or else a place to go to, or else is a stay at home."""
    return pl.DataFrame(
        [
            problem.truck_ids.gather(jobs.truck),
            named(problem.load_ids, jobs.load),
            *(named(column, jobs.place) for column in problem.geography.places),
            pl.Series("not_before", jobs.not_before, pl.Float64),
        ]
    )


def jobs_from(frame: pl.DataFrame, problem: Problem) -> Jobs:
    """Those of the jobs whose truck, and load or place, this problem has."""
    truck = row_numbers(problem.truck_ids, frame["truck_id"])
    load = row_numbers(problem.load_ids, frame["load_id"])
    place = problem.geography.place_index(frame.select(problem.geography.places.columns))
    home = (frame["load_id"].is_null() & frame["name"].is_null()).to_numpy()
    jobs = Jobs(truck, load, np.where(home, HOME, place), frame["not_before"].to_numpy())
    return jobs[(truck != NONE) & ((load != NONE) | (jobs.place != NONE))]


def renumbered(jobs: Jobs, old: Problem, new: Problem) -> Jobs:
    """The jobs that a later problem with the same places still has."""
    truck = row_numbers(new.truck_ids, old.truck_ids)[jobs.truck]
    load = np.append(row_numbers(new.load_ids, old.load_ids), NONE)[jobs.load]
    kept = (truck != NONE) & ((load != NONE) == (jobs.load != NONE))
    return Jobs(truck, load, jobs.place, jobs.not_before)[kept]


def in_words(problem: Problem, jobs: Jobs, truck_ids: pl.Series) -> list[str]:
    """For each of these trucks, what it has not left for yet. Deadheads go without saying."""
    fleet, loads, names = problem.fleet, problem.loads, problem.geography.names
    trucks = row_numbers(problem.truck_ids, truck_ids)
    told: dict[int, list[str]] = {truck: [] for truck in trucks.tolist() if truck != NONE}
    ends = {truck: int(fleet.place[truck]) for truck in told}
    jobs = jobs[np.isin(jobs.truck, trucks)]
    hauling = set(jobs.truck[jobs.load != NONE].tolist())
    for truck, load, place in np.c_[jobs.truck, jobs.load, jobs.place].tolist():
        if load != NONE:
            start, ends[truck] = int(loads.origin[load]), int(loads.destination[load])
            lane = f"from {names[start]} to {names[ends[truck]]}"
            told[truck].append(f"load {problem.load_ids[load]} {lane}")
        elif place == HOME and ends[truck] != fleet.home[truck]:
            ends[truck] = int(fleet.home[truck])
            told[truck].append(f"home to {names[ends[truck]]}")
        elif place != HOME and truck not in hauling:
            ends[truck] = place
            told[truck].append(f"empty to {names[place]}")
    been_home = set(jobs.truck[jobs.place == HOME].tolist())
    for truck, words in told.items():
        due = np.isfinite(fleet.home_by[truck]) and truck not in been_home
        if due and ends[truck] != fleet.home[truck]:
            words.append(f"home to {names[int(fleet.home[truck])]}")
    return ["; ".join(told.get(truck, ["not in the fleet"])) or "hold" for truck in trucks.tolist()]


def changes_table(
    before: tuple[Problem, Jobs], after: tuple[Problem, Jobs], truck_ids: pl.Series | None = None
) -> pl.DataFrame:
    """What each of these trucks, or of all, was told and is told now, where the two differ."""
    if truck_ids is None:
        truck_ids = pl.concat([before[0].truck_ids, after[0].truck_ids])
    truck_ids = truck_ids.unique().sort()
    rows = zip(truck_ids, in_words(*before, truck_ids), in_words(*after, truck_ids), strict=True)
    return pl.DataFrame([row for row in rows if row[1] != row[2]], CHANGES, orient="row")
