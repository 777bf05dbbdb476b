"""One night's planning, from what is known to the plan tables."""

from dataclasses import dataclass

import polars as pl

from dva_pipeline.domain.errors import SettingsError
from dva_pipeline.domain.progress import Progress, silent
from dva_pipeline.domain.records import History, conform
from dva_pipeline.domain.settings import Settings
from dva_pipeline.domain.tables import PLAN_TABLES, Tables
from dva_pipeline.planning import models
from dva_pipeline.planning.core.build import build_problem
from dva_pipeline.planning.core.demand import demand_records, open_loads
from dva_pipeline.planning.core.fleet import current_fleet
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.dispatch.plan import Plan
from dva_pipeline.planning.dispatch.records import Records
from dva_pipeline.planning.dispatch.ways import Terms
from dva_pipeline.planning.outputs.desk import Desk
from dva_pipeline.planning.outputs.plan_tables import (
    dispatch_table,
    flows_table,
    truck_values_table,
)
from dva_pipeline.planning.outputs.solicitations import solicitations_table
from dva_pipeline.planning.outputs.state import STATE, state_frame
from dva_pipeline.planning.outputs.warnings import run_warnings
from dva_pipeline.planning.values.salvage import Salvage, salvage_values
from forecasting import ForecastError, LaneForecast, forecast_lanes


def plan_night(
    history: History,
    settings: Settings,
    progress: Progress = silent,
    forecast: LaneForecast | None = None,
) -> "Night":
    """Forecast, value and solve. A backtest passes the forecast that its policies share."""
    progress("Forecasting loads")
    forecast = forecast or forecast_demand(history, settings)
    problem = build_problem(history, forecast, settings)

    progress("Valuing trucks in each region")
    salvage = salvage_values(history, problem)

    progress(f"Planning with the {settings.plan.model} model")
    return solve_night(history, forecast, salvage, problem)


def forecast_demand(history: History, settings: Settings) -> LaneForecast:
    try:
        return forecast_lanes(
            demand_records(history, settings),
            history.known_at.astimezone(settings.zone),
            settings.plan.periods,
            period_hours=settings.plan.period_hours,
            method=settings.forecast.method,
            country=settings.forecast.country or None,
        )
    except ForecastError as error:
        raise SettingsError(
            f"No forecast could be made: {error}\n"
            "See forecast.country and forecast.method in dva.toml."
        ) from None


def solve_night(
    history: History, forecast: LaneForecast, salvage: Salvage, problem: Problem
) -> "Night":
    problem = salvage.attach(problem)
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
        return dispatch_table(self.plan.itineraries, self.plan.margins)

    def desk(self) -> Desk:
        """The plan, ready for the day's news."""
        history, plan, problem = self.history, self.plan, self.plan.itineraries.problem
        settings, values = problem.settings, plan.values
        trucks, loads = current_fleet(history, settings), open_loads(history, settings)
        regions = history.regions.sort("region")
        records = Records(
            settings, problem.clock, regions, history.distances, problem.salvage, trucks, loads
        )
        firm = problem.load_period < self._firm_periods
        return Desk(records, Terms(values, plan.margins, plan.chains), plan.itineraries.jobs, firm)

    @property
    def _firm_periods(self) -> int:
        values = self.plan.values
        return values.firm_periods if values.counts_booked else self.problem.clock.horizon

    def tables(self) -> Tables:
        """The checked plan tables, and the state that quotes and redispatch start from.

        The columns that take a clock or a store are left null.
        """
        problem, plan, desk = self.problem, self.plan, self.desk()
        dispatch = desk.dispatch()
        tables = {
            "runs": self._run(dispatch),
            "dispatch": dispatch,
            "load_decisions": desk.load_decisions(),
            "flows": flows_table(problem, plan),
            "forecasts": self.forecast.table,
            "salvage_values": self.salvage.values,
            "salvage_moves": self.salvage.moves(problem),
            "truck_values": truck_values_table(problem, plan),
            "solicitations": solicitations_table(problem, plan),
        }
        return {
            name: conform(tables.get(name, pl.DataFrame()), table.schema)
            for name, table in PLAN_TABLES.items()
        } | {STATE: state_frame(desk, desk.records.trucks)}

    def _run(self, dispatch: pl.DataFrame) -> pl.DataFrame:
        history, plan, clock = self.history, self.plan, self.problem.clock
        run = {
            "planned_at": clock.start,
            "firm_until": clock.times(clock.edges[[self._firm_periods]]).item(),
            "model": self.problem.settings.plan.model,
            "objective": round(plan.objective, 2),
            "expected_profit": round(dispatch["contribution"].sum(), 2),
            "gap": plan.gap,
            "bound": None if plan.bound is None else round(plan.bound, 2),
            "history_version": history.version,
            "settings": self.problem.settings.model_dump_json(by_alias=True, exclude={"storage"}),
            "input_files": list(history.files),
            "warnings": run_warnings(history, self.forecast, plan) + self.salvage.warnings,
        }
        return pl.DataFrame([run])
