"""The frames that the day's problem is built from, and the news that changes them."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from dva_pipeline.history import LOADS, TRUCKS
from dva_pipeline.planning.arrays import Floats, Ints
from dva_pipeline.planning.build import problem_from_frames
from dva_pipeline.planning.clock import Clock
from dva_pipeline.planning.geography import great_circle_miles
from dva_pipeline.planning.problem import Problem
from dva_pipeline.settings import Settings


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
        """With the news's rows, and where those are. No other row changes its number."""
        trucks, truck = _upserted(self.trucks, self.placed(news.trucks, "", "home_"), "truck_id")
        ends = "origin_", "destination_"
        loads, load = _upserted(self.loads, self.placed(news.loads, *ends), "load_id")
        return replace(self, trucks=trucks, loads=loads), truck, load

    def placed(self, rows: pl.DataFrame, *prefixes: str) -> pl.DataFrame:
        """A place in a region that the night had no value for joins the nearest one that it had."""
        names, centres = self.regions["region"], self.regions.select("lat", "lon").to_numpy().T
        for prefix in prefixes if rows.height else ():
            region, lat, lon = (rows[prefix + part] for part in ("region", "lat", "lon"))
            strange = (
                lat.is_not_null() & ~region.is_in(names.implode()).fill_null(False)
            ).arg_true()
            if len(strange):
                points = (axis.gather(strange).to_numpy()[:, None] for axis in (lat, lon))
                nearest = names.gather(great_circle_miles(*points, *centres).argmin(axis=1))
                rows = rows.with_columns(region.clone().scatter(strange, nearest))
        return rows


def row_numbers(ids: pl.Series, wanted: tuple[str, ...]) -> Ints:
    return np.flatnonzero(ids.is_in(wanted).to_numpy()) if wanted else np.zeros(0, dtype=np.int64)


def _upserted(frame: pl.DataFrame, rows: pl.DataFrame, key: str) -> tuple[pl.DataFrame, Ints]:
    if rows.is_empty():
        return frame, np.zeros(0, dtype=np.int64)
    numbered = frame.select(key).with_row_index()
    found = rows.select(key).join(numbered, on=key, how="left", maintain_order="left")["index"]
    is_new = found.is_null().to_numpy()
    at = np.where(is_new, len(frame) + is_new.cumsum() - 1, found.fill_null(0).to_numpy())
    source = np.arange(len(frame) + is_new.sum())
    source[at] = len(frame) + np.arange(len(rows))
    return pl.concat([frame, rows.select(frame.columns)])[source], at
