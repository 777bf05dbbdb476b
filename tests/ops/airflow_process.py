"""One Airflow for all the tests, in a process of its own, since importing it takes over logging."""

import json
import subprocess
import sys
from pathlib import Path

from dva_pipeline import DAG_FILE
from tests.ops.samples import outside_variables


class Airflow:
    """Does the jobs of in_airflow.py. Its DAGs folder has only a link, as the manual advises."""

    def __init__(self, home):
        (home / "dags").mkdir()
        (home / "dags" / DAG_FILE.name).symlink_to(DAG_FILE)
        self._home, self._log, self._process = home, home / "output.log", None

    def ask(self, folder, *jobs, **variables):
        """Each job's answer, with the DAGs parsed anew for this workspace and these variables."""
        if self._process is None or self._process.poll() is not None:
            self._start()
        variables |= {"DVA_WORKSPACE": str(folder)} if folder else {}
        seen = self._log.stat().st_size
        print(json.dumps([variables, jobs]), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        print(self._log.read_bytes()[seen:].decode(errors="replace")[-20_000:])
        assert answer, "The job failed in Airflow. Its output is below."
        return json.loads(answer)

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.communicate()

    def _start(self):
        variables = outside_variables() | {
            "AIRFLOW_HOME": str(self._home),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY": "1",
            "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "300",
        }
        with self._log.open("a") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("in_airflow.py")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=variables,
                text=True,
            )
