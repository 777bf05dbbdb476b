"""How each lane's week divides among weekdays, and among the hours of a day."""

import numpy as np

from forecasting.arrays import TINY, Bools, Floats, Ints, group_sums, shares_of
from forecasting.loads import Lanes

# The pseudo-counts that are tried, in loads. The last keeps the wider profile as it is.
_STRENGTHS = (0.5, 1.5, 4.0, 10.0, 30.0, 100.0, 1e6)
_MOST_VALIDATION_GROUPS = 2000
_LOADS_FOR_AN_EXCEPTION = 10
_EXCEPTION_ODDS = 0.01
_BATCH = 1.5  # loads come in batches, so each is less than one piece of log_likelihood


def weekly_profiles(
    counts: Floats, exposure: Floats, weekday: Floats, weekend: Bools, lanes: Lanes
) -> Floats:
    """Each lane's share of its week in each weekday and slot of the day, shape (lanes, 7, slots).

    `counts` (lanes, 2, 7, slots) holds the loads of odd and even weeks apart, and `exposure` (2, 7)
    the network's activity on those days. The network's profile is multiplied, for each origin,
    destination and lane in turn, by (observed + s) / (expected + s) loads. That shrinks each toward
    the wider profile, by a pseudo-count s that is chosen by cross-validation on alternate weeks.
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
            factor = _shrunk_ratios(group_sums(observed, group), group_sums(expected, group))
            profile *= factor[group][:, pattern]
    return shares_of(profile).reshape(len(lanes), 7, slots)


def _hours_of_day(counts: Floats, weekend: Bools) -> Floats:
    """The network's share of each weekday in each slot, shrunk towards days of the same kind."""
    overall = shares_of(counts.sum(axis=0) + 0.01)
    alike = shares_of((weekend[:, None] == weekend) @ counts + 10 * overall)
    return shares_of(counts + 100 * alike)


def _shrunk_ratios(observed: Floats, expected: Floats) -> Floats:
    """Shrunk ratios of observed to expected loads. Both have shape (groups, 2 halves, cells)."""
    validated = _busy_in_both_halves(observed)
    seen, due = observed[validated], expected[validated]

    def held_out_likelihood(strength: float) -> float:
        guess = shares_of(due * ((seen + strength) / (due + strength))[:, ::-1])
        return float((seen * np.log(guess + TINY)).sum())

    # Among strengths that the data cannot tell apart, the largest is the safest.
    scores = np.array([held_out_likelihood(strength) for strength in _STRENGTHS])
    strength = _STRENGTHS[np.flatnonzero(scores >= scores.max() - 1)[-1]]
    return _with_exceptions(observed.sum(axis=1), expected.sum(axis=1), strength)


def _with_exceptions(observed: Floats, expected: Floats, strength: float) -> Floats:
    """Ratios shrunk by `strength`, except where a busy group plainly has its own pattern."""
    from scipy.special import gammaln

    factor = (observed + strength) / (expected + strength)
    busy = observed.sum(axis=1) >= _LOADS_FOR_AN_EXCEPTION
    seen, due = observed[busy] / _BATCH, expected[busy] / _BATCH

    def log_likelihood(shape: float) -> Floats:
        """The log likelihood if the ratios are gamma with mean 1, less what no shape changes."""
        rising = gammaln(seen + shape) - gammaln(shape) - seen * np.log(shape)
        return (rising - (seen + shape) * np.log1p(due / shape)).sum(axis=1, keepdims=True)

    loosest = _STRENGTHS[0]
    odds = _EXCEPTION_ODDS * np.exp(
        np.minimum(log_likelihood(loosest) - log_likelihood(strength), 50)
    )
    own = (observed[busy] + loosest) / (expected[busy] + loosest)
    factor[busy] = (factor[busy] + odds * own) / (1 + odds)
    return factor


def _busy_in_both_halves(observed: Floats) -> Ints:
    loads = observed.sum(axis=2).min(axis=1)
    busiest = np.argsort(-loads, kind="stable")[:_MOST_VALIDATION_GROUPS]
    return busiest[loads[busiest] > 0]
