"""One night's planning, from what is known to the plan tables."""

from dataclasses import dataclass

import polars as pl

from dva_pipeline.history import History, conform
from dva_pipeline.planning import models
from dva_pipeline.planning.build import build_problem
from dva_pipeline.planning.demand import demand_records, demand_warnings
from dva_pipeline.planning.plan import Plan
from dva_pipeline.planning.plan_tables import dispatch_table, flows_table, truck_values_table
from dva_pipeline.planning.prices import load_decisions
from dva_pipeline.planning.problem import Problem
from dva_pipeline.planning.salvage import Salvage, salvage_values
from dva_pipeline.settings import Settings
from dva_pipeline.tables import PLAN_TABLES, Tables
from forecasting import LaneForecast, forecast_lanes


def plan_night(history: History, settings: Settings) -> "Night":
    forecast = forecast_demand(history, settings)
    salvage = value_regions(history, forecast, settings)
    return solve_night(history, forecast, salvage, settings)


def forecast_demand(history: History, settings: Settings) -> LaneForecast:
    return forecast_lanes(
        demand_records(history, settings),
        history.known_at.astimezone(settings.zone),
        settings.plan.periods,
        period_hours=settings.plan.period_hours,
        method=settings.forecast.method,
    )


def value_regions(history: History, forecast: LaneForecast, settings: Settings) -> Salvage:
    return salvage_values(history, build_problem(history, forecast, settings))


def solve_night(
    history: History, forecast: LaneForecast, salvage: Salvage, settings: Settings
) -> "Night":
    problem = salvage.attach(build_problem(history, forecast, settings))
    return Night(history, forecast, salvage, problem, models.solve(problem))


@dataclass(frozen=True)
class Night:
    """A plan, with all that it was made from."""

    history: History
    forecast: LaneForecast
    salvage: Salvage
    problem: Problem
    plan: Plan

    def dispatch(self) -> pl.DataFrame:
        return dispatch_table(self.problem, self.plan)

    def tables(self) -> Tables:
        """The plan tables. The columns that take a clock or a store are left null."""
        problem, plan = self.problem, self.plan
        tables = {
            "runs": self._run(),
            "dispatch": self.dispatch(),
            "load_decisions": load_decisions(problem, plan),
            "flows": flows_table(problem, plan),
            "forecasts": self.forecast.table,
            "salvage_values": self.salvage.values,
            "truck_values": truck_values_table(problem, plan),
        }
        return {
            name: conform(tables.get(name, pl.DataFrame()), table.schema)
            for name, table in PLAN_TABLES.items()
        }

    def _run(self) -> pl.DataFrame:
        history, plan, clock = self.history, self.plan, self.problem.clock
        run = {
            "planned_at": clock.start,
            "firm_until": clock.times(clock.edges[[plan.values.firm_periods]]).item(),
            "model": self.problem.settings.plan.model,
            "objective": round(plan.objective, 2),
            "expected_profit": round(float(plan.legs.contribution.sum()), 2),
            "gap": plan.gap,
            "history_version": history.version,
            "settings": self.problem.settings.model_dump_json(by_alias=True, exclude={"storage"}),
            "input_files": list(history.files),
            "warnings": [*history.warnings, *demand_warnings(history)],
        }
        return pl.DataFrame([run])
