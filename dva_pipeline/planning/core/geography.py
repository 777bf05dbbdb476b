"""Places, regions, and the miles and hours between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl

from dva_pipeline.domain.settings.schema import Travel
from dva_pipeline.geo.distance import great_circle_miles
from dva_pipeline.planning.core.arrays import Bools, Floats, Ints, look_up

# A truck repositions to at most so many regions, within so many days of driving. The nearest few
# are always open, so that no region is a trap. Longer moves are made in steps.
MOST_NEIGHBOURS = 40
FEWEST_NEIGHBOURS = 6
REPOSITIONING_DAYS = 2

SHIFT_HOURS = 11.0  # at the wheel, in which a driver covers `miles_per_day`

PLACE_COLUMNS = ("name", "lat", "lon", "region")


def places_in(frame: pl.DataFrame, name: str, prefix: str | None = None) -> pl.DataFrame:
    """One place for each row: a name, and the lat, lon and region columns with its prefix."""
    prefix = f"{name}_" if prefix is None else prefix
    columns = name, *(prefix + part for part in PLACE_COLUMNS[1:])
    return pl.DataFrame(dict(zip(PLACE_COLUMNS, map(frame.get_column, columns), strict=True)))


def _rows(places: pl.DataFrame) -> list[tuple[Any, ...]]:
    return list(zip(*(places[column].to_list() for column in PLACE_COLUMNS), strict=True))


@dataclass(frozen=True)
class Geography:
    """Places by index. The first places are the regions' centres, so a region is a place too."""

    places: pl.DataFrame  # PLACE_COLUMNS
    regions: int
    distances: pl.DataFrame  # the carrier's own miles and hours, by name: see `known_roads`
    travel: Travel

    @classmethod
    def of(
        cls, regions: pl.DataFrame, distances: pl.DataFrame, travel: Travel, *places: pl.DataFrame
    ) -> Self:
        centres = regions.select(name="region", lat="lat", lon="lon", region="region")
        every = pl.concat([centres, *places]).drop_nulls().unique(maintain_order=True)
        return cls(every, len(regions), distances, travel)

    def with_places(self, *places: pl.DataFrame) -> Self:
        """These places too. The others keep their indices, and the regions their roads."""
        named = dict.fromkeys(place for frame in places for place in _rows(frame))
        unknown = [place for place in named if place not in self._index and None not in place]
        if not unknown:
            return self
        new = pl.DataFrame(unknown, self.places.schema, orient="row")
        grown = replace(self, places=pl.concat([self.places, new], rechunk=True))
        vars(grown).update(region_roads=self.region_roads, neighbours=self.neighbours)
        return grown

    @cached_property
    def names(self) -> pl.Series:
        return self.places["name"]

    @cached_property
    def lat(self) -> Floats:
        return self.places["lat"].to_numpy()

    @cached_property
    def lon(self) -> Floats:
        return self.places["lon"].to_numpy()

    @cached_property
    def region_of(self) -> Ints:
        """Each place's region."""
        return self.region_index(self.places["region"])

    def region_index(self, names: pl.Series) -> Ints:
        known = pl.Enum(self.names.head(self.regions))
        return names.cast(known).to_physical().to_numpy().astype(np.int64)

    def place_index(self, places: pl.DataFrame) -> Ints:
        """The index of each row of `places_in`, or NONE where the row has no place."""
        return look_up(self._index, _rows(places))

    @cached_property
    def _index(self) -> dict[tuple[Any, ...], int]:
        return {place: index for index, place in enumerate(_rows(self.places))}

    def road(self, origin: Ints, destination: Ints) -> tuple[Floats, Floats]:
        """Miles and hours between places: from the distances, or else from the map."""
        crow = great_circle_miles(
            self.lat[origin], self.lon[origin], self.lat[destination], self.lon[destination]
        )
        miles, hours = crow * self.travel.circuity, np.full(crow.shape, np.nan)
        if self.distances.height and len(self.given_roads[0]):
            keys, given_miles, given_hours = self.given_roads
            wanted = self.name_codes[origin] * len(self.places) + self.name_codes[destination]
            row = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            given = (keys[row] == wanted) & (origin != destination)
            miles = np.where(given, given_miles[row], miles)
            hours = np.where(given, given_hours[row], hours)
        return miles, np.where(np.isnan(hours), self.travel.road_hours(miles), hours)

    def hours_for(self, origin: Ints, destination: Ints, miles: Floats) -> tuple[Floats, Floats]:
        """Hours at the wheel, and with rests, for so many miles at the pace of that road.

        A day's miles take a full shift, unless the carrier's own distances give the hours.
        """
        road_miles, road_hours = self.road(origin, destination)
        own_pace = (road_miles > 1) & (road_hours != self.travel.road_hours(road_miles))
        given, usual = miles * road_hours / road_miles.clip(1), self.travel.road_hours(miles)
        return np.where(own_pace, given, usual * SHIFT_HOURS / 24), np.where(own_pace, given, usual)

    def wheel_hours(self, origin: Ints, destination: Ints, miles: Floats) -> Floats:
        return self.hours_for(origin, destination, miles)[0]

    @cached_property
    def best_shortcut(self) -> float:
        """The least share of its hours by the map that any of the carrier's own roads takes."""
        keys = self.given_roads[0]
        place = np.zeros(len(self.places), dtype=np.int64)
        place[self.name_codes] = np.arange(len(place))
        ends = [place[code] for code in np.divmod(keys, len(place))]
        crow = great_circle_miles(*(axis[end] for end in ends for axis in (self.lat, self.lon)))
        by_map = self.travel.road_hours(crow * self.travel.circuity)
        return float((self.road(*ends)[1] / by_map.clip(1e-9))[by_map > 0].min(initial=1))

    @cached_property
    def region_roads(self) -> tuple[Floats, Floats]:
        """Miles and hours between the centres of every two regions."""
        origin, destination = np.indices((self.regions, self.regions))
        return self.road(origin, destination)

    @cached_property
    def neighbours(self) -> Bools:
        """Whether an empty truck may be sent from one region to another."""
        miles, hours = self.region_roads
        nearness = miles.argsort(axis=1, kind="stable").argsort(axis=1)
        in_reach = (nearness <= MOST_NEIGHBOURS) & (hours <= 24 * REPOSITIONING_DAYS)
        return (in_reach | (nearness <= FEWEST_NEIGHBOURS)) & ~np.eye(self.regions, dtype=bool)

    @cached_property
    def name_codes(self) -> Ints:
        return self.names.rank("dense").to_numpy().astype(np.int64) - 1

    @cached_property
    def given_roads(self) -> tuple[Ints, Floats, Floats]:
        """Sorted keys of pairs of names, with miles and hours. A row serves its way back too."""
        codes = self.places.select("name", code=self.name_codes).unique("name")
        roads = self.distances
        for end in ("origin", "destination"):
            named = codes.rename({"name": end, "code": f"{end}_code"})
            roads = roads.join(named, on=end, maintain_order="left")
        origin, destination = pl.col("origin_code"), pl.col("destination_code")
        both_ways = pl.concat(
            roads.select("miles", "hours", key=start * len(self.places) + end)
            for start, end in ((origin, destination), (destination, origin))
        )
        roads = both_ways.unique("key", keep="first").sort("key")
        return roads["key"].to_numpy(), roads["miles"].to_numpy(), roads["hours"].to_numpy()
