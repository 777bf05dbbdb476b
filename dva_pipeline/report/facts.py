"""Reading what the report shows from the views."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

import duckdb
import polars as pl


@dataclass(frozen=True)
class Night:
    """One plan, through a connection whose times are in the workspace's zone."""

    connection: duckdb.DuckDBPyConnection
    plan_date: date

    def query(self, sql: str, **parameters: object) -> pl.DataFrame:
        """The result of a query, in which `$night` is the plan's date."""
        dated = sql.replace("$night", f"DATE '{self.plan_date}'")
        return self.connection.sql(dated, params=parameters or None).pl()

    def table(self, name: str) -> pl.DataFrame:
        return self.query(f"FROM {name} WHERE plan_date = $night")

    @cached_property
    def run(self) -> dict[str, Any]:
        return self.table("runs").row(0, named=True)

    @cached_property
    def dispatch(self) -> pl.DataFrame:
        legs = self.table("dispatch").sort("truck_id", "leg")
        firm_until = pl.lit(self.run["firm_until"], legs["depart_at"].dtype)
        return legs.with_columns(provisional=(pl.col("depart_at") >= firm_until).fill_null(False))

    @cached_property
    def decisions(self) -> pl.DataFrame:
        return self.table("load_decisions")

    @cached_property
    def periods(self) -> pl.DataFrame:
        return self.table("plan_periods").sort("period_start")

    @property
    def by_day(self) -> bool:
        """Whether days suit the horizon. One of a day or two is shown period by period."""
        days = self.periods["day"].n_unique()
        return days > 2 or days == self.periods.height

    @property
    def planned_at(self) -> datetime:
        return self.run["planned_at"]
