"""US hours of service for property carriers (49 CFR 395.3), for many drivers at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dva_pipeline.planning.core.arrays import Bools, Floats, Rows
from dva_pipeline.planning.core.problem import Fleet

MOST_DRIVING = 11.0
DUTY_WINDOW = 14.0
CYCLE = 70.0
BREAK_AFTER = 8.0
BREAK = 0.5
REST = 10.0
RESTART = 34.0
_NOTHING = 1e-9


def keeps_hours(trucks: Fleet) -> Bools:
    """Whether any of a truck's three clocks is known."""
    clocks = trucks.drive_hours_left, trucks.duty_hours_left, trucks.cycle_hours_left
    return ~(np.isnan(clocks[0]) & np.isnan(clocks[1]) & np.isnan(clocks[2]))


@dataclass(frozen=True)
class Logbook(Rows):
    """The hours that each driver has left."""

    drive: Floats
    duty: Floats
    cycle: Floats
    off: Floats  # since the wheels last turned

    @classmethod
    def of(cls, trucks: Fleet) -> Self:
        """A clock that is not known is taken to be full."""
        return cls(
            np.fmin(trucks.drive_hours_left, MOST_DRIVING).clip(0),
            np.fmin(trucks.duty_hours_left, DUTY_WINDOW).clip(0),
            np.fmin(trucks.cycle_hours_left, CYCLE).clip(0),
            np.zeros(len(trucks)),
        )

    def after_waiting(self, hours: Floats) -> Self:
        """Waiting is off duty. It uses up a window that has opened, until it amounts to a rest."""
        off = self.off + hours
        fresh = (off >= REST - _NOTHING) | (
            (self.drive >= MOST_DRIVING) & (self.duty >= DUTY_WINDOW)
        )
        return type(self)(
            np.where(fresh, MOST_DRIVING, self.drive),
            np.where(fresh, DUTY_WINDOW, (self.duty - hours).clip(0)),
            np.where(off >= RESTART - _NOTHING, CYCLE, self.cycle),
            off,
        )

    def after_driving(self, hours: Floats) -> tuple[Floats, Self]:
        """How long so much driving takes with its stops, and the hours that are left after it."""
        drive, duty, cycle, off = (column.copy() for column in self._columns())
        to_go, elapsed = np.broadcast_to(hours, drive.shape).copy(), np.zeros(len(self))
        while len(row := np.flatnonzero(to_go > _NOTHING)):
            # The break falls after a shift's eighth hour at the wheel.
            to_break = drive[row] - (MOST_DRIVING - BREAK_AFTER)
            to_break[to_break < -_NOTHING] = np.inf
            allowed = np.minimum(np.minimum(drive[row], duty[row]), cycle[row])
            stint = np.minimum(np.minimum(allowed, to_break), to_go[row])
            for clock in (drive, duty, cycle, to_go):
                clock[row] -= stint
            elapsed[row] += stint
            off[row[stint > _NOTHING]] = 0

            going_on = to_go[row] > _NOTHING
            spent = (allowed - stint <= _NOTHING) | (duty[row] <= BREAK)
            pausing, resting = row[going_on & ~spent], row[going_on & spent]
            elapsed[pausing] += (BREAK - off[pausing]).clip(0)
            duty[pausing] -= (BREAK - off[pausing]).clip(0)
            drive[pausing] -= 2 * _NOTHING  # marks the break as taken
            restarting = cycle[resting] <= _NOTHING
            elapsed[resting] += (np.where(restarting, RESTART, REST) - off[resting]).clip(0)
            drive[resting], duty[resting] = MOST_DRIVING, DUTY_WINDOW
            cycle[resting[restarting]] = CYCLE
        return elapsed, type(self)(drive, duty, cycle, off)
