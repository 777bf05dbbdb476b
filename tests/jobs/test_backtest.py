import json

import polars as pl
import pytest

from dva_pipeline.cli import main
from dva_pipeline.jobs.backtest import publish_comparison, replay_model
from dva_pipeline.jobs.demo import make_demo
from dva_pipeline.query import connect
from dva_pipeline.simulation.carriers import Profile, generate_carrier
from dva_pipeline.storage.backtests import newest_backtest

PROFILE = Profile(regions=6, trucks=12, history_days=28, loads_per_truck=0.8)
RANGE = ["--from", "2026-09-07", "--to", "2026-09-11"]
MODEL = "fractional-network"


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return make_demo(tmp_path_factory.mktemp("it's [a] backtest"), PROFILE)


def backtest(workspace, *words):
    return main(["backtest", "-w", str(workspace.root), *words])


def test_command_and_airflow_steps_publish_the_same_comparison(workspace, capsys):
    assert connect(workspace.root).sql("FROM backtests").fetchall() == []
    assert backtest(workspace, *RANGE, "--model", MODEL, "--json") == 0
    printed = {row["policy"]: row for row in json.loads(capsys.readouterr().out)}
    assert set(printed) == {MODEL, "greedy", "dispatcher", "actual", "bound"}
    assert printed[MODEL]["gain_low"] < printed[MODEL]["gain"] < printed[MODEL]["gain_high"]

    moves = generate_carrier(PROFILE).moves.filter(
        pl.col("depart_at").dt.date().cast(str).is_between(pl.lit(RANGE[1]), pl.lit(RANGE[3]))
    )
    assert printed["actual"]["empty_miles"] == moves.filter(status="empty")["miles"].sum()

    first, last = newest_backtest(workspace.store).select("first_date", "last_date").row(0)
    publish_comparison(workspace, first, last, [replay_model(workspace, first, last, MODEL)])
    from_moves = (
        connect(workspace.root)
        .sql(
            "SELECT policy, sum((revenue - cost) * share) FROM backtest_moves "
            "GROUP BY backtest_id, policy"
        )
        .fetchall()
    )
    assert len(from_moves) == 2 * 4
    for policy, profit in from_moves:
        assert profit == pytest.approx(printed[policy]["profit"], abs=0.05)
    assert not workspace.store.names("backtests/staging")
    assert not workspace.store.names("plans")


def test_one_day_prints_a_table_and_claims_no_certainty(workspace, capsys):
    assert (
        backtest(workspace, *RANGE[:2], "--to", RANGE[1], "--model", MODEL, "--replan-hours", "12")
        == 0
    )
    out, progress = capsys.readouterr()
    assert "Empty miles" in out
    assert "too short" in out
    assert "2026-09-07 18:00 (plan 2 of 2)" in progress


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ([*RANGE, "--model", "lerned"], 'Did you mean "learned"'),
        (["--from", "2020-01-01", "--to", "2020-01-02"], "--from"),
        (["--from", "2026-11-01", "--to", "2026-11-02"], "nothing to replay"),
    ],
)
def test_bad_request_gets_advice(workspace, capsys, words, advice):
    assert backtest(workspace, *words) == 1
    assert advice in capsys.readouterr().err


def test_backward_range_is_a_wrong_call(workspace):
    with pytest.raises(SystemExit, match="2"):
        backtest(workspace, "--from", "2026-09-11", "--to", "2026-09-07")
