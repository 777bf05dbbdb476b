"""Checking the history as a whole, as it stands at its newest record."""

from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

from dva_pipeline.ingest.expectations import Expectation, failing_rows
from dva_pipeline.storage.history_health import RECENT, measure_history
from dva_pipeline.storage.warehouse import Warehouse


def check_history(warehouse: Warehouse, zone: ZoneInfo, now: datetime) -> list[str]:
    """Record the checks of the span that this ingest touched, and give their warnings."""
    first, last = warehouse.frame(
        "SELECT min(first_known_at) FILTER (ingested_at = ?), max(last_known_at) FROM stored.files",
        now,
    ).row(0)
    if last is None:
        return []
    last = min(last, now)
    measures = measure_history(warehouse.connection, min(first or last, last - RECENT), last, zone)
    suite = [Expectation(pl.Series([float(m.value)]), most=m.limit) for m in measures]
    checks = [
        {
            "recorded_at": now,
            "name": measure.name,
            "expectation": expectation.name,
            "effect": "warn",
            "checked": 1,
            "failed": rows.len(),
            "message": measure.sentence if rows.len() else None,
        }
        for measure, expectation, rows in zip(
            measures, suite, failing_rows("history", suite), strict=True
        )
    ]
    warehouse.append("check_records", pl.DataFrame(checks))
    return [str(check["message"]) for check in checks if check["failed"]]
