"""The frames that the day's problem is built from, and the news that changes them."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import TypeVar

import numpy as np
import polars as pl

from dva_pipeline.domain.records import LOADS, TRUCKS
from dva_pipeline.domain.settings import Settings
from dva_pipeline.geo.distance import great_circle_miles
from dva_pipeline.planning.core.arrays import NONE, Floats, Ints, Rows
from dva_pipeline.planning.core.build import fleet_rows, load_rows, problem_from_frames
from dva_pipeline.planning.core.clock import Clock
from dva_pipeline.planning.core.geography import places_in
from dva_pipeline.planning.core.problem import Problem

_Table = TypeVar("_Table", bound=Rows)


@dataclass(frozen=True)
class News:
    """New or changed rows, and the ids of the trucks and loads that are no longer there."""

    trucks: pl.DataFrame = field(default_factory=TRUCKS.to_frame)
    loads: pl.DataFrame = field(default_factory=LOADS.to_frame)
    lost: tuple[str, ...] = ()
    gone: tuple[str, ...] = ()


@dataclass(frozen=True)
class Records:
    settings: Settings
    clock: Clock
    regions: pl.DataFrame
    distances: pl.DataFrame
    salvage: Floats
    trucks: pl.DataFrame  # each where and when it is next free
    loads: pl.DataFrame  # open, and not on the road yet

    @cached_property
    def problem(self) -> Problem:
        frames = self.regions, self.distances, self.trucks, self.loads
        return replace(
            problem_from_frames(self.clock, *frames, None, self.settings), salvage=self.salvage
        )

    @property
    def now(self) -> datetime:
        return self.clock.start + timedelta(hours=self.clock.now)

    def revised(self, news: News) -> tuple["Records", Ints, Ints]:
        """With the news's rows, and where those are. No other row or place changes its number."""
        new_trucks = self.placed(news.trucks, "", "home_")
        new_loads = self.placed(news.loads, "origin_", "destination_")
        trucks, truck = _upserted(self.trucks, new_trucks, "truck_id")
        loads, load = _upserted(self.loads, new_loads, "load_id")
        problem = self.problem
        if len(truck):
            problem = _widened(
                problem,
                new_trucks,
                places_in(new_trucks, "location", ""),
                places_in(new_trucks, "home"),
            )
            rows = fleet_rows(
                new_trucks, self.clock, problem.geography, problem.equipment_names, self.settings
            )
            problem = replace(
                problem, fleet=_put(problem.fleet, truck, rows), truck_ids=trucks["truck_id"]
            )
        if len(load):
            problem = _widened(
                problem,
                new_loads,
                places_in(new_loads, "origin"),
                places_in(new_loads, "destination"),
            )
            freight = load_rows(new_loads, self.clock, problem.geography, problem.equipment_names)
            problem = replace(
                problem, loads=_put(problem.loads, load, freight), load_ids=loads["load_id"]
            )
        records = replace(self, trucks=trucks, loads=loads)
        vars(records)["problem"] = problem  # spares building it from every row again
        return records, truck, load

    def placed(self, rows: pl.DataFrame, *prefixes: str) -> pl.DataFrame:
        """A place in a region that the night had no value for joins the nearest one that it had."""
        names = self.regions["region"]
        for prefix in prefixes if rows.height else ():
            region, lat, lon = (rows[prefix + part] for part in ("region", "lat", "lon"))
            known = set(names)
            strange = [
                at is not None and name not in known for name, at in zip(region, lat, strict=True)
            ]
            if len(row := np.flatnonzero(strange)):
                points = (axis.to_numpy()[row, None] for axis in (lat, lon))
                miles = great_circle_miles(*points, *self.regions.select("lat", "lon").to_numpy().T)
                rows = rows.with_columns(
                    region.clone().scatter(row, names.gather(miles.argmin(axis=1)))
                )
        return rows


def row_numbers(ids: pl.Series, wanted: tuple[str, ...]) -> Ints:
    return np.flatnonzero(ids.is_in(wanted).to_numpy()) if wanted else np.zeros(0, dtype=np.int64)


def _upserted(frame: pl.DataFrame, rows: pl.DataFrame, key: str) -> tuple[pl.DataFrame, Ints]:
    if rows.is_empty():
        return frame, np.zeros(0, dtype=np.int64)
    known = frame[key].is_in(rows[key].implode()).arg_true()
    row_of = dict(zip(frame[key].gather(known), known, strict=True))
    at = np.array([row_of.get(name, NONE) for name in rows[key]], dtype=np.int64)
    at[at == NONE] = len(frame) + np.arange((at == NONE).sum())
    both = pl.concat([frame, rows.select(frame.columns)])
    return (both[_sources(len(frame), at)] if len(known) else both), at


def _put(table: _Table, at: Ints, rows: _Table) -> _Table:
    return type(table).join([table, rows])[_sources(len(table), at)]


def _sources(length: int, at: Ints) -> Ints:
    """From old rows and then new ones, those that put each new one at its place."""
    source = np.arange(max(length, at.max() + 1))
    source[at] = length + np.arange(len(at))
    return source


def _widened(problem: Problem, rows: pl.DataFrame, *places: pl.DataFrame) -> Problem:
    """The problem with these rows' places and equipment."""
    spellings = rows["equipment"].str.to_lowercase().drop_nulls()
    equipment = tuple(dict.fromkeys([*problem.equipment_names, *spellings]))
    return replace(
        problem, geography=problem.geography.with_places(*places), equipment_names=equipment
    )
