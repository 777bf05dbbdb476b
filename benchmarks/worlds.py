"""The referee's world folders, as carriers."""

import json
from datetime import UTC, date, datetime, time
from pathlib import Path

import polars as pl

from dva_pipeline.simulation.carriers import Carrier


def read_world(folder: Path) -> Carrier:
    def read(name: str) -> pl.DataFrame:
        frame = pl.read_csv(folder / name, try_parse_dates=True)
        return frame.with_columns(pl.col(pl.Datetime).dt.replace_time_zone("UTC"))

    facts = json.loads((folder / "world.json").read_text())
    start = date.fromisoformat(facts["start"])
    return Carrier(
        start=start,
        future_days=facts["days"],
        regions=read("regions.csv").sort("region"),
        loads=pl.concat([read("past_loads.csv.gz"), read("future_loads.csv.gz")]).sort("load_id"),
        moves=read("moves.csv.gz"),
        trucks=read("trucks.csv").with_columns(as_of=datetime.combine(start, time(5), UTC)),
    )
