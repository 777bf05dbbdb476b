"""The order of the tests, and the fixtures that several folders use."""

from pathlib import Path

from tests.ops.fixtures import airflow, carrier, ingested, postgres, s3, store, workspace  # noqa: F401

_ORDER = (
    # One worker compiles the whole engine, while the other runs what needs none of it.
    "planning/dispatch/test_random_fleets.py",
    *("ingest", "forecasting", "geo", "storage", "query"),
    # Then come servers and whole commands, so that no worker ends alone on a slow file.
    *("ops", "test_manual.py", "jobs", "test_tutorial.py", "release", "report"),
    "",
)


def pytest_collection_modifyitems(items):
    parts = [Path(__file__).parent / part for part in _ORDER]
    items.sort(key=lambda item: [item.path.is_relative_to(part) for part in parts].index(True))
