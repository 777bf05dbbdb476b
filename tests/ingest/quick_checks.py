"""Great Expectations takes most of a small ingest's time. Tests of other things can do without."""

import polars as pl
import pytest

from dva_pipeline.ingest.checks import history, records


def _fails(expectation):
    values = expectation.values.cast(pl.Float64).fill_nan(None)
    if expectation.test == "present":
        return values.is_null()
    if expectation.test == "unique":
        return values.is_duplicated() & values.is_not_null()
    least = float("-inf") if expectation.least is None else expectation.least
    most = float("inf") if expectation.most is None else expectation.most
    return ~values.is_between(least, most)


@pytest.fixture
def quick_checks(monkeypatch):
    """The same checks, with the same results, in Polars."""
    for module in (records, history):
        monkeypatch.setattr(
            module, "failing_rows", lambda _, suite: [_fails(one).arg_true() for one in suite]
        )
