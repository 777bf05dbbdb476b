"""A first pull, beside fetching the rows with the bare driver and ingesting them as a file.

python -m benchmarks.pull [--moves N] [--only postgresql|sqlite]
"""

import argparse
import os
import resource
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import psycopg

from benchmarks.ingest import write_moves
from benchmarks.measuring import DVA, command_cost, print_table
from dva_pipeline import connect
from dva_pipeline.ingest import init_workspace
from tests.ops.databases import postgres_server

TABLE = """CREATE TABLE moves (
    move_id text, truck_id text, status text, load_id text, origin text, destination text,
    depart_at timestamp, arrive_at timestamp, miles numeric(7, 1), revenue numeric(10, 2)
)"""
INDEX = "CREATE INDEX by_cursor ON moves (depart_at)"
SOURCE = (
    '[sources.moves]\ndatabase = "TMS_URL"\nquery = "SELECT * FROM moves"\ncursor = "depart_at"'
)
BARE_FETCH = """
import gc, os
gc.disable()
url = os.environ["TMS_URL"]
if url.startswith("sqlite"):
    import sqlite3
    cursor = sqlite3.connect(url.removeprefix("sqlite:///")).cursor()
else:
    import psycopg
    cursor = psycopg.connect(url).cursor("bare")
cursor.execute("SELECT * FROM moves")
while cursor.fetchmany(100_000):
    pass
"""


@contextmanager
def in_postgresql(file: Path) -> Iterator[str]:
    with postgres_server() as server:
        with psycopg.connect(server.url()) as database, file.open("rb") as rows:
            database.execute(TABLE)
            with database.cursor().copy("COPY moves FROM STDIN (FORMAT csv, HEADER)") as copy:
                while block := rows.read(2**20):
                    copy.write(block)
            database.execute(f"{INDEX}; ANALYZE moves")
        yield server.url()


@contextmanager
def in_sqlite(file: Path) -> Iterator[str]:
    path = file.with_suffix(".db")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(TABLE)
        rows = pl.read_csv(file, infer_schema=False)
        database.executemany(f"INSERT INTO moves VALUES ({','.join('?' * 10)})", rows.iter_rows())
        database.execute(INDEX)
    yield f"sqlite:///{path}"


def measure(*words: str | Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and peak gigabytes."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    seconds, gigabytes = command_cost(*words)
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, gigabytes


def totals(workspace: Path) -> list[tuple[object, ...]]:
    with connect(workspace) as views:
        values = "move_id, truck_id, origin, depart_at, arrive_at, miles, revenue"
        return views.sql(f"SELECT count(*), bit_xor(hash({values})) FROM moves").fetchall()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=2_000_000)
    parser.add_argument("--only", choices=("postgresql", "sqlite"))
    arguments, rows = parser.parse_args(), []
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        file = write_moves(folder / "moves.csv", 0, 200, arguments.moves // 200)
        as_file = measure(DVA, "ingest", "-w", init_workspace(folder / "file"), file)
        for name, holding in {"PostgreSQL": in_postgresql, "SQLite": in_sqlite}.items():
            if arguments.only not in (None, name.lower()):
                continue
            (init_workspace(folder / name) / "dva.toml").write_text(SOURCE)
            with holding(file) as os.environ["TMS_URL"]:
                bare = measure(sys.executable, "-c", BARE_FETCH)
                pull = measure(DVA, "ingest", "-w", folder / name)
            if totals(folder / name) != totals(folder / "file"):
                raise RuntimeError(f"The pull from {name} differs from the file.")
            clock, cpu = (pull[index] / (bare[index] + as_file[index]) for index in (0, 1))
            times = (f"{cost[0]:.1f} s" for cost in (bare, as_file, pull))
            rows.append([name, *times, f"{clock:.2f}×", f"{cpu:.2f}×", f"{pull[2]:.2f} GB"])
    heading = ["bare fetch", "ingest of the file", "pull", "pull over both", "in CPU time", "peak"]
    print_table([f"{arguments.moves:,} moves in", *heading], rows)


if __name__ == "__main__":
    main()
