"""`dva_backtest`"""

import logging
from datetime import date
from itertools import count
from typing import TYPE_CHECKING, Any

from airflow.sdk import Param, dag, get_current_context, task

from dva_airflow.fleet import Fleet
from dva_pipeline.domain.settings.models import MODEL_NAMES

if TYPE_CHECKING:
    from dva_pipeline.jobs.backtest import Backtest
    from dva_pipeline.storage.workspace import Workspace

log = logging.getLogger(__name__)


def backtest_dag(fleet: Fleet) -> None:
    @task
    def list_models() -> list[dict[str, str | None]]:
        """Check the scenarios, and pair each with every model and with the baselines."""
        with fleet.open() as workspace:
            return [run._asdict() for run in _backtest(workspace).runs()]

    @task(map_index_template="{{ task.op_kwargs.run.scenario }}: {{ task.op_kwargs.run.policy }}")
    def replay(run: dict[str, Any]) -> str:
        from dva_pipeline.jobs.backtest import Run

        days = count(1)
        with fleet.open() as workspace:
            return _backtest(workspace).stage(
                Run(**run), on_day=lambda: log.info("Days replayed: %d", next(days))
            )

    @task
    def compare(replays: Any) -> str | None:
        with fleet.open() as workspace:
            return _backtest(workspace).publish_staged(list(replays)).location

    @dag(schedule=None, params=_params(fleet), **fleet.dag_options("backtest"))
    def dva_backtest() -> None:
        """Replay a range of history under each model and what-if, then compare them."""
        compare(replay.expand(run=list_models()))

    dva_backtest()


def _params(fleet: Fleet) -> dict[str, Any]:
    return {
        "from": Param(type="string", format="date", description="The first date to replay."),
        "to": Param(type="string", format="date", description="The last date, included."),
        "models": Param(
            [fleet.settings.plan.model],
            type="array",
            items={"type": "string", "enum": list(MODEL_NAMES)},
            examples=list(MODEL_NAMES),
            minItems=1,
            uniqueItems=True,
        ),
        "what_if": Param(
            [],
            type=["array", "null"],
            items={"type": "string"},
            description="Scenario files, by their paths from the workspace's folder.",
        ),
        "replan_hours": Param(
            None,
            type=["integer", "null"],
            enum=[None, 1, 2, 3, 4, 6, 8, 12, 24],
            description="Redispatch every so many hours. The default is plan.period_hours.",
        ),
    }


def _backtest(workspace: "Workspace") -> "Backtest":
    from dva_pipeline.jobs.backtest import Backtest

    params = get_current_context()["params"]
    first, last = (date.fromisoformat(params[end]) for end in ("from", "to"))
    files = [workspace.root / name for name in params["what_if"] or ()]
    return Backtest(workspace, first, last, params["models"], params["replan_hours"], files)
