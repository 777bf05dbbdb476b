"""One workspace as Airflow sees it: its ids, its Asset, and how its tasks fail and retry."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from airflow.sdk import Asset
from airflow.sdk.exceptions import AirflowFailException

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.domain.settings import Settings
from dva_pipeline.jobs.alerts import send_alert
from dva_pipeline.jobs.fleets import workspace_folders
from dva_pipeline.storage.workspace import Workspace

log = logging.getLogger(__name__)

ALERTS_SENT = Path(os.environ.get("AIRFLOW_HOME", "~/airflow"), "dva_alerts").expanduser()


@dataclass(frozen=True)
class Fleet:
    name: str  # empty for $DVA_WORKSPACE
    folder: str

    @cached_property
    def settings(self) -> Settings:
        """For schedules and defaults. A task reads its own, from `open`."""
        try:
            return Workspace.open(self.folder).settings
        except Exception as error:  # no DAG may vanish: this fleet's run, fail, and say why
            log.warning("Scheduling %s by the default settings. %s", self.folder, error)
            return Settings()

    @property
    def history(self) -> Asset:
        return Asset(self._id("history"))

    def dag_options(self, job: str) -> dict[str, Any]:
        """What every DAG passes to `@dag`."""
        return {
            "dag_id": self._id(job),
            "catchup": False,
            "tags": ["dva", self.name] if self.name else ["dva"],
            "default_args": {
                "retries": 4,
                "retry_exponential_backoff": 2.0,
                "max_retry_delay": timedelta(minutes=15),
                "execution_timeout": timedelta(hours=3),
                "on_failure_callback": alert_on_failure,
            },
        }

    @contextmanager
    def open(self) -> Iterator[Workspace]:
        """The workspace. Bad data fails the task at once, and any other fault is retried."""
        try:
            yield Workspace.open(self.folder)
        except DvaError as error:
            raise AirflowFailException(str(error)) from None

    def _id(self, job: str) -> str:
        return f"dva_{job}_{self.name}" if self.name else f"dva_{job}"


def listed_fleets() -> list[Fleet]:
    return [Fleet(name, folder) for name, folder in workspace_folders(os.environ).items()]


def alert_on_failure(context: Any) -> None:
    failed = context["ti"]
    cause = context.get("exception") or "Its worker stopped answering, or it was ended by hand."
    send_alert(f"{failed.dag_id} failed at {failed.task_id}: {cause}", failed.run_id, ALERTS_SENT)
