"""Each lane's share of the network's loads, from a regression on the carrier's own past.

At the end of each recent week, every lane has a long-run share and some clues to how the next
fortnight will differ from it. A Poisson GLM learns how far this carrier's clues can be trusted.
"""

from typing import NamedTuple

import numpy as np

from forecasting.arrays import Bools, Floats, Ints, group_sums, ratio, shares_of
from forecasting.glm import fit_poisson
from forecasting.loads import Lanes

_LESSON_WEEKS = 14
_MOST_LESSONS = 6000
_LONG_RUN, _MONTH, _WEEK = 20.0, 4.0, 1.0  # half-lives, in weeks
_PRIOR_LOADS = 0.3
_BREAK_CHANCE = 0.005  # that in a given week a customer comes or goes


class _Clue(NamedTuple):
    """A log ratio for each lane and cut, and the weight it has until the data says otherwise."""

    values: Floats
    weight: float
    doubt: float = 0.2


class _Cuts:
    """The week ends from which forecasts are made. Methods give weights of shape (weeks, cuts)."""

    def __init__(self, live: Bools) -> None:
        self.at = np.flatnonzero(live)[-_LESSON_WEEKS - 1 :] + 1
        self._since = self.at - 1 - np.arange(len(live))[:, None]
        lived = np.cumsum(live)  # weeks of outage do not age the past
        self._age: Ints = lived[self.at - 1] - lived[:, None]

    def fading(self, half_life: float) -> Floats:
        return (self._since >= 0) * 0.5 ** (np.maximum(self._age, 0) / half_life)

    def newest(self, weeks: int) -> Floats:
        return ((self._since >= 0) & (self._age < weeks)).astype(float)

    def between(self, first: int, last: int) -> Floats:
        """Weeks `first` to `last` after the cut, where week 0 is the one that ends there."""
        return ((-self._since >= first) & (-self._since <= last)).astype(float)


class _Record:
    """The weekly loads of some lanes or regions, and what a share of 1 would have brought them."""

    def __init__(self, counts: Floats, exposure: Floats, cuts: _Cuts) -> None:
        self._counts, self._exposure, self._cuts = counts, exposure, cuts
        self.loads, exposed = self.sums(cuts.fading(_LONG_RUN))
        self.share = (self.loads + _PRIOR_LOADS) / (exposed + _PRIOR_LOADS)
        self.break_ratio, self._unbroken = self._breaks()

    def sums(self, weights: Floats) -> tuple[Floats, Floats]:
        return self._counts @ weights, self._exposure @ weights

    def drift(self, half_life: float, strength: float) -> Floats:
        """The log ratio of recent loads to those due, shrunk by `strength`. A break voids it."""
        loads, exposed = self.sums(self._cuts.fading(half_life))
        return self._unbroken * np.log((loads + strength) / (exposed * self.share + strength))

    def last_years_turn(self) -> Floats:
        """The log ratio by which the share moved at this time last year, or 0 if unknown."""
        before, exposed_before = self.sums(self._cuts.between(-57, -52))
        after, exposed_after = self.sums(self._cuts.between(-51, -49))
        due = ratio(before + after, exposed_before + exposed_after)
        return np.log((after + 10) / (due * exposed_after + 10)) - np.log(
            (before + 10) / (due * exposed_before + 10)
        )

    def _breaks(self) -> tuple[Floats, Floats]:
        """Today's share over the long-run one, and the chance that there has been no break.

        The ratio stays at 1 until recent weeks are too far off for chance, and then follows them.
        """
        from scipy.special import gammaln

        shape = 0.5  # of the gamma prior on the ratio after a break
        total, all_odds = np.ones_like(self.share), np.ones_like(self.share)
        for weeks in (1, 2, 4, 8):
            loads, exposed = self.sums(self._cuts.newest(weeks))
            due = exposed * self.share
            noise = 1.3 + 0.02 * np.maximum(due, loads)
            seen, due = loads / noise + shape, due / noise + shape
            evidence = gammaln(seen) - seen * np.log(due) + due
            evidence -= gammaln(shape) - shape * np.log(shape) + shape
            odds = _BREAK_CHANCE * weeks * np.exp(np.minimum(evidence, 50))
            total += odds * seen / due
            all_odds += odds
        return total / all_odds, 1 / all_odds


