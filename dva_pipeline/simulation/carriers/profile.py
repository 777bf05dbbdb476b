"""What kind of carrier to generate."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Profile:
    """The defaults are the demo's carrier. Days count from `start`, so the past is negative."""

    seed: int = 0
    regions: int = 60
    trucks: int = 300
    start: date = date(2026, 9, 14)
    history_days: int = 182
    future_days: int = 42

    loads_per_truck: float = 0.55  # offers a day: 0.3 leaves trucks idle, 0.9 leaves loads behind
    lane_spread: float = 0.8  # log sd of a lane's volume: at 2, a few dense lanes carry most
    imbalance: float = 0.9  # log sd of a region's outbound over its inbound freight
    shock: float = 0.17  # sd of the daily factor that the lanes out of one region share

    season: float = 0.04  # how far volume swings about its mean, as a share
    season_days: float = 365.0  # each region peaks within a quarter of this from the others
    trend: float = 0.0  # growth in a year, as a share
    lost_customer_day: int | None = None  # when one large shipper leaves, if there is one
    lost_customer_share: float = 0.12  # of all offers, until then

    same_day_share: float = 0.6
    lead_days: float = 1.5  # how far ahead the other loads are booked, on average

    price_spread: float = 0.09  # log sd of prices within a lane
    headhaul_premium: float = 0.1  # log price gained for each unit of imbalance between the ends
