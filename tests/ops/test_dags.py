import json
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from dva_pipeline import DAG_FILE
from dva_pipeline.ingest import ingest_files
from dva_pipeline.jobs.nightly import run_night
from dva_pipeline.query import connect
from dva_pipeline.storage.plans import read_plan
from dva_pipeline.storage.workspace import Workspace
from tests.ops.samples import (
    DAY,
    assert_same_plan,
    make_workspace,
    offer_load,
    outside_variables,
    small_carrier,
)

NIGHTLY = ["ingest", "check_freshness", "forecast", "value", "plan", "publish", "report"]


class Airflow:
    def __init__(self, home):
        self.home = home
        self.command(home, "-m", "airflow", "db", "migrate")

    def command(self, folder, *words, **more):
        variables = outside_variables() | more
        variables |= {
            "AIRFLOW_HOME": str(self.home),
            "AIRFLOW__CORE__DAGS_FOLDER": str(DAG_FILE.parent),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY": "1",
            "DVA_WORKSPACE": str(folder),
        }
        done = subprocess.run(
            [sys.executable, *words], env=variables, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-3000:]

    def ask(self, folder, *jobs, **more):
        script, answers = Path(__file__).with_name("in_airflow.py"), self.home / "answers.json"
        self.command(folder, "-P", script, json.dumps(jobs), answers, **more)
        return json.loads(answers.read_text())


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    return Airflow(tmp_path_factory.mktemp("airflow"))


@pytest.fixture(scope="module")
def parsed(airflow, ingested):
    return airflow.ask(ingested.root, ["describe"])[0]


@pytest.fixture
def alerts():
    """A webhook on loopback: its URL, and the texts that it has been sent."""
    texts = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            texts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}", texts
        server.shutdown()


def test_four_dags_load_and_only_ingest_has_a_queue_of_its_own(parsed):
    assert parsed["errors"] == {}
    assert parsed["queues"] == {
        "dva_ingest": {"ingest": "ingest"},
        "dva_nightly": dict.fromkeys(NIGHTLY, "default") | {"ingest": "ingest"},
        "dva_redispatch": {"redispatch": "default"},
        "dva_backtest": dict.fromkeys(["list_models", "replay", "compare"], "default"),
    }


def test_parsing_imports_nothing_heavy(parsed):
    heavy = {"duckdb", "great_expectations", "ortools", "polars", "pyarrow", "statsmodels"}
    assert heavy.isdisjoint(parsed["modules"])


def test_the_night_starts_at_six_in_chicago_across_daylight_saving(parsed):
    assert parsed["spring"] == ["03-08 12:00", "03-09 11:00", "03-10 11:00"]
    assert parsed["autumn"] == ["11-01 11:00", "11-02 12:00", "11-03 12:00"]


def test_redispatch_waits_on_the_asset_that_ingest_updates(parsed):
    assert parsed["ingest_updates"] == ["dva_history"]
    assert "dva_history" in parsed["redispatch_on"]


def test_dags_test_takes_in_waiting_files_and_publishes_what_dva_run_does(
    airflow, workspace, carrier, tmp_path
):
    offer_load(workspace, carrier, DAY)
    direct = make_workspace(tmp_path / "direct", like=workspace)
    ingest_files(direct)
    run_night(direct, DAY)

    still_that_day_in_chicago = f"{DAY + timedelta(1)}T03:00:00+00:00"
    words = ["-m", "airflow", "dags", "test", "dva_nightly", still_that_day_in_chicago]
    airflow.command(workspace.root, *words)

    assert_same_plan(workspace, direct, DAY)
    assert (workspace.root / "reports" / f"{DAY}.html").exists()


def test_bad_data_is_not_retried_and_one_alert_says_why(airflow, workspace, alerts):
    url, texts = alerts
    last_good = run_night(workspace, DAY).run_id
    (workspace.inbox / "torn.csv").write_text("origin,destination\nDallas,Austin\n")

    twice = airflow.ask(workspace.root, *[["run", "dva_nightly"]] * 2, DVA_ALERT_URL=url)

    assert all("ingest failed 1" in tasks for tasks in twice)
    assert len(texts) == 1
    assert "dva_nightly failed at ingest" in texts[0]
    assert "torn.csv" in texts[0]
    assert read_plan(workspace.store, DAY)["runs"]["run_id"].item() == last_good


def test_a_day_of_manual_runs_with_no_logical_date(airflow, tmp_path):
    # A zone where it is about noon, so that the date cannot turn during the test.
    zone = f"Etc/GMT{datetime.now(UTC).hour - 12:+d}"
    settings = make_workspace(tmp_path).root / "dva.toml"
    settings.write_text(settings.read_text().replace("America/Chicago", zone))
    workspace = Workspace.open(tmp_path)
    today = workspace.today()
    small_carrier(today).write_files(workspace.inbox)
    span = {"from": str(today - timedelta(4)), "to": str(today - timedelta(2))}
    models = ["stochastic", "transportation"]

    taken, early, nightly, news, backtest = airflow.ask(
        tmp_path,
        ["run", "dva_ingest"],
        ["run", "dva_redispatch"],
        ["run", "dva_nightly"],
        ["run", "dva_redispatch"],
        ["run", "dva_backtest", span | {"models": models}],
    )

    assert (taken, early) == (["ingest success 1"], ["redispatch skipped 1"])
    assert set(nightly) == {"ingest skipped 1", *(f"{task} success 1" for task in NIGHTLY[1:])}
    assert news == ["redispatch success 1"]
    assert read_plan(workspace.store, today)["runs"]["command"].item() == "redispatch"
    assert backtest == ["compare success 1", "list_models success 1", *["replay success 1"] * 2]
    compared = connect(tmp_path).sql("SELECT policy FROM backtests WHERE kind = 'model' ORDER BY 1")
    assert compared.fetchall() == [(model,) for model in models]
