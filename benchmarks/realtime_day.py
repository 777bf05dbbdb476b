"""A busy day for the real-time benchmark: every truck and load at a spot and a time of its own."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.realtime_changes import START
from dva_pipeline.simulation.carriers import Profile, generate_carrier

_SCATTER_DEGREES = 0.35
_TRAILERS = ["van"] * 7 + ["reefer"] * 2 + ["flatbed"]


def write_day(folder: Path, trucks: int) -> list[Path]:
    """The files of a generated carrier's last weeks, and of as many open loads as trucks."""
    rng = np.random.default_rng(0)
    regions = min(max(trucks // 20, 20), 300)
    carrier = generate_carrier(
        Profile(regions=regions, trucks=trucks, history_days=21, future_days=1)
    )
    past = carrier.loads.filter(pl.col("pickup_at") < START - timedelta(hours=12))
    frames = {
        "regions": carrier.regions,
        "moves": carrier.moves.filter(pl.col("depart_at") < START),
        "past_loads": past,
        "loads": _open_loads(past.sample(trucks, seed=0), carrier.regions, rng),
        "trucks": _fleet(past["destination"].sample(trucks, seed=1), carrier.regions, rng),
    }
    for name, frame in frames.items():
        frame.write_parquet(folder / f"{name}.parquet")
    return [folder / f"{name}.parquet" for name in frames]


def _open_loads(
    like: pl.DataFrame, regions: pl.DataFrame, rng: np.random.Generator
) -> pl.DataFrame:
    count = len(like)
    pickup = rng.uniform(1, 16, count)
    return pl.DataFrame(
        {
            "load_id": [f"open-{number}" for number in range(count)],
            **_spots(like["origin"], regions, rng, "origin", "origin_"),
            **_spots(like["destination"], regions, rng, "destination", "destination_"),
            "booked_at": START - timedelta(hours=2),
            "pickup_at": _times(pickup),
            "pickup_by": _times(pickup + rng.choice([2, 4, 6], count)),
            "revenue": like["revenue"],
            "equipment": rng.choice(_TRAILERS, count),
        }
    )


def _fleet(near: pl.Series, regions: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    count = len(near)
    return pl.DataFrame(
        {
            "truck_id": [f"truck-{number}" for number in range(count)],
            **_spots(near, regions, rng, "location", ""),
            "as_of": START - timedelta(minutes=1),
            "available_at": _times(rng.uniform(-4, 10, count)),
            "equipment": rng.choice(_TRAILERS, count),
        }
    )


def _spots(
    near: pl.Series, regions: pl.DataFrame, rng: np.random.Generator, name: str, prefix: str
) -> dict[str, Any]:
    centres = near.to_frame("region").join(regions, on="region", maintain_order="left")
    scattered = {
        prefix + axis: centres[axis] + rng.normal(0, _SCATTER_DEGREES, len(near))
        for axis in ("lat", "lon")
    }
    return {name: [f"{name} {number}" for number in range(len(near))], **scattered}


def _times(hours: np.ndarray) -> list[datetime]:
    return [START + timedelta(minutes=round(hour * 60)) for hour in hours]
