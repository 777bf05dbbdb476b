"""Who ships a realistic carrier's freight: brokers with spot offers, and customers with contracts.

Both give one row for each load: day, lead in days, origin and destination as towns, revenue,
equipment, customer and committed.
"""

from itertools import cycle

import numpy as np
import polars as pl

from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.simulation.carriers.cities import Cities
from dva_pipeline.simulation.carriers.freight import WEEK, Market, draw_offers
from dva_pipeline.simulation.carriers.profile import RealisticProfile
from dva_pipeline.simulation.carriers.towns import Towns

_TRADES = {
    "van": ("Paper", "Plastics", "Appliance", "Packaging", "Tire", "Furniture", "Bottling"),
    "reefer": ("Foods", "Dairy", "Produce", "Poultry"),
}
_BROKERS = 12
_LANES_OF_A_CUSTOMER = 3
_REEFER_PREMIUM, _CONTRACT_PREMIUM = 1.12, 1.04


def spot_loads(
    profile: RealisticProfile,
    cities: Cities,
    towns: Towns,
    market: Market,
    days: range,
    rng: np.random.Generator,
) -> pl.DataFrame:
    offers = draw_offers(profile, market, days, rng)
    start, end = offers["origin"].to_numpy(), offers["destination"].to_numpy()
    origin, destination = towns.draw(start, rng), towns.draw(end, rng)
    # Some markets ship mostly food, and some hardly any.
    chilled = (profile.reefer_share * rng.lognormal(-0.125, 0.5, profile.regions)).clip(max=1)
    reefer = rng.random(len(offers)) < chilled[start]
    stretch = towns.miles(origin, destination) / cities.miles[start, end]
    brokers = [f"{_town(name)} Logistics" for name in cities.table["region"].head(_BROKERS)]
    return offers.select(
        "day",
        "lead",
        origin=origin,
        destination=destination,
        revenue=pl.col("revenue") * stretch**0.8 * np.where(reefer, _REEFER_PREMIUM, 1),
        equipment=pl.Series(np.where(reefer, "reefer", "van")),
        customer=pl.Series(brokers).gather(_pick(_long_tail(len(brokers)), len(offers), rng)),
        committed=False,
    )


def contract_loads(
    profile: RealisticProfile,
    cities: Cities,
    towns: Towns,
    market: Market,
    days: range,
    rng: np.random.Generator,
) -> list[pl.DataFrame]:
    """Each customer ships from one plant, on a few lanes, at fixed prices and with days' notice."""
    daily = profile.contract_loads_per_truck * profile.trucks * _long_tail(profile.customers)
    day = np.array(days)
    level = WEEK[(profile.start.weekday() + day) % 7] * (1 + profile.trend) ** (day / 365)
    trades = {kind: cycle(names) for kind, names in _TRADES.items()}
    frames, chilled = [], 0.0
    for rate in daily:
        # The reefers get no more than their share of the contracts.
        kind = "reefer" if chilled + rate <= profile.reefer_share * daily.sum() else "van"
        chilled += rate * (kind == "reefer")
        start = _pick(market.rates.sum(axis=1), 1, rng)
        ends = _pick(market.rates[start[0]], _LANES_OF_A_CUSTOMER, rng)
        plant, outlets = towns.draw(start, rng), towns.draw(ends, rng)
        prices = market.prices[start, ends] * _CONTRACT_PREMIUM
        prices *= (towns.miles(plant, outlets) / cities.miles[start, ends]) ** 0.8
        shipped = np.repeat(day, rng.poisson(rate * level))
        lane = rng.integers(len(ends), size=len(shipped))
        loads = pl.DataFrame({"day": shipped, "lead": rng.integers(2, 5, len(shipped))})
        frames.append(
            loads.with_columns(
                origin=plant.repeat(len(lane)),
                destination=outlets[lane],
                revenue=prices[lane] * (_REEFER_PREMIUM if kind == "reefer" else 1),
                equipment=pl.lit(kind),
                customer=pl.lit(
                    f"{_town(towns.table['place'][int(plant[0])])} {next(trades[kind])}"
                ),
                committed=True,
            )
        )
    return frames


def _town(place: str) -> str:
    return place.rpartition(",")[0]


def _long_tail(count: int) -> Floats:
    """Shares by Zipf's law."""
    shares = 1 / np.arange(1, count + 1)
    return shares / shares.sum()


def _pick(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    return rng.choice(len(weights), count, p=weights / weights.sum())
