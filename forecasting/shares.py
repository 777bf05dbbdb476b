"""Each lane's share of the network's loads, from a regression on the carrier's own past.

At the end of each recent week, every lane has a long-run share, and features that hint at how the
next fortnight will differ from it. A Poisson GLM learns each feature's weight for this carrier.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forecasting.arrays import Bools, Floats, Ints, group_sums, ratio, shares_of
from forecasting.glm import fit_poisson
from forecasting.loads import Lanes


@dataclass(frozen=True)
class Tuning:
    """Half-lives are in weeks, and pseudo-counts in loads."""

    training_weeks: int = 14  # more steady the weights, and fewer follow the carrier as it changes
    most_training_rows: int = 6000  # more steady the weights, and slow the fit
    long_half_life: float = 20.0  # longer is steadier on thin lanes, and lags on drifting ones
    medium_half_life: float = 4.0  # of the features that follow slow drift
    short_half_life: float = 1.0  # of those that follow quick drift, and more of the noise
    lane_pseudo_count: float = 0.3  # more lifts the lanes that were seen once, at the others' cost
    light_pseudo_count: float = 1.0  # lets a thin lane's drift show, noise and all
    heavy_pseudo_count: float = 10.0  # lets only a busy lane's or region's drift show
    backhaul_pseudo_count: float = 0.5  # more mutes what the reverse lane says of a thin one
    self_reliant_loads: float = 30.0  # a lane with so many gives its regions' drift half the weight
    change_chance: float = 0.005  # a week: higher sees a lost customer sooner, and more false ones
    change_windows: tuple[int, ...] = (1, 2, 4, 8)  # weeks: long ones find small changes, but late
    change_shape: float = 0.5  # of the gamma prior on a change's ratio: lower expects wilder ones
    # A count's variance over its mean. Higher asks for more evidence before a share moves.
    weekly_variance_ratio: float = 1.3
    fortnightly_variance_ratio: float = 2.0  # higher, as the fortnights of the training overlap
    variance_ratio_per_load: float = 0.02  # busy lanes vary by more than chance


TUNING = Tuning()


class _Feature(NamedTuple):
    """A regressor of shape (lanes, cutoffs), and the normal prior on its weight."""

    values: Floats
    prior_mean: float
    prior_sd: float = 0.2


class _Cutoffs:
    """The week ends from which forecasts are made. Methods give weights, shape (weeks, cutoffs)."""

    def __init__(self, live: Bools) -> None:
        self.at = np.flatnonzero(live)[-TUNING.training_weeks - 1 :] + 1
        self._since = self.at - 1 - np.arange(len(live))[:, None]
        lived = np.cumsum(live)  # weeks of outage do not age the past
        self._age: Ints = lived[self.at - 1] - lived[:, None]

    def decay(self, half_life: float) -> Floats:
        return (self._since >= 0) * 0.5 ** (np.maximum(self._age, 0) / half_life)

    def newest(self, weeks: int) -> Floats:
        return ((self._since >= 0) & (self._age < weeks)).astype(float)

    def between(self, first: int, last: int) -> Floats:
        """Weeks `first` to `last` after the cutoff, where week 0 is the one that ends there."""
        return ((-self._since >= first) & (-self._since <= last)).astype(float)


class _WeeklySeries:
    """The weekly loads of some lanes or regions. Its results have shape (series, cutoffs)."""

    def __init__(self, counts: Floats, exposure: Floats, cutoffs: _Cutoffs) -> None:
        self._counts, self._exposure, self._cutoffs = counts, exposure, cutoffs
        self.loads, exposed = self.sums(cutoffs.decay(TUNING.long_half_life))
        self.share = (self.loads + TUNING.lane_pseudo_count) / (exposed + TUNING.lane_pseudo_count)
        self.change_ratio, self._unchanged = self._change_points()

    def sums(self, weights: Floats) -> tuple[Floats, Floats]:
        return self._counts @ weights, self._exposure @ weights

    def drift(self, half_life: float, pseudo_count: float) -> Floats:
        """log[(recent loads + c) / (those expected + c)], times the chance of no change point."""
        loads, exposed = self.sums(self._cutoffs.decay(half_life))
        expected = exposed * self.share
        return self._unchanged * np.log((loads + pseudo_count) / (expected + pseudo_count))

    def seasonal_change(self) -> Floats:
        """The log ratio by which the share moved at this time last year, or 0 if unknown."""
        before, exposed_before = self.sums(self._cutoffs.between(-57, -52))
        after, exposed_after = self.sums(self._cutoffs.between(-51, -49))
        share, c = ratio(before + after, exposed_before + exposed_after), TUNING.heavy_pseudo_count
        return np.log((after + c) / (share * exposed_after + c)) - np.log(
            (before + c) / (share * exposed_before + c)
        )

    def _change_points(self) -> tuple[Floats, Floats]:
        """Today's share over the long-run one, and the chance that there was no change point.

        Each window is the hypothesis that its weeks' rate was multiplied by a gamma variable. They
        and "no change" are averaged by their posterior odds, so the ratio stays at 1 until recent
        weeks are too far off for chance, and then follows them.
        """
        from scipy.special import gammaln

        shape = TUNING.change_shape
        total, all_odds = np.ones_like(self.share), np.ones_like(self.share)
        for weeks in TUNING.change_windows:
            loads, exposed = self.sums(self._cutoffs.newest(weeks))
            expected = exposed * self.share
            size = np.maximum(expected, loads)
            noise = TUNING.weekly_variance_ratio + TUNING.variance_ratio_per_load * size
            seen, expected = loads / noise + shape, expected / noise + shape
            log_bayes_factor = gammaln(seen) - seen * np.log(expected) + expected
            log_bayes_factor -= gammaln(shape) - shape * np.log(shape) + shape
            odds = TUNING.change_chance * weeks * np.exp(np.minimum(log_bayes_factor, 50))
            total += odds * seen / expected
            all_odds += odds
        return total / all_odds, 1 / all_odds


def lane_shares(counts: Floats, exposure: Floats, lanes: Lanes) -> tuple[Ints, Floats]:
    """Recent week numbers, and the shares (lanes, weeks) as forecast before each. The last is now.

        share ∝ s exp(Σ_f β_f x_f),   s = (Σ_w d_w count_w + c) / (Σ_w d_w exposure_w + c)

    Here d_w decays with a week's age, c is a pseudo-count and x_f are the features. `counts` and
    `exposure` are in loads, shape (lanes, past weeks). Exposure is what a share of 1 would bring.
    """
    cutoffs = _Cutoffs(counts.sum(axis=0) > 0)
    series = _WeeklySeries(counts, exposure, cutoffs)
    features = _lane_features(series) + _region_features(series, counts, exposure, lanes, cutoffs)
    weights = _fit_weights(series, features, cutoffs)
    lift = sum(weight * x.values for weight, x in zip(weights, features, strict=True))
    opened = (series.loads > 0) | (cutoffs.at == cutoffs.at[-1])
    return cutoffs.at, shares_of(opened * series.share * np.exp(lift), axis=0)


def _lane_features(series: _WeeklySeries) -> list[_Feature]:
    thinness = 1 / (1 + series.loads)
    return [
        _Feature(np.ones_like(thinness), 0.0, prior_sd=1.0),
        _Feature(thinness, 0.0, prior_sd=0.7),
        _Feature(thinness**2, 0.0, prior_sd=0.7),
        _Feature(np.log(series.change_ratio), 1.0, prior_sd=0.1),
        _Feature(series.drift(TUNING.medium_half_life, TUNING.light_pseudo_count), 0.2),
        _Feature(series.drift(TUNING.medium_half_life, TUNING.heavy_pseudo_count), 0.2),
        _Feature(series.drift(TUNING.short_half_life, TUNING.light_pseudo_count), 0.1),
        _Feature(series.drift(TUNING.short_half_life, TUNING.heavy_pseudo_count), 0.1),
    ]


def _region_features(
    series: _WeeklySeries, counts: Floats, exposure: Floats, lanes: Lanes, cutoffs: _Cutoffs
) -> list[_Feature]:
    """What a lane's ends and its backhaul say. The busier the lane, the less that counts."""
    size = counts.sum(axis=1, keepdims=True) + TUNING.lane_pseudo_count
    reliance, thinness = 1 / (1 + series.loads / TUNING.self_reliant_loads), 1 / (1 + series.loads)
    features, gravity, heavy = [], np.ones_like(series.share), TUNING.heavy_pseudo_count
    for end in (lanes.origin, lanes.destination):
        exposed = group_sums(exposure * size, end) / group_sums(size, end)
        region = _WeeklySeries(group_sums(counts, end), exposed, cutoffs)
        gravity *= region.share[end]
        features += [
            _Feature(reliance * np.log(region.change_ratio)[end], 0.5),
            _Feature(reliance * region.drift(TUNING.medium_half_life, heavy)[end], 0.3),
            _Feature(reliance * region.drift(TUNING.short_half_life, heavy)[end], 0.2),
            _Feature(region.seasonal_change()[end], 0.2),
        ]
    backhaul = np.where(lanes.reverse[:, None] >= 0, series.loads[lanes.reverse], 0)
    c = TUNING.backhaul_pseudo_count
    return [
        *features,
        _Feature(thinness * np.log(gravity / series.share), 0.3),
        _Feature(thinness * np.log((backhaul + c) / (series.loads + c)), 0.1),
    ]


