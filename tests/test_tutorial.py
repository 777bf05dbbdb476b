"""The tutorial's commands run, and print what it says. Figures that tuning moves are not held."""

import re

import pytest

from tests.test_manual import shortened
from tests.tutorial import CUT, follow

PLANNING = ("run", "sql", "quote", "redispatch", "backtest")


def quicker(words):
    return [*shortened(words), "--jobs", "1"] if "backtest" in words else words


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    followed = follow(tmp_path_factory.mktemp("tutorial"), quicker)
    return [(step["command"].split()[1], step["shown"], printed) for step, printed in followed]


def test_the_files_are_read_exactly_as_shown(steps):
    reading = [step for step in steps if step[0] not in PLANNING]
    assert [command for command, *_ in reading].count("ingest") == 3
    for _, shown, printed in reading:
        lines = (r"(?:.*\n)+" if x == CUT else re.escape(f"{x}\n") for x in shown.splitlines())
        assert re.fullmatch("".join(lines), printed), printed


def test_the_plans_have_the_headings_that_are_shown(steps):
    def without_figures(text):
        return [re.sub(r"\d[\d.,]*", "0", line).split() for line in text.splitlines()]

    planning = [step for step in steps if step[0] in PLANNING]
    assert [command for command, *_ in planning] == [*PLANNING, "backtest"]
    for _, shown, printed in planning:
        heading = without_figures(shown.removeprefix(f"{CUT}\n"))[0][:8]
        assert heading in [words[:8] for words in without_figures(printed)], printed


def test_what_the_text_says_of_the_results_holds(steps):
    printed = {command: printed for command, _, printed in steps}
    cost, break_even = (
        float(re.search(rf"{label}\D*([\d,.]+)", printed["quote"])[1].replace(",", ""))
        for label in ("Cost of", "Break-even revenue")
    )
    assert cost < 900 < break_even
    assert re.search(r"(?m)^  102\n.*\n    now: .*load 048246", printed["redispatch"])
    assert "two-trucks: learned earns" in printed["backtest"]
