"""The `changes` table: what each truck was told, and what it is told now."""

import numpy as np
import polars as pl

from dva_pipeline.planning.core.arrays import NONE, Bools, Ints
from dva_pipeline.planning.travel.itineraries import Itineraries
from dva_pipeline.planning.travel.trips import due_home


def instructions_in_words(planned: Itineraries, present: Bools, truck: Ints) -> list[str]:
    """For each of these trucks, what it has not left for yet. Deadheads go without saying."""
    problem, fleet, names = planned.problem, planned.fleet, planned.problem.geography.names
    here = truck[np.isin(truck, np.flatnonzero(present))]
    told: dict[int, list[str]] = {driver: [] for driver in here.tolist()}
    jobs = planned.jobs[np.isin(planned.jobs.truck, here)]
    for driver, load, place in np.c_[jobs.truck, jobs.load, jobs.place].tolist():
        if load != NONE:
            start, end = (
                names[int(at[load])] for at in (problem.loads.origin, problem.loads.destination)
            )
            told[driver].append(f"load {problem.load_ids[load]} from {start} to {end}")
        elif driver not in planned.carrier:
            told[driver].append(f"empty to {names[place]}")
    for driver in here[(due_home(fleet) & (fleet.place != fleet.home))[here]].tolist():
        told[driver].append(f"home to {names[int(fleet.home[driver])]}")
    return [
        "; ".join(told.get(driver, ["not in the fleet"])) or "hold" for driver in truck.tolist()
    ]


def changes_table(truck_ids: pl.Series, before: list[str], after: list[str]) -> pl.DataFrame:
    rows = sorted(row for row in zip(truck_ids, before, after, strict=True) if row[1] != row[2])
    return pl.DataFrame(
        rows, dict.fromkeys(("truck_id", "before", "after"), pl.String), orient="row"
    )
