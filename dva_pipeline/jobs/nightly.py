"""The nightly job, stage by stage: read, forecast, value, plan, publish.

`dva run` calls `run_night`. Airflow runs the same stages as one task each, through `staged.py`.
"""

from dataclasses import replace
from datetime import date, time
from time import monotonic

from dva_pipeline.domain.progress import Progress, silent
from dva_pipeline.domain.tables import Tables
from dva_pipeline.jobs.freshness import explain_stale, read_known
from dva_pipeline.jobs.summary import RunSummary
from dva_pipeline.planning.night import plan_night
from dva_pipeline.storage.plans import publish_plan
from dva_pipeline.storage.plans_stamp import stamp
from dva_pipeline.storage.workspace import Workspace


def run_night(
    workspace: Workspace,
    plan_date: date | None = None,
    at: time | None = None,
    model: str | None = None,
    progress: Progress = silent,
) -> RunSummary:
    """Plan a date, by default today, from what was known at its start, and publish the plan."""
    started = monotonic()
    settings = workspace.settings.with_model(model)
    workspace = replace(workspace, settings=settings)
    plan_date = plan_date or workspace.today()

    progress(f"Reading what was known on {plan_date}")
    history = read_known(workspace, settings.plan_time(plan_date, at))

    with explain_stale(history):
        tables = plan_night(history, settings, progress).tables()

    progress("Publishing")
    return publish_run(workspace, plan_date, tables, started=started)


def publish_run(
    workspace: Workspace, plan_date: date, tables: Tables, *, command: str = "run", started: float
) -> RunSummary:
    """Stamp the tables and make them the date's plan. `started` is from `time.monotonic`."""
    stamped = stamp(tables, workspace.settings, command, seconds=monotonic() - started)
    location = publish_plan(workspace.store, plan_date, stamped)
    return RunSummary.of(plan_date, stamped, location, workspace.settings.zone)
