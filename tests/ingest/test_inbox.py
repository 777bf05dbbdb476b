"""Telling a finished file from one that is being written, where the system will not say."""

import errno
import os
import sys

import pytest

from dva_pipeline.ingest import RefusedFiles
from dva_pipeline.ingest.reading import inbox
from tests.ingest.office import MOVES

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has leases")


class Clock:
    """Stands in for `time`, so that waiting costs nothing."""

    now = 1e9

    def time(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        self.on_tick()

    def on_tick(self):
        pass


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(inbox, "time", Clock())
    return inbox.time


@pytest.fixture
def dropped(office, clock):
    path = office.root / "inbox" / "moves.csv"
    path.write_text(MOVES)
    os.utime(path, (clock.now, clock.now))
    return path


@pytest.fixture(params=[errno.EAGAIN, errno.EACCES], ids=["on a share", "another user's"])
def no_leases(request, monkeypatch):
    import fcntl

    def refuse(file, command, *details, original=fcntl.fcntl):
        if command == fcntl.F_SETLEASE:
            raise OSError(request.param, os.strerror(request.param))
        return original(file, command, *details)

    monkeypatch.setattr(fcntl, "fcntl", refuse)


def test_without_leases_a_file_loads_after_a_quiet_minute(office, dropped, clock, no_leases):
    with dropped.open("rb"):  # a reader is no writer
        assert office.ingest_paths().files[0].rows_loaded == 3
    assert clock.now == 1e9 + 60
    assert list(dropped.parent.iterdir()) == []


def test_without_leases_a_writer_on_this_machine_is_still_seen(dropped, no_leases):
    with dropped.open("a"):
        assert inbox.finished([dropped]) == []


def test_without_leases_a_writer_that_pauses_is_not_taken_for_done(dropped, clock, no_leases):
    clock.on_tick = lambda: clock.now > 1e9 + 40 and dropped.write_text(MOVES + "004,")
    assert inbox.finished([dropped]) == []
    assert clock.now < 1e9 + 45


def test_a_file_that_is_unfinished_for_an_hour_raises_an_alarm(office, dropped, clock):
    with dropped.open("a"):
        for _ in range(2):
            assert "still being written" in office.ingest_paths().left[0]
            clock.now += 31 * 60
            os.utime(dropped, (clock.now, clock.now))
        with pytest.raises(RefusedFiles, match=r"moves\.csv has waited"):
            office.ingest_paths()
    assert office.ingest_paths().files[0].rows_loaded == 3
