"""Places, regions, and the miles and hours between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from dva_pipeline.domain.settings.schema import Travel
from dva_pipeline.geo.distance import great_circle_miles
from dva_pipeline.planning.core.arrays import NONE, Bools, Floats, Ints

# A truck repositions to at most so many regions, within so many days of driving. The nearest few
# are always open, so that no region is a trap. Longer moves are made in steps.
MOST_NEIGHBOURS = 40
FEWEST_NEIGHBOURS = 6
REPOSITIONING_DAYS = 2

PLACE_COLUMNS = ("name", "lat", "lon", "region")


def places_in(frame: pl.DataFrame, name: str, prefix: str | None = None) -> pl.DataFrame:
    """One place for each row: a name, and the lat, lon and region columns with its prefix."""
    prefix = f"{name}_" if prefix is None else prefix
    return frame.select(name=name, lat=f"{prefix}lat", lon=f"{prefix}lon", region=f"{prefix}region")


@dataclass(frozen=True)
class Geography:
    """Places by index. The first places are the regions' centres, so a region is a place too."""

    places: pl.DataFrame  # PLACE_COLUMNS
    regions: int
    distances: pl.DataFrame  # the carrier's own miles and hours, by name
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
        named = pl.concat(places).drop_nulls().unique(maintain_order=True)
        known = self.places.filter(self.names.is_in(named["name"].implode()))
        if (
            new := named.join(known, on=PLACE_COLUMNS, how="anti", maintain_order="left")
        ).is_empty():
            return self
        grown = replace(self, places=pl.concat([self.places, new], rechunk=True))
        region_of = np.r_[self.region_of, self.region_index(new["region"])]
        vars(grown).update(
            region_of=region_of, region_roads=self.region_roads, neighbours=self.neighbours
        )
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
        numbered = self.places.with_row_index("index")
        if len(places) == 1:  # as for one piece of news, where a join of all is the slow part
            numbered = numbered.filter(self.names.eq_missing(places["name"][0]))
        found = places.join(numbered, on=PLACE_COLUMNS, how="left", maintain_order="left")
        return found["index"].cast(pl.Int64).fill_null(NONE).to_numpy()

    def road(self, origin: Ints, destination: Ints) -> tuple[Floats, Floats]:
        """Miles and hours between places: from the distances, or else from the map."""
        crow = great_circle_miles(
            self.lat[origin], self.lon[origin], self.lat[destination], self.lon[destination]
        )
        miles, hours = crow * self.travel.circuity, np.full(crow.shape, np.nan)
        if self.distances.height and len(self._given_roads[0]):
            keys, given_miles, given_hours = self._given_roads
            wanted = self._name_codes[origin] * len(self.places) + self._name_codes[destination]
            row = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            given = (keys[row] == wanted) & (origin != destination)
            miles = np.where(given, given_miles[row], miles)
            hours = np.where(given, given_hours[row], hours)
        return miles, np.where(np.isnan(hours), self.driving_hours(miles), hours)

    def driving_hours(self, miles: Floats) -> Floats:
        return miles * 24 / self.travel.miles_per_day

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
    def _name_codes(self) -> Ints:
        return self.names.rank("dense").to_numpy().astype(np.int64) - 1

    @cached_property
    def _given_roads(self) -> tuple[Ints, Floats, Floats]:
        """Sorted keys of pairs of names, with miles and hours. A row serves its way back too."""
        codes = dict(zip(self.names, self._name_codes.tolist(), strict=True))
        origin, destination = (
            pl.col(end).replace_strict(codes, default=None, return_dtype=pl.Int64)
            for end in ("origin", "destination")
        )
        both_ways = pl.concat(
            self.distances.select("miles", "hours", key=start * len(self.places) + end)
            for start, end in ((origin, destination), (destination, origin))
        )
        roads = both_ways.drop_nulls("key").unique("key", keep="first").sort("key")
        return roads["key"].to_numpy(), roads["miles"].to_numpy(), roads["hours"].to_numpy()
