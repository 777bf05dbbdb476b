"""`dva_backtest`"""

import logging
from datetime import date
from typing import Any

from airflow.sdk import Param, dag, get_current_context, task

from dva_airflow.fleet import Fleet
from dva_pipeline.domain.settings.models import MODEL_NAMES

log = logging.getLogger(__name__)


def backtest_dag(fleet: Fleet) -> None:
    @task
    def list_models() -> list[str]:
        return list(get_current_context()["params"]["models"])

    @task(map_index_template="{{ task.op_kwargs['model'] }}")
    def replay(model: str) -> str:
        from dva_pipeline.jobs.backtest import replay_model

        with fleet.open() as workspace:
            return replay_model(workspace, *_dates(), model, progress=log.info)

    @task
    def compare(replays: Any) -> str | None:
        from dva_pipeline.jobs.backtest import publish_comparison

        with fleet.open() as workspace:
            return publish_comparison(workspace, *_dates(), list(replays), log.info).location

    @dag(schedule=None, params=_params(fleet), **fleet.dag_options("backtest"))
    def dva_backtest() -> None:
        """Replay a range of history under each model, then compare them."""
        compare(replay.expand(model=list_models()))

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
    }


def _dates() -> tuple[date, date]:
    params = get_current_context()["params"]
    return date.fromisoformat(params["from"]), date.fromisoformat(params["to"])
