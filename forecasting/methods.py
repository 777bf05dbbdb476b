"""The ways to turn past loads into expected loads."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forecasting.arrays import Floats, Ints, ratio, shares_of, tally
from forecasting.history import Past
from forecasting.loads import Lanes
from forecasting.network import fit_network
from forecasting.profiles import weekly_profiles
from forecasting.shares import lane_shares

_HALF_YEAR_DAYS = 182
_PROFILE_HALF_LIFE_DAYS = 91


@dataclass(frozen=True)
class Demand:
    """A lane's expected loads in a slot are its size × its profile × the day's activity."""

    method: str
    weeks: Ints  # recent week numbers; the last stands for the whole future
    sizes: Floats  # (lanes, weeks): as forecast before each of them
    profile: Floats  # (lanes, 7, slots)
    activity: Floats  # the past days, then the future ones
    usual_activity: float  # that of the first future day, were it near no holiday

    def expected(self, days: Ints, week: int = -1) -> Floats:
        """Loads of shape (lanes, days, slots), as forecast before the week at that position."""
        return (
            self.sizes[:, week, None, None] * self.profile[:, days % 7] * self.activity[days, None]
        )

    def usual_week(self) -> Floats:
        """Loads of shape (lanes, 7, slots) in a week at today's level, with no holiday near."""
        return self.sizes[:, -1, None, None] * self.profile * self.usual_activity


def pooled(past: Past, lanes: Lanes) -> Demand:
    """The network's loads, times each lane's share of them, times its weekly profile."""
    totals = past.totals
    network = fit_network(totals, past.live, past.calendar)
    week, weekday = np.divmod(np.arange(len(totals)), 7)
    weight = past.decay(_PROFILE_HALF_LIFE_DAYS)
    cells = (past.lane, past.day // 7 % 2, past.day % 7, past.slot)
    profile = weekly_profiles(
        tally(cells, (len(lanes), 2, 7, past.slots), weight[past.day]),
        tally((week % 2, weekday), (2, 7), weight * totals / network.weekday[weekday]),
        network.weekday,
        past.calendar.weekend,
        lanes,
    )
    counts = tally((past.lane, past.day // 7), (len(lanes), len(totals) // 7))
    # Measured against each day's real total, shares are blind to weather, holidays and outages.
    by_day = profile.sum(axis=2)
    exposure = by_day @ ratio(totals.reshape(-1, 7), shares_of(counts.sum(axis=1)) @ by_day).T
    weeks, shares = lane_shares(counts, exposure, lanes)
    usual = 7 * float((network.level * network.season)[len(totals)])
    return Demand("pooled", weeks, shares, profile, 7 * network.level * network.calendar, usual)


def weekly_average(past: Past, lanes: Lanes) -> Demand:
    """Each lane's mean for each weekday over six months: Powell (1988), appendix."""
    days = np.flatnonzero(past.live)[-_HALF_YEAR_DAYS:]
    recent = past.day >= days[0]
    cells = (past.lane[recent], past.day[recent] % 7, past.slot[recent])
    counts = tally(cells, (len(lanes), 7, past.slots))
    seen = tally((days % 7,), (7,))[:, None]
    profile = np.where(seen > 0, ratio(counts, seen), counts.sum(axis=1, keepdims=True) / len(days))
    weeks = np.r_[np.unique(days // 7), len(past.live) // 7]
    activity = np.ones(len(past.calendar.special))
    sizes = np.ones((len(lanes), len(weeks)))
    return Demand("weekly-average", weeks, sizes, profile, activity, usual_activity=1.0)


METHODS: dict[str, Callable[[Past, Lanes], Demand]] = {
    "pooled": pooled,
    "weekly-average": weekly_average,
}


def fit_demand(past: Past, lanes: Lanes, method: str) -> Demand:
    """Fit by the method asked for, or by weekly averages if that fails."""
    try:
        demand = METHODS[method](past, lanes)
    except (ArithmeticError, ValueError):  # how statsmodels and NumPy report a failed fit
        return weekly_average(past, lanes)
    finite = all(np.isfinite(x).all() for x in (demand.sizes, demand.profile, demand.activity))
    return demand if finite else weekly_average(past, lanes)
