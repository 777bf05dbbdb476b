"""Time pieces of news in a `Dispatcher`, and print the seconds. It runs on any release.

python benchmarks/realtime_changes.py CHECKOUT WORKSPACE CHANGES
"""

import json
import sys
from datetime import UTC, datetime, timedelta
from functools import partial
from time import perf_counter

import numpy as np

START = datetime(2026, 9, 14, 6, tzinfo=UTC)


def main(checkout: str, workspace: str, changes: int) -> None:
    """In turn: a good load, a cancellation, and a late and a lost truck that had loads."""
    sys.path.insert(0, checkout)
    from dva_pipeline import Dispatcher

    dispatcher, rng, seconds = Dispatcher(workspace), np.random.default_rng(1), []
    for number in range(changes):
        hauls = dispatcher.instructions().filter(action="load").sort("load_id")
        one, other = (hauls.row(row, named=True) for row in rng.choice(len(hauls), 2).tolist())
        lane, truck = (one["origin"], other["destination"]), one["truck_id"]
        pickup_at = START + timedelta(minutes=int(rng.uniform(1, 16) * 60))
        change = [
            partial(dispatcher.add_load, f"new-{number}", *lane, pickup_at, 6000, equipment="van"),
            partial(dispatcher.cancel_load, one["load_id"]),
            partial(dispatcher.update_truck, truck, available_at=START + timedelta(hours=14)),
            partial(dispatcher.remove_truck, truck),
        ][number % 4]
        started = perf_counter()
        change()
        seconds.append(perf_counter() - started)
    print(json.dumps(seconds))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
