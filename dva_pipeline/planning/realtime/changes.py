"""The `changes` table: what each truck was told, and what it is told now."""

import numpy as np
import polars as pl

from dva_pipeline.planning.arrays import NONE, Bools, Ints
from dva_pipeline.planning.itineraries import Itineraries
from dva_pipeline.planning.network import Kind

_ABSENT = "not in the fleet"


def instructions_in_words(planned: Itineraries, present: Bools, truck: Ints) -> list[str]:
    """For each of these trucks, the legs that have not left yet."""
    problem = planned.problem
    told: dict[int, list[str]] = {}
    here = truck[np.pad(present, (0, len(truck)))[truck]]
    legs = (
        Itineraries.of(problem, planned.jobs[np.isin(planned.jobs.truck, here)]).finished().legs()
    )
    legs = legs[np.isin(legs.truck, here) & (legs.kind != Kind.HOLD)]
    for driver, load, place in zip(
        *(x.tolist() for x in (legs.truck, legs.load, legs.destination)), strict=True
    ):
        action = "empty" if load == NONE else f"load {problem.load_ids[load]}"
        told.setdefault(driver, []).append(f"{action} to {problem.geography.names[place]}")
    idle = set(here.tolist())
    return [
        ", then ".join(told.get(driver, ["hold" if driver in idle else _ABSENT]))
        for driver in truck.tolist()
    ]


def changes_table(truck_ids: pl.Series, before: list[str], after: list[str]) -> pl.DataFrame:
    words = {"truck_id": truck_ids, "before": before, "after": after}
    table = pl.DataFrame(words, schema=dict.fromkeys(words, pl.String))
    return table.filter(pl.col("before") != pl.col("after")).sort("truck_id")
