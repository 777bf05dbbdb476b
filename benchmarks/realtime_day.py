"""A busy day for the real-time benchmark: every truck and load at a spot and a time of its own."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from dva_pipeline.ingest import ingest_files, init_workspace
from dva_pipeline.jobs.nightly import run_night
from dva_pipeline.simulation.carriers import Profile, generate_carrier
from dva_pipeline.storage.workspace import Workspace

START = datetime(2026, 9, 14, 6, tzinfo=UTC)
_SCATTER_DEGREES = 0.35
_TRAILERS = ["van"] * 7 + ["reefer"] * 2 + ["flatbed"]


def planned_workspace(folder: Path, trucks: int, model: str, later: float = 0.0) -> Workspace:
    """A generated carrier's last weeks, and as many open loads as trucks, planned.

    `later` is the share of those loads that is for the two days after the first.
    """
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
        "loads": _open_loads(past.sample(trucks, seed=0), carrier.regions, later, rng),
        "trucks": _fleet(past["destination"].sample(trucks, seed=1), carrier.regions, rng),
    }
    init_workspace(folder)
    for name, frame in frames.items():
        frame.write_parquet(folder / f"{name}.parquet")
    workspace = Workspace.open(folder)
    ingest_files(workspace, [folder / f"{name}.parquet" for name in frames])
    run_night(workspace, START.date(), model=model)
    return workspace


def _open_loads(
    like: pl.DataFrame, regions: pl.DataFrame, later: float, rng: np.random.Generator
) -> pl.DataFrame:
    count = len(like)
    pickup = rng.uniform(1, 16, count) + 24 * (rng.random(count) < later) * rng.integers(
        1, 3, count
    )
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
