"""Real-time dispatch beside release 1: one change, one quote, and whether quotes come true.

python -m benchmarks.realtime [--trucks 2000] [--model assignment-stochastic]
"""

import argparse
import copy
import json
import subprocess
import sys
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import realtime_changes
from benchmarks.measuring import CHECKOUT, command_cost, dva_from, print_table, release_1
from benchmarks.realtime_changes import START
from benchmarks.realtime_day import write_day
from dva_pipeline import Dispatcher

CHANGES, OFFERS, TURNS = 40, 100, 3


def planned(checkout: Path, folder: Path, files: list[Path], model: str) -> Path:
    dva = dva_from(checkout)
    command_cost(*dva, "init", folder)
    command_cost(*dva, "ingest", "-w", folder, *files)
    command_cost(*dva, "run", "-w", folder, "--date", str(START.date()), "--model", model)
    return folder


def timings(checkout: Path, folder: Path, lane: list[str]) -> tuple[float, float, float]:
    """The median and the mean of the changes, and a quote by the command."""
    script = sys.executable, realtime_changes.__file__, checkout, folder, str(CHANGES)
    changes = json.loads(subprocess.check_output(script))
    quote = "quote", "-w", folder, *lane, "--pickup", "2026-09-14 14:00"
    return np.median(changes), np.mean(changes), command_cost(*dva_from(checkout), *quote).seconds


def decided_as_quoted(dispatcher: Dispatcher) -> int:
    """Offer loads for the next three days at 5% or 25 above and below their break-evens."""
    rng, agreed = np.random.default_rng(2), []
    hauls = dispatcher.instructions().filter(action="load")
    while len(agreed) < OFFERS:
        lane = [str(rng.choice(hauls[end].to_numpy())) for end in ("origin", "destination")]
        pickup_at = START + timedelta(minutes=int(rng.uniform(1, 72) * 60))
        price = dispatcher.quote(*lane, pickup_at, equipment="van")["break_even_revenue"]
        if price is None or price < (margin := max(0.05 * price, 25)):
            continue
        for revenue in (price + margin, price - margin):
            trial = copy.copy(dispatcher)  # a call replaces its state, and never changes it
            trial.add_load("offer", *lane, pickup_at, revenue, equipment="van")
            agreed.append(("offer" in trial.instructions()["load_id"]) == (revenue > price))
    return sum(agreed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trucks", type=int, default=2000, help="and as many open loads")
    parser.add_argument("--model", default="assignment-stochastic")
    options, checkouts = parser.parse_args(), (CHECKOUT, release_1())
    with TemporaryDirectory() as scratch:
        files = write_day(Path(scratch), options.trucks)
        folders = [planned(c, Path(scratch) / c.name, files, options.model) for c in checkouts]
        dispatcher = Dispatcher(folders[0])
        lane = dispatcher.instructions()["origin_region"].unique().sort().head(2).to_list()
        turns = [list(map(timings, checkouts, folders, [lane, lane])) for _ in range(TURNS)]
        agreed = decided_as_quoted(dispatcher)
    names = "One change in a `Dispatcher`, median", "The same, mean", "`dva quote`"
    rows = [
        [name, f"{ours:.3f} s", f"{theirs:.3f} s", f"{ours / theirs:.2f}"]
        for name, ours, theirs in zip(names, *np.median(turns, axis=0), strict=True)
    ]
    print_table(["what", "time", "release 1", "ratio"], rows)
    print(f"\n{agreed} of {OFFERS} offers were decided as quoted.")


if __name__ == "__main__":
    main()
