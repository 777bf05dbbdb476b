"""The towns round each region's centre, with their time zones and docks."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dva_pipeline.geo.time_zones import zone_names
from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.simulation.carriers.cities import Cities, mainland_cities, road_miles

_REACH_MILES = 75  # from a region's centre to its towns
_SLOW_DOCKS = 0.1  # the share of towns whose warehouses are known to keep trucks waiting


@dataclass(frozen=True)
class Towns:
    table: pl.DataFrame  # place, region, lat, lon, dock_hours, zone; by market, its centre first
    market: Ints  # each town's row in `Cities.table`
    weight: Floats  # its share of its market's freight

    def draw(self, market: Ints, rng: np.random.Generator) -> Ints:
        """A town in each of those markets."""
        town = np.searchsorted(self.weight.cumsum(), market + rng.random(len(market)))
        first, after = (np.searchsorted(self.market, market, side) for side in ("left", "right"))
        return town.clip(first, after - 1)

    def miles(self, origin: Ints, destination: Ints) -> Floats:
        lat, lon = self.table["lat", "lon"].to_numpy().T
        return road_miles(lat[origin], lon[origin], lat[destination], lon[destination])


def choose_towns(cities: Cities, per_region: int, rng: np.random.Generator) -> Towns:
    every = mainland_cities()
    lat, lon = every["lat", "lon"].to_numpy().T
    miles = road_miles(lat[:, None], lon[:, None], *cities.table["lat", "lon"].to_numpy().T)
    nearest = miles.min(axis=1)
    table = (
        every.rename({"region": "place"})
        .with_columns(market=miles.argmin(axis=1), turn=rng.random(len(every)) * (nearest > 0))
        .filter(nearest <= _REACH_MILES)
        .sort("market", "turn")
        .filter(pl.int_range(pl.len()).over("market") < per_region)
    )
    size = pl.col("population") ** 0.3 * pl.Series(rng.lognormal(0, 0.5, len(table)))
    slow = rng.random(len(table)) < _SLOW_DOCKS
    table = table.with_columns(
        region=cities.table["region"].gather(table["market"]),
        dock_hours=pl.when(pl.Series(slow)).then(pl.Series(rng.choice([3.0, 4.0], len(table)))),
        zone=pl.Series(zone_names(table["lat"], table["lon"])),
        size=size,
    )
    weight = table.select(pl.col("size") / pl.col("size").sum().over("market")).to_series()
    columns = table["place", "region", "lat", "lon", "dock_hours", "zone"]
    return Towns(columns, table["market"].to_numpy(), weight.to_numpy())
