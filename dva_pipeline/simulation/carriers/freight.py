"""The loads that shippers offer: a gravity model of lanes, drawn day by day."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.simulation.carriers.cities import Cities
from dva_pipeline.simulation.carriers.profile import Profile

WEEK = np.array([1.3, 1.28, 1.25, 1.24, 1.2, 0.46, 0.27])  # from Monday, with a mean of 1
_BASE_PRICE, _LANE_PRICE_SPREAD = 180, 0.06
_CUSTOMER_LANES = 5


@dataclass(frozen=True)
class Market:
    """Each array is (origin, destination)."""

    rates: Floats  # loads on an average day
    customer_rates: Floats  # more loads, until the customer is lost
    prices: Floats


def make_market(profile: Profile, cities: Cities, rng: np.random.Generator) -> Market:
    regions, shape = profile.regions, cities.miles.shape
    size = cities.table["population"].to_numpy() ** 0.45
    exporting = rng.normal(0, profile.imbalance, regions)
    pull = np.outer(size * np.exp(exporting / 2), size * np.exp(-exporting / 2))
    rates = (
        pull
        * np.exp(-cities.miles / profile.fade_miles)
        * rng.lognormal(0, profile.lane_spread, shape)
    )
    np.fill_diagonal(rates, 0)

    # Freight out of a region that is short of trucks pays well, and freight into it pays badly.
    headhaul = profile.headhaul_premium * (exporting[:, None] - exporting)
    headhaul -= np.average(headhaul, weights=rates)
    prices = (_BASE_PRICE + profile.price_per_mile * cities.miles) * np.exp(headhaul)
    prices *= rng.lognormal(0, _LANE_PRICE_SPREAD, shape)

    plant = rng.integers(regions)
    outlets = np.argsort(-rates[plant], kind="stable")[:_CUSTOMER_LANES]
    customer = np.zeros(shape)
    customer[plant, outlets] = rates[plant, outlets]
    share = 0 if profile.lost_customer_day is None else profile.lost_customer_share
    daily = profile.loads_per_truck * profile.trucks
    return Market(
        rates * daily * (1 - share) / rates.sum(), customer * daily * share / customer.sum(), prices
    )


def draw_offers(
    profile: Profile, market: Market, days: range, rng: np.random.Generator
) -> pl.DataFrame:
    """One row for each load, by day: day, origin and destination as numbers, revenue and lead."""
    peaks = rng.random() + rng.uniform(0, 0.25, profile.regions)
    lanes = [_draw_day(profile, market, day, peaks, rng) for day in days]
    origin, destination = np.divmod(np.concatenate(lanes), profile.regions)
    spread = profile.price_spread
    noise = rng.lognormal(-(spread**2) / 2, spread, len(origin))
    # Drawn last, so that carriers that differ only in their bookings have the same loads.
    booked_ahead = rng.random(len(origin)) >= profile.same_day_share
    lead = rng.geometric(1 / max(profile.lead_days, 1), len(origin))
    return pl.DataFrame(
        {
            "day": np.repeat(np.array(days), [len(of_day) for of_day in lanes]),
            "origin": origin,
            "destination": destination,
            "revenue": np.rint(market.prices[origin, destination] * noise),
            "lead": lead * booked_ahead,
        }
    )


def _draw_day(
    profile: Profile, market: Market, day: int, peaks: Floats, rng: np.random.Generator
) -> Ints:
    """The lane of each of a day's loads, as an index into the flattened rates."""
    lost = profile.lost_customer_day is not None and day >= profile.lost_customer_day
    rates = market.rates if lost else market.rates + market.customer_rates
    level = WEEK[(profile.start.weekday() + day) % 7] * (1 + profile.trend) ** (day / 365)
    season = 1 + profile.season * np.cos(2 * np.pi * (day / profile.season_days - peaks))
    variance = max(profile.shock**2, 1e-12)
    shock = rng.gamma(1 / variance, variance, profile.regions)
    counts = rng.poisson(rates * (level * season * shock)[:, None])
    return np.repeat(np.arange(counts.size), counts.ravel())
