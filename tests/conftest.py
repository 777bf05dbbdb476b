"""The order of the tests, and the fixtures that several folders use."""

from tests.ops.fixtures import airflow, carrier, ingested, postgres, s3, store, workspace  # noqa: F401

_SLOW_FIRST = ("ops", "tests", "jobs")


def pytest_collection_modifyitems(items):
    """Those that start servers and whole commands go first, so that no worker ends alone."""
    items.sort(key=lambda item: item.path.parent.name not in _SLOW_FIRST)
