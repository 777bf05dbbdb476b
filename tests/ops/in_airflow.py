"""What test_dags.py runs in a process of its own, since importing Airflow takes over logging."""

import json
import sys
from pathlib import Path

import pendulum
from airflow.dag_processing.dagbag import DagBag
from airflow.serialization.encoders import coerce_to_core_timetable
from airflow.timetables.base import TimeRestriction


def describe(bag):
    def starts(first):
        timetable = coerce_to_core_timetable(bag.dags["dva_nightly"].timetable)
        limits = TimeRestriction(pendulum.parse(first), None, catchup=True)
        interval = None
        for _ in range(3):
            run = timetable.next_dagrun_info(
                last_automated_data_interval=interval, restriction=limits
            )
            interval = run.data_interval
            yield f"{run.logical_date:%m-%d %H:%M}"

    return {
        "errors": bag.import_errors,
        "modules": sorted(sys.modules),
        "queues": {name: {t.task_id: t.queue for t in dag.tasks} for name, dag in bag.dags.items()},
        "spring": list(starts("2025-03-08")),
        "autumn": list(starts("2025-11-01")),
        "redispatch_on": repr(bag.dags["dva_redispatch"].timetable),
        "ingest_updates": [asset.name for asset in bag.dags["dva_ingest"].tasks[0].outlets],
    }


def run(bag, name, conf=None):
    """A manual run with no logical date. Gives each task's state and number of tries."""
    result = bag.dags[name].test(logical_date=None, run_conf=conf)
    tasks = sorted(result.get_task_instances(), key=lambda task: (task.task_id, task.map_index))
    return [f"{task.task_id} {task.state} {task.try_number}" for task in tasks]


if __name__ == "__main__":
    dags = DagBag()
    answers = [globals()[job](dags, *details) for job, *details in json.loads(sys.argv[1])]
    Path(sys.argv[2]).write_text(json.dumps(answers))
