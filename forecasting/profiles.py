"""How each lane's week divides among weekdays, and among the hours of a day."""

import numpy as np

from forecasting.arrays import TINY, Bools, Floats, Ints, group_sums, shares_of
from forecasting.loads import Lanes

# How many loads' worth of trust the wider pattern gets. The last means "do not depart from it".
_STRENGTHS = (0.5, 1.5, 4.0, 10.0, 30.0, 100.0, 1e6)
_MOST_JUDGES = 2000
_LOADS_FOR_AN_EXCEPTION = 10
_EXCEPTION_ODDS = 0.01
_BATCH = 1.5  # loads come in batches, so each is less than one piece of evidence


def weekly_profiles(
    counts: Floats, exposure: Floats, weekday: Floats, weekend: Bools, lanes: Lanes
) -> Floats:
    """Each lane's share of its week in each weekday and slot of the day, shape (lanes, 7, slots).

    `counts` (lanes, 2, 7, slots) holds the loads of odd and even weeks apart, and `exposure` (2, 7)
    the network's activity on those days. From the network's pattern, each origin, destination and
    lane departs as far as its odd weeks foretell its even weeks, and the reverse.
    """
    slots = counts.shape[-1]
    day, slot = np.divmod(np.arange(7 * slots), slots)
    day_kind = weekend[day].astype(np.int64)
    patterns = [day_kind, day] if slots == 1 else [day_kind, day, slot, day_kind * slots + slot]
    network = weekday[:, None] * _hours_of_day(counts.sum(axis=(0, 1)), weekend)
    profile = np.tile(network.ravel(), (len(lanes), 1))
    counts, exposure = counts.reshape(len(lanes), 2, -1), exposure[:, day]
    loads = counts.sum(axis=2, keepdims=True)
    for pattern in patterns:
        members = np.eye(pattern.max() + 1)[pattern]
        observed = counts @ members
        for group in (lanes.origin, lanes.destination, np.arange(len(lanes))):
            expected = loads * shares_of((profile[:, None] * exposure) @ members)
            factor = _departures(group_sums(observed, group), group_sums(expected, group))
            profile *= factor[group][:, pattern]
    return shares_of(profile).reshape(len(lanes), 7, slots)


def _hours_of_day(counts: Floats, weekend: Bools) -> Floats:
    """The network's share of each weekday in each slot, shrunk towards days of the same kind."""
    overall = shares_of(counts.sum(axis=0) + 0.01)
    alike = shares_of((weekend[:, None] == weekend) @ counts + 10 * overall)
    return shares_of(counts + 100 * alike)


def _departures(observed: Floats, expected: Floats) -> Floats:
    """Shrunk ratios of observed to expected loads. Both have shape (groups, 2 halves, cells)."""
    judges = _busy_in_both_halves(observed)
    seen, due = observed[judges], expected[judges]

    def foretold(strength: float) -> float:
        guess = shares_of(due * ((seen + strength) / (due + strength))[:, ::-1])
        return float((seen * np.log(guess + TINY)).sum())

    # Among strengths that the data cannot tell apart, the firmest is the safest.
    scores = np.array([foretold(strength) for strength in _STRENGTHS])
    strength = _STRENGTHS[np.flatnonzero(scores >= scores.max() - 1)[-1]]
    return _with_exceptions(observed.sum(axis=1), expected.sum(axis=1), strength)


def _with_exceptions(observed: Floats, expected: Floats, strength: float) -> Floats:
    """Ratios shrunk by `strength`, except where a busy group plainly has its own pattern."""
    from scipy.special import gammaln

    factor = (observed + strength) / (expected + strength)
    busy = observed.sum(axis=1) >= _LOADS_FOR_AN_EXCEPTION
    seen, due = observed[busy] / _BATCH, expected[busy] / _BATCH

    def evidence(shape: float) -> Floats:
        """The log likelihood if the ratios are gamma with mean 1, less what no shape changes."""
        rising = gammaln(seen + shape) - gammaln(shape) - seen * np.log(shape)
        return (rising - (seen + shape) * np.log1p(due / shape)).sum(axis=1, keepdims=True)

    loosest = _STRENGTHS[0]
    odds = _EXCEPTION_ODDS * np.exp(np.minimum(evidence(loosest) - evidence(strength), 50))
    own = (observed[busy] + loosest) / (expected[busy] + loosest)
    factor[busy] = (factor[busy] + odds * own) / (1 + odds)
    return factor


def _busy_in_both_halves(observed: Floats) -> Ints:
    loads = observed.sum(axis=2).min(axis=1)
    busiest = np.argsort(-loads, kind="stable")[:_MOST_JUDGES]
    return busiest[loads[busiest] > 0]
