"""What a release offered keeps working, so the interface only grows, and only on purpose."""

from pathlib import Path

import pytest

from tests.release.interface import promises

PROMISED = set(Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines())


@pytest.fixture(scope="module")
def offered():
    return set(promises())


def test_nothing_that_was_promised_is_gone_or_changed(offered):
    assert sorted(PROMISED - offered) == []


def test_nothing_is_offered_by_accident(offered):
    advice = "To promise these for good, add them to interface.txt: see interface.py."
    assert sorted(offered - PROMISED) == [], advice
