"""Play one world in the outside referee and in `dva backtest`, and compare the two scores.

    python -m benchmarks.agreement [--world small] [--model learned] [--days 42]

A world of the road, such as `regional`, is replayed on three seeds, since its docks are random.
"""

import argparse
import importlib
import json
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from benchmarks.measuring import SHARED
from benchmarks.worlds import read_world
from dva_pipeline.ingest import ingest_files, init_workspace
from dva_pipeline.jobs.backtest import Backtest
from dva_pipeline.storage.workspace import Workspace

ROAD_SHARES = ("on_time", "uncovered", "home_on_time")


def refereed(world: Path, model: str, days: int, referee: str = "referee") -> dict:
    command = [sys.executable, SHARED / referee / "referee.py", world, "--days", str(days)]
    done = subprocess.run([*command, "--model", model], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def backtested(world: Path, model: str, days: int) -> dict:
    start = read_world(world).start
    with tempfile.TemporaryDirectory() as folder:
        init_workspace(Path(folder))
        workspace = Workspace.open(folder)
        ingest_files(workspace, sorted(world.glob("*.csv*")))
        comparison = Backtest(workspace, start, start + timedelta(days=days - 1), [model]).run()
    return comparison.summary.filter(policy=model).row(0, named=True)


def backtested_on_the_road(world: Path, model: str, days: int, seed: int) -> dict:
    """As the road's README says: without the true dock times, and with three hours to answer."""
    sys.path.insert(0, str(SHARED / "road"))
    settings = importlib.import_module("referee").SETTINGS + f"\n[plan]\nseed = {seed}\n"
    start = date.fromisoformat(json.loads((world / "world.json").read_text())["start"])
    future = pl.read_csv(world / "future_loads.csv.gz", try_parse_dates=True)
    future = future.drop("loading_hours", "unloading_hours").with_columns(
        respond_by=pl.when(~pl.col("committed")).then(pl.col("booked_at") + timedelta(hours=3))
    )
    with tempfile.TemporaryDirectory() as folder:
        root = init_workspace(Path(folder))
        (root / "dva.toml").write_text(settings)
        future.write_csv(root / "loads.csv", datetime_format="%Y-%m-%d %H:%M:%S")
        files = [file for file in sorted(world.glob("*.csv*")) if "future" not in file.name]
        workspace = Workspace.open(root)
        ingest_files(workspace, [*files, root / "loads.csv"])
        comparison = Backtest(workspace, start, start + timedelta(days=days - 1), [model], 3).run()
    row = comparison.summary.filter(policy=model).row(0, named=True)
    return row | {f"percent_{share}": 100 * row[f"{share}_share"] for share in ROAD_SHARES}


def on_the_road(world: Path, model: str, days: int, scorers: list[str]) -> None:
    def show(name: str, score: dict) -> None:
        shares = " | ".join(f"{score[f'percent_{share}']:.1f}" for share in ROAD_SHARES)
        print(f"| {name} | {score['profit_per_truck_week']:,.0f} | {shares} |", flush=True)

    print("| scorer | profit a truck-week | % on time | % uncovered | % home on time |")
    print("| --- | ---: | ---: | ---: | ---: |")
    if "backtest" in scorers:
        for seed in range(3):
            show(f"dva backtest, seed {seed}", backtested_on_the_road(world, model, days, seed))
    if "referee" in scorers:
        show("referee", refereed(world, model, days, "road"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--world", default="small", help="a world's name, or its folder")
    parser.add_argument("--model", default="learned")
    parser.add_argument("--days", type=int, help="default: 42, or 28 on the road")
    parser.add_argument("--only", choices=("backtest", "referee"))
    options = parser.parse_args()
    if not (SHARED / "referee").is_dir():
        print(f"Skipped: there is no referee in {SHARED}.")
        return
    scorers = [options.only] if options.only else ["backtest", "referee"]
    if (road := SHARED / "road" / "worlds" / Path(options.world).name).is_dir():
        on_the_road(road, options.model, options.days or 28, scorers)
        return
    world = (
        Path(options.world) if Path(options.world).is_dir() else SHARED / "worlds" / options.world
    )
    print("| scorer | profit | % of bound | loads carried |\n| --- | ---: | ---: | ---: |")
    for name in scorers:
        play = backtested if name == "backtest" else refereed
        score = play(world, options.model, options.days or 42)
        figures = "{profit:,.0f} | {percent_of_bound:.2f} | {loads_carried:,}".format(**score)
        print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
