"""Real-time dispatch: one change against solving from scratch, and the speed and truth of quotes.

python -m benchmarks.realtime [--trucks 2000] [--model assignment-stochastic]
"""

import argparse
import copy
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
from dva_pipeline.planning.outputs.desk import Desk

from benchmarks.measuring import DVA
from benchmarks.realtime_day import START, planned_workspace
from dva_pipeline.jobs.dispatcher import Dispatcher
from dva_pipeline.planning.networks.first_stage import FirstStage
from dva_pipeline.planning.networks.network import firm_network

IMPORTS = "import polars; from ortools.graph.python import min_cost_flow"


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = perf_counter()
    result = work()
    return perf_counter() - started, result


def from_scratch(desk: Desk) -> float:
    """The night's own way: from the frames to a network, OR-Tools, and each truck's jobs."""
    records = desk.records
    trucks, loads = records.trucks.filter(desk.present), records.loads.filter(desk.open)
    problem = replace(records, trucks=trucks, loads=loads).problem
    stage = FirstStage(problem, desk.firm[desk.open], desk.terms.chains)
    return stage.drivable(stage.solve(firm_network(problem, desk.terms.values)))[1].objective


def random_offer(desk: Desk, rng: np.random.Generator, hours: float) -> dict[str, Any]:
    origin, destination = (
        str(rng.choice(desk.records.loads[end].to_numpy())) for end in ("origin", "destination")
    )
    pickup_at = START + timedelta(minutes=int(rng.uniform(1, hours) * 60))
    return {
        "origin": origin,
        "destination": destination,
        "pickup_at": pickup_at,
        "equipment": "van",
    }


def random_change(
    dispatcher: Dispatcher, number: int, rng: np.random.Generator
) -> Callable[[], Any]:
    """In turn: a good load, a cancellation, and a late and a lost truck that had loads."""
    desk = dispatcher._desk
    load = int(rng.choice(np.flatnonzero(desk.firm & (desk.planned.carrier >= 0))))
    truck_id = desk.records.trucks["truck_id"][int(desk.planned.carrier[load])]
    offer = random_offer(desk, rng, 16)
    return [
        lambda: dispatcher.add_load(f"new-{number}", revenue=6000, **offer),
        lambda: dispatcher.cancel_load(desk.records.loads["load_id"][load]),
        lambda: dispatcher.update_truck(truck_id, available_at=START + timedelta(hours=14)),
        lambda: dispatcher.remove_truck(truck_id),
    ][number % 4]


def compare_changes(dispatcher: Dispatcher, changes: int) -> dict[str, str]:
    rng, mended, scratch, gaps = np.random.default_rng(1), [], [], []
    for number in range(changes):
        mended.append(timed(random_change(dispatcher, number, rng))[0])
        seconds, objective = timed(lambda: from_scratch(dispatcher._desk))
        scratch.append(seconds)
        gaps.append(dispatcher._desk.board.objective - objective)
    return {
        "One change, median (slowest)": f"{median(mended):.3f} s ({max(mended):.3f} s)",
        "From scratch, median": f"{median(scratch):.3f} s",
        "Ratio": f"{median(mended) / median(scratch):.3f}",
        "Objective less scratch's": f"{min(gaps):+.2f} to {max(gaps):+.2f} of {objective:,.0f}",
    }


def compare_quote_speed(folder: Path, desk: Desk) -> dict[str, str]:
    lane = desk.records.regions["region"].head(2)
    quote = [str(DVA), "quote", "-w", str(folder), *lane]
    lines = [*quote, "--pickup", "2026-09-14 14:00"], [sys.executable, "-c", IMPORTS]

    # Both start from compiled modules, as they do once installed.
    cached = os.environ | {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": str(folder / "pyc"),
    }

    def seconds(line: list[str]) -> float:
        return timed(lambda: subprocess.run(line, check=True, capture_output=True, env=cached))[0]

    quoting, starting = np.median([[seconds(line) for line in lines] for _ in range(7)], axis=0)
    return {
        "`dva quote`": f"{quoting:.2f} s",
        "Python with Polars and OR-Tools": f"{starting:.2f} s",
        "Ratio of the two": f"{quoting / starting:.2f}",
    }


def check_quotes(dispatcher: Dispatcher, quotes: int) -> dict[str, str]:
    """Offer loads for the next three days at 5% or 25 above and below their break-evens."""
    rng, agreed = np.random.default_rng(2), []
    for _ in range(quotes):
        offer = random_offer(dispatcher._desk, rng, 72)
        if (price := dispatcher.quote(**offer)["break_even_revenue"]) is None:
            continue
        margin = max(0.05 * abs(price), 25)
        for revenue in (max(price + margin, 0), price - margin):
            if revenue >= 0:
                trial = copy.copy(dispatcher)
                trial._desk = copy.copy(dispatcher._desk)
                trial._desk.use_board(dispatcher._desk.board.copy())
                trial.add_load("offer", revenue=revenue, **offer)
                agreed.append((trial._desk.planned.carrier[-1] >= 0) == (revenue > price))
    return {"Offers decided as quoted": f"{sum(agreed)} of {len(agreed)}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trucks", type=int, default=2000, help="and as many open loads")
    parser.add_argument("--model", default="assignment-stochastic")
    parser.add_argument("--changes", type=int, default=12)
    parser.add_argument("--quotes", type=int, default=50)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = planned_workspace(Path(scratch), options.trucks, options.model).root
        dispatcher = Dispatcher(folder)
        figures = compare_quote_speed(folder, dispatcher._desk)
        figures |= compare_changes(dispatcher, options.changes)
        figures |= check_quotes(dispatcher, options.quotes)
    print(f"| {options.trucks:,} trucks and loads, {options.model} | |\n| --- | --- |")
    print("\n".join(f"| {name} | {figure} |" for name, figure in figures.items()))


if __name__ == "__main__":
    main()