def _fit_weights(series: _WeeklySeries, features: list[_Feature], cutoffs: _Cutoffs) -> Floats:
    """Regress each past fortnight's loads on the features as they stood before it."""
    prior, prior_sd = np.array([(x.prior_mean, x.prior_sd) for x in features]).T
    loads, exposed = (sums.ravel() for sums in series.sums(cutoffs.between(1, 2)))
    expected = exposed * (series.share * (series.loads > 0)).ravel()
    if not expected.any():
        return prior
    rows, weight = _systematic_sample(np.sqrt(expected))
    design = np.column_stack([x.values.ravel()[rows] for x in features])
    noise = TUNING.fortnightly_variance_ratio + TUNING.variance_ratio_per_load * expected[rows]
    return fit_poisson(loads[rows], design, np.log(expected[rows]), weight / noise, prior, prior_sd)


def _systematic_sample(importance: Floats) -> tuple[Ints, Floats]:
    """Rows drawn in proportion to their importance, and their inverse-probability weights."""
    chance = np.minimum(1, TUNING.most_training_rows * shares_of(importance))
    if np.count_nonzero(importance) <= TUNING.most_training_rows:
        chance = np.ceil(chance)
    rows = np.flatnonzero(np.diff(np.floor(np.cumsum(chance)), prepend=0))
    return rows, 1 / chance[rows]
