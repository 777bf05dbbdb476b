"""Generated carriers as the referee's world folders, and those folders as carriers."""

import gzip
import json
from datetime import UTC, date, datetime, time
from pathlib import Path

import polars as pl

from dva_pipeline.domain.settings import Settings
from dva_pipeline.simulation.carriers import Carrier

_CLOCK = "%Y-%m-%d %H:%M:%S"


def write_world(carrier: Carrier, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    settings = Settings()
    facts = {
        "start": carrier.start.isoformat(),
        "days": carrier.future_days,
        "cost_per_mile": settings.costs.loaded_per_mile,
        "miles_per_day": settings.travel.miles_per_day,
        "circuity": settings.travel.circuity,
    }
    (folder / "world.json").write_text(json.dumps(facts, indent=1))
    past = pl.col("pickup_at").dt.date() < carrier.start
    files = {
        "regions.csv": carrier.regions,
        "trucks.csv": carrier.trucks.drop("as_of"),
        "moves.csv.gz": carrier.moves,
        "past_loads.csv.gz": carrier.loads.filter(past),
        "future_loads.csv.gz": carrier.loads.filter(~past),
    }
    for name, frame in files.items():
        text = frame.write_csv(datetime_format=_CLOCK).encode()
        (folder / name).write_bytes(gzip.compress(text, 1) if name.endswith(".gz") else text)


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