def lane_shares(counts: Floats, exposure: Floats, lanes: Lanes) -> tuple[Ints, Floats]:
    """Recent week numbers, and the shares (lanes, weeks) as forecast before each. The last is now.

    `counts` and `exposure` have shape (lanes, past weeks). Exposure is the loads that a lane would
    have had with a share of 1.
    """
    cuts = _Cuts(counts.sum(axis=0) > 0)
    record = _Record(counts, exposure, cuts)
    clues = _lane_clues(record) + _region_clues(record, counts, exposure, lanes, cuts)
    weights = _learn_weights(record, clues, cuts)
    lift = sum(weight * clue.values for weight, clue in zip(weights, clues, strict=True))
    opened = (record.loads > 0) | (cuts.at == cuts.at[-1])
    return cuts.at, shares_of(opened * record.share * np.exp(lift), axis=0)


def _lane_clues(record: _Record) -> list[_Clue]:
    thinness = 1 / (1 + record.loads)
    return [
        _Clue(np.ones_like(thinness), 0.0, doubt=1.0),
        _Clue(thinness, 0.0, doubt=0.7),
        _Clue(thinness**2, 0.0, doubt=0.7),
        _Clue(np.log(record.break_ratio), 1.0, doubt=0.1),
        _Clue(record.drift(_MONTH, strength=1), 0.2),
        _Clue(record.drift(_MONTH, strength=10), 0.2),
        _Clue(record.drift(_WEEK, strength=1), 0.1),
        _Clue(record.drift(_WEEK, strength=10), 0.1),
    ]


def _region_clues(
    record: _Record, counts: Floats, exposure: Floats, lanes: Lanes, cuts: _Cuts
) -> list[_Clue]:
    """What a lane's ends and its backhaul say. The busier the lane, the less that counts."""
    size = counts.sum(axis=1, keepdims=True) + _PRIOR_LOADS
    heed, thinness = 1 / (1 + record.loads / 30), 1 / (1 + record.loads)
    clues, gravity = [], np.ones_like(record.share)
    for end in (lanes.origin, lanes.destination):
        exposed = group_sums(exposure * size, end) / group_sums(size, end)
        region = _Record(group_sums(counts, end), exposed, cuts)
        gravity *= region.share[end]
        clues += [
            _Clue(heed * np.log(region.break_ratio)[end], 0.5),
            _Clue(heed * region.drift(_MONTH, strength=10)[end], 0.3),
            _Clue(heed * region.drift(_WEEK, strength=10)[end], 0.2),
            _Clue(region.last_years_turn()[end], 0.2),
        ]
    backhaul = np.where(lanes.reverse[:, None] >= 0, record.loads[lanes.reverse], 0)
    return [
        *clues,
        _Clue(thinness * np.log(gravity / record.share), 0.3),
        _Clue(thinness * np.log((backhaul + 0.5) / (record.loads + 0.5)), 0.1),
    ]


def _learn_weights(record: _Record, clues: list[_Clue], cuts: _Cuts) -> Floats:
    """Regress each past fortnight's loads on the clues that were there before it."""
    prior, doubt = np.array([(clue.weight, clue.doubt) for clue in clues]).T
    loads, exposed = (sums.ravel() for sums in record.sums(cuts.between(1, 2)))
    due = exposed * (record.share * (record.loads > 0)).ravel()
    if not due.any():
        return prior
    rows, stands_for = _sample(np.sqrt(due))
    design = np.column_stack([clue.values.ravel()[rows] for clue in clues])
    noise = 2 + 0.02 * due[rows]  # fortnights overlap, and busy lanes vary by more than chance
    return fit_poisson(loads[rows], design, np.log(due[rows]), stands_for / noise, prior, doubt)


def _sample(importance: Floats) -> tuple[Ints, Floats]:
    """An evenly spaced sample of rows that favours important ones, and how many each stands for."""
    chance = np.minimum(1, _MOST_LESSONS * shares_of(importance))
    if np.count_nonzero(importance) <= _MOST_LESSONS:
        chance = np.ceil(chance)
    rows = np.flatnonzero(np.diff(np.floor(np.cumsum(chance)), prepend=0))
    return rows, 1 / chance[rows]
