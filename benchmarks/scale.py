"""The nightly job for a realistic carrier of 20,000 trucks, by stage, beside one of 2,000.

python -m benchmarks.scale [--keep FOLDER]
"""

import argparse
import math
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measuring import ingested, print_table
from dva_pipeline.jobs.freshness import read_known
from dva_pipeline.jobs.nightly import publish_run
from dva_pipeline.planning.core.build import build_problem
from dva_pipeline.planning.core.records import Records
from dva_pipeline.planning.dispatch.handover import hand_over
from dva_pipeline.planning.night import forecast_demand, solve_night
from dva_pipeline.planning.values.salvage import salvage_values
from dva_pipeline.simulation.carriers import Profile, RealisticProfile, generate_carrier
from dva_pipeline.storage.workspace import Workspace

SIZES = (
    RealisticProfile(regions=100, trucks=2_000, history_days=28, future_days=1, radius_miles=1500),
    RealisticProfile(regions=200, trucks=20_000, history_days=28, future_days=1, radius_miles=1500),
)

Stages = dict[str, tuple[float, int, str]]  # seconds, and the size and unit of the input


def prepare(profile: Profile, folder: Path) -> None:
    if not folder.exists():
        ingested(generate_carrier(profile), folder)


def timed_night(profile: Profile, folder: Path) -> tuple[Stages, float]:
    """Each stage's time, and the job's peak memory in gigabytes."""
    import statsmodels.api  # noqa: F401 - so that no stage pays for it

    workspace, seconds = Workspace.open(folder), {}
    settings = workspace.settings

    def timed(name: str, stage: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
        started = time.perf_counter()
        result = stage(*arguments, **named)
        seconds[name] = time.perf_counter() - started
        return result

    history = timed("read", read_known, workspace, settings.plan_time(profile.start))
    forecast = timed("forecast", forecast_demand, history, settings)
    handover = hand_over(None, history, Records.of(history, settings))
    problem = timed("build", build_problem, history, forecast, settings, handover.records)
    salvage = timed("salvage values", salvage_values, history, problem)
    night = timed("learn and plan", solve_night, history, forecast, salvage, problem, handover)
    tables = timed("check and price", night.tables)
    timed("publish", publish_run, workspace, profile.start, tables, started=time.monotonic())
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9

    fleet = len(night.problem.fleet) + len(night.problem.loads), "trucks and open loads"
    inputs = {
        "read": (len(history.moves) + len(history.loads), "records"),
        "forecast": (len(history.loads), "loads"),
        "build": (len(history.loads), "loads"),
        "salvage values": (len(history.moves), "moves"),
        "learn and plan": fleet,
        "check and price": fleet,
        "publish": (sum(map(len, tables.values())), "rows"),
    }
    return {name: (seconds[name], *inputs[name]) for name in seconds}, gigabytes


def apart(work: Callable[..., Any], *arguments: Any) -> Any:
    """The work in a new process, whose memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="make the workspaces here, or reuse them")
    keep, nights = parser.parse_args().keep, []
    with TemporaryDirectory() as scratch:
        for profile in SIZES:
            folder = (keep or Path(scratch)) / f"{profile.trucks}-trucks"
            apart(prepare, profile, folder)
            nights.append(apart(timed_night, profile, folder))

    (small, small_memory), (large, large_memory) = nights
    rows = []
    for name, (seconds, size, unit) in small.items():
        later, larger, _ = large[name]
        power = math.log(later / seconds) / math.log(larger / size)
        growth = f"{size:,} to {larger:,} {unit}"
        rows.append([name, f"{seconds:.1f} s", f"{later:.1f} s", growth, f"{power:.2f}"])
    rows.append(["peak memory", f"{small_memory:.1f} GB", f"{large_memory:.1f} GB", "", ""])
    sizes = [f"{profile.trucks:,} trucks" for profile in SIZES]
    print_table(["stage", *sizes, "input", "time grows as input to the power"], rows)


if __name__ == "__main__":
    main()
