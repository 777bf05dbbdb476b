"""Names that people know, for regions that are named after a suburb or a small town."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from dva_pipeline.geo.distance import great_circle_miles
from dva_pipeline.geo.town_lists import cities_by_latitude

# "Olive Branch, MS", with a ZIP code or a namesake's number, or a pair of coordinates.
_NAMES_A_PLACE = re.compile(r"(.+, [A-Z]{2}( \d{5})?|-?\d+\.\d+, ?-?\d+\.\d+)( \(\d+\))?")


@dataclass(frozen=True)
class Tuning:
    reach_miles: float = 25  # farther finds a city for more regions, and blurs twin cities
    least_population: int = 100_000  # smaller towns say little to somebody from elsewhere
    better_known: float = 3  # times the renown of the region's own town. Lower renames more.
    suburb_miles: float = 10  # beyond it, that factor grows in proportion to the distance


def region_labels(regions: pl.DataFrame) -> dict[str, str]:
    """A label for each of the regions (region, lat, lon) that has a much better known city.

    A city's renown is its population times the number of names that GeoNames has for it, since a
    district can outnumber its own city, but has no name in other languages. A city labels only
    the region that it lies in, and a name that is not a town's, such as "Zone 4", is left alone.
    """
    labels: dict[str, str] = {}
    keys = regions["region"].to_list()
    lat, lon = regions["lat"].to_numpy(), regions["lon"].to_numpy()
    cities = cities_by_latitude().with_columns(renown=pl.col("people") * pl.col("names"))
    for row, key in enumerate(keys):
        start, end = cities["lat"].search_sorted(lat[row] + np.array([-0.5, 0.5]))
        near = cities[start:end]
        miles = great_circle_miles(lat[row], lon[row], *near["lat", "lon"].to_numpy().T)
        order = np.argsort(miles, kind="stable")[: (miles <= Tuning.reach_miles).sum()]
        towns = near[order].with_columns(miles=miles[order]).rows(named=True)
        own = [town for town in towns if town["key"].casefold() == key.split(",")[0].casefold()]
        if not own and not _NAMES_A_PLACE.fullmatch(key):
            continue
        least = Tuning.better_known * own[0]["renown"] if own else 0
        candidates = [
            town
            for town in towns
            if town["renown"] > least * max(1, town["miles"] / Tuning.suburb_miles)
            and town["people"] >= Tuning.least_population
            and town["country"] == (own or towns)[0]["country"]
            and town["name"] not in (*keys, *labels.values())
            and town["key"] not in keys
            and great_circle_miles(town["lat"], town["lon"], lat, lon).argmin() == row
        ]
        if candidates:
            labels[key] = max(candidates, key=lambda town: town["renown"])["name"]
    return labels
