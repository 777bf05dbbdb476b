"""Running a suite with Great Expectations, which is imported only here, and only when needed."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import polars as pl

from dva_pipeline.domain.garbage_collection import paused_collection


@dataclass(frozen=True)
class Expectation:
    """What each of a column's values should be. Nulls pass, except for `present`."""

    values: pl.Series
    test: Literal["present", "unique", "between"] = "between"
    least: float | None = None
    most: float | None = None

    @property
    def name(self) -> str:
        ending = {"present": "not_be_null", "unique": "be_unique", "between": "be_between"}
        return f"expect_column_values_to_{ending[self.test]}"


def failing_rows(suite_name: str, expectations: Sequence[Expectation]) -> list[pl.Series]:
    """For each expectation, the indexes of the rows that fail it. Columns are of one length."""
    if not expectations:
        return []
    gx, batches = _great_expectations()
    import pandas as pd

    columns = {str(index): found.values.to_numpy() for index, found in enumerate(expectations)}
    suite = gx.ExpectationSuite(
        suite_name,
        [
            _configured(gx, column, found)
            for column, found in zip(columns, expectations, strict=True)
        ],
    )
    batch = batches.get_batch({"dataframe": pd.DataFrame(columns, copy=False)})
    outcome = batch.validate(
        suite,
        result_format={
            "result_format": "COMPLETE",
            "partial_unexpected_count": 0,
            "return_unexpected_index_query": False,
        },
    )
    failing = {}
    for result in outcome.results:
        if "unexpected_count" not in result.result:
            raise RuntimeError(f"Great Expectations failed: {result.exception_info}")
        rows = result.result.get("unexpected_index_list") or []
        failing[result.expectation_config.kwargs["column"]] = pl.Series(rows, dtype=pl.UInt32)
    return [failing[column] for column in columns]


def _configured(gx: Any, column: str, expectation: Expectation) -> Any:
    if expectation.test == "present":
        return gx.expectations.ExpectColumnValuesToNotBeNull(column=column)
    if expectation.test == "unique":
        return gx.expectations.ExpectColumnValuesToBeUnique(column=column)
    return gx.expectations.ExpectColumnValuesToBeBetween(
        column=column, min_value=expectation.least, max_value=expectation.most
    )


@cache
def _great_expectations() -> tuple[Any, Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    with paused_collection():
        import great_expectations as gx
    from great_expectations.data_context.types import base
    from great_expectations.execution_engine import pandas_execution_engine

    # It would fingerprint each batch twice, which takes longer than the checks.
    pandas_execution_engine.HASH_THRESHOLD = 0
    context = gx.get_context(
        mode="ephemeral",
        project_config=base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        ),
    )
    asset = context.data_sources.add_pandas("dva").add_dataframe_asset("records")
    return gx, asset.add_batch_definition_whole_dataframe("chunk")
