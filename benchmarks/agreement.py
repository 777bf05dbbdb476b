"""Play one world in the outside referee and in `dva backtest`, and compare the two scores.

python -m benchmarks.agreement [--world small] [--model learned] [--days 42]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

from benchmarks.measuring import SHARED
from benchmarks.worlds import read_world
from dva_pipeline.ingest import ingest_files, init_workspace
from dva_pipeline.jobs.backtest import Backtest
from dva_pipeline.storage.workspace import Workspace


def refereed(world: Path, model: str, days: int) -> dict:
    command = [sys.executable, SHARED / "referee" / "referee.py", world, "--days", str(days)]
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--world", default="small", help="a world's name, or its folder")
    parser.add_argument("--model", default="learned")
    parser.add_argument("--days", type=int, default=42)
    options = parser.parse_args()
    if not (SHARED / "referee").is_dir():
        print(f"Skipped: there is no referee in {SHARED}.")
        return
    world = (
        Path(options.world) if Path(options.world).is_dir() else SHARED / "worlds" / options.world
    )
    print("| scorer | profit | % of bound | loads carried |\n| --- | ---: | ---: | ---: |")
    for name, play in (("dva backtest", backtested), ("referee", refereed)):
        score = play(world, options.model, options.days)
        figures = "{profit:,.0f} | {percent_of_bound:.2f} | {loads_carried:,}".format(**score)
        print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
