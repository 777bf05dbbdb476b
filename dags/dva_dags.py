"""dva's four DAGs: order, schedule and retries. They work on the workspace in $DVA_WORKSPACE.

The tasks import their work when they run, which keeps parsing quick. They pass each other dates and
paths, never data.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from airflow.sdk import Asset, CronTriggerTimetable, Param, chain, dag, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.domain.settings import Settings
from dva_pipeline.domain.settings.models import MODEL_NAMES
from dva_pipeline.jobs.alerts import send_alert
from dva_pipeline.storage.workspace import Workspace

log = logging.getLogger(__name__)

HISTORY = Asset("dva_history")
ALERTS_SENT = Path(os.environ.get("AIRFLOW_HOME", "~/airflow"), "dva_alerts").expanduser()


def schedule_settings() -> Settings:
    """With a broken dva.toml the DAGs must not vanish: they run, fail, and say why."""
    try:
        return Workspace.open().settings
    except (DvaError, OSError) as error:
        log.warning("Scheduling by the default settings. %s", error)
        return Settings()


@contextmanager
def open_workspace() -> Iterator[Workspace]:
    """The workspace. Bad data fails the task at once, and any other fault is retried."""
    try:
        yield Workspace.open()
    except DvaError as error:
        raise AirflowFailException(str(error)) from None


def say_why(context: Any) -> None:
    failed = context["ti"]
    cause = context.get("exception") or "Its worker stopped answering, or it was ended by hand."
    send_alert(f"{failed.dag_id} failed at {failed.task_id}: {cause}", failed.run_id, ALERTS_SENT)


SETTINGS = schedule_settings()
COMMON: dict[str, Any] = {
    "catchup": False,
    "tags": ["dva"],
    "default_args": {
        "retries": 4,
        "retry_exponential_backoff": 2.0,
        "max_retry_delay": timedelta(minutes=15),
        "execution_timeout": timedelta(hours=3),
        "on_failure_callback": say_why,
    },
}


@task(queue="ingest", outlets=[HISTORY])
def ingest(insist: bool) -> None:
    """Take in the inbox. This is the warehouse's only writer, and it holds a lock."""
    from dva_pipeline.ingest import RefusedFiles, ingest_files

    with open_workspace() as workspace:
        try:
            summary = ingest_files(workspace, progress=log.info)
        except RefusedFiles as refusal:
            if insist or not refusal.summary.changed:
                raise
            # The good files' news must reach redispatch. The bad stay, and fail the next run.
            log.error(refusal)
            summary = refusal.summary
    log.info("\n".join(summary.lines()))
    if not summary.changed:
        raise AirflowSkipException("No new records.")


@dag(schedule="*/5 * * * *", max_active_runs=1, **COMMON)
def dva_ingest() -> None:
    """Validate and load the files in the inbox, and update the history Asset."""
    ingest(insist=False)


@dag(
    schedule=CronTriggerTimetable(
        f"{SETTINGS.plan.start_time.minute} {SETTINGS.plan.start_time.hour} * * *",
        timezone=SETTINGS.timezone,
    ),
    **COMMON,
)
def dva_nightly() -> None:
    """Plan the run's logical date in the workspace's time zone, or today if the run has none."""

    @task(trigger_rule="none_failed")
    def check_freshness() -> str:
        from dva_pipeline.jobs import freshness

        context = get_current_context()
        moment = context.get("logical_date") or context["dag_run"].run_after
        with open_workspace() as workspace:
            plan_date = moment.astimezone(workspace.settings.zone).date()
            for warning in freshness.check(workspace, plan_date):
                log.warning(warning)
        return plan_date.isoformat()

    @task
    def stage(name: str, plan_date: str) -> str:
        from dva_pipeline.jobs.staged import StagedNight

        with open_workspace() as workspace:
            night = StagedNight(workspace, date.fromisoformat(plan_date))
            {"forecast": night.forecast, "value": night.value, "plan": night.plan}[name]()
            return night.location(name)

    @task
    def publish(plan_date: str) -> str:
        from dva_pipeline.cli.run import print_summary
        from dva_pipeline.jobs.staged import StagedNight

        with open_workspace() as workspace:
            summary = StagedNight(workspace, date.fromisoformat(plan_date)).publish()
        print_summary(summary)
        return summary.location

    @task
    def report(plan_date: str) -> str:
        if get_current_context()["dag_run"].run_type == "backfill":
            raise AirflowSkipException(f"For a past night: dva report --date {plan_date}")
        from dva_pipeline.report import write_report

        with open_workspace() as workspace:
            return write_report(workspace, date.fromisoformat(plan_date))

    day: Any = check_freshness()
    stages = [stage.override(task_id=name)(name, day) for name in ("forecast", "value", "plan")]
    chain(ingest(insist=True), day, *stages, publish(day), report(day))


@dag(schedule=[HISTORY], max_active_runs=1, **COMMON)
def dva_redispatch() -> None:
    """Reassign trucks on the night's values when new records arrive during the day."""

    @task
    def redispatch() -> str:
        from dva_pipeline.jobs.redispatch import redispatch
        from dva_pipeline.storage.plans import plan_dates

        with open_workspace() as workspace:
            now = datetime.now(workspace.settings.zone)
            today = now.date()
            if today not in plan_dates(workspace.store) or now < workspace.settings.plan_time(
                today
            ):
                raise AirflowSkipException(f"No plan for {today} is in force yet.")
            return redispatch(workspace, today, now.time(), progress=log.info).location

    redispatch()


@dag(
    schedule=None,
    params={
        "from": Param(type="string", format="date", description="The first date to replay."),
        "to": Param(type="string", format="date", description="The last date, included."),
        "models": Param(
            [SETTINGS.plan.model],
            type="array",
            items={"type": "string", "enum": list(MODEL_NAMES)},
            examples=list(MODEL_NAMES),
            minItems=1,
            uniqueItems=True,
        ),
    },
    **COMMON,
)
def dva_backtest() -> None:
    """Replay a range of history under each model, then compare them."""

    def dates() -> tuple[date, date]:
        params = get_current_context()["params"]
        return date.fromisoformat(params["from"]), date.fromisoformat(params["to"])

    @task
    def list_models() -> list[str]:
        return list(get_current_context()["params"]["models"])

    @task(map_index_template="{{ task.op_kwargs['model'] }}")
    def replay(model: str) -> str:
        from dva_pipeline.jobs.backtest import replay_model

        with open_workspace() as workspace:
            return replay_model(workspace, *dates(), model, progress=log.info)

    @task
    def compare(replays: Any) -> str | None:
        from dva_pipeline.jobs.backtest import publish_comparison

        with open_workspace() as workspace:
            return publish_comparison(workspace, *dates(), list(replays), log.info).location

    compare(replay.expand(model=list_models()))


dva_ingest()
dva_nightly()
dva_redispatch()
dva_backtest()
