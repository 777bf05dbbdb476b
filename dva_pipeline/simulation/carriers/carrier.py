"""A whole generated carrier, as input files or as a History."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from dva_pipeline.domain.records import DISTANCES, LOADS, MOVES, REGIONS, TRUCKS, History, conform
from dva_pipeline.simulation.carriers.cities import Cities, choose_cities
from dva_pipeline.simulation.carriers.freight import draw_offers, make_market
from dva_pipeline.simulation.carriers.past import RuleOfThumb
from dva_pipeline.simulation.carriers.profile import Profile

_WARM_UP_DAYS = 14  # played and thrown away, so that the history starts with a fleet at work
_ARRIVAL, _PLAN, _PICKUP, _LAST_PICKUP = time(5), time(6), time(6, 30), time(7)


@dataclass(frozen=True)
class Carrier:
    """Frames in the columns of the input kinds. Every place is a region, and times are in UTC."""

    start: date  # the first day of the future
    future_days: int
    regions: pl.DataFrame
    loads: pl.DataFrame  # past and future offers
    moves: pl.DataFrame  # those before `start`
    trucks: pl.DataFrame  # the fleet on the morning of `start`

    @property
    def last_day(self) -> date:
        return self.start + timedelta(days=self.future_days - 1)

    def history(self, known_at: datetime | None = None) -> History:
        """What was known at a time, which defaults to the first plan's."""
        known_at = known_at or datetime.combine(self.start, _PLAN, UTC)
        known = self._known(known_at)
        loads = known["loads"].with_columns(committed=False, cancelled=False)
        trucks = known["trucks"].with_columns(region="location")
        return History(
            known_at=known_at,
            regions=conform(self.regions, REGIONS),
            distances=pl.DataFrame(schema=DISTANCES),
            moves=conform(self._placed(known["moves"]), MOVES),
            loads=conform(self._placed(loads), LOADS),
            trucks=conform(trucks.join(self.regions, on="region", maintain_order="left"), TRUCKS),
        )

    def records(self) -> History:
        """Everything, future offers included: what a backtest replays."""
        return self.history(datetime.combine(self.last_day, time.max, UTC))

    def write_files(
        self,
        folder: Path,
        known_at: datetime | None = None,
        suffix: Literal["csv", "parquet"] = "csv",
    ) -> list[Path]:
        """One input file of each kind, with what was known at a time, as in `history`."""
        folder.mkdir(parents=True, exist_ok=True)
        known = self._known(known_at or datetime.combine(self.start, _PLAN, UTC))
        paths = []
        for kind, frame in known.items():
            if len(frame):
                paths.append(folder / f"{kind}.{suffix}")
                if suffix == "csv":
                    frame.write_csv(paths[-1], datetime_format="%Y-%m-%d %H:%M:%S")
                else:
                    frame.write_parquet(paths[-1])
        return paths

    def _known(self, known_at: datetime) -> dict[str, pl.DataFrame]:
        moment = known_at.astimezone(UTC)
        return {
            "regions": self.regions,
            "loads": self.loads.filter(pl.col("booked_at") <= moment),
            "moves": self.moves.filter(pl.col("depart_at") <= moment),
            "trucks": self.trucks.filter(pl.col("as_of") <= moment),
        }

    def _placed(self, frame: pl.DataFrame) -> pl.DataFrame:
        for end in ("origin", "destination"):
            places = self.regions.select(
                pl.all().name.prefix(f"{end}_"), pl.col("region").alias(end)
            )
            frame = frame.join(places, on=end, maintain_order="left")
        return frame


def generate_carrier(profile: Profile | None = None) -> Carrier:
    """The same profile always gives the same carrier."""
    profile = profile or Profile()
    map_rng, market_rng, offer_rng, fleet_rng = np.random.default_rng(profile.seed).spawn(4)
    cities = choose_cities(profile.regions, map_rng)
    market = make_market(profile, cities, market_rng)
    first_day = -profile.history_days - _WARM_UP_DAYS
    offers = draw_offers(profile, market, range(first_day, profile.future_days), offer_rng)
    usual_loads = (market.rates + market.customer_rates).sum(axis=1)
    dispatcher = RuleOfThumb(cities, usual_loads, profile.trucks, fleet_rng)
    moves = dispatcher.work(offers, range(first_day, 0))

    kept = pl.col("day") >= -profile.history_days
    loads = offers.with_row_index("offer").filter(kept)
    moves = moves.filter(kept).with_columns(
        revenue=offers["revenue"].gather(moves.filter(kept)["offer"])
    )
    return Carrier(
        start=profile.start,
        future_days=profile.future_days,
        regions=cities.table.select(REGIONS.names()).sort("region"),
        loads=_load_records(_with_lanes(loads, cities), profile.start),
        moves=_move_records(_with_lanes(moves, cities), profile.start),
        trucks=_snapshot(dispatcher, cities, profile.start),
    )


def _with_lanes(frame: pl.DataFrame, cities: Cities) -> pl.DataFrame:
    origin, destination = frame["origin"].to_numpy(), frame["destination"].to_numpy()
    return frame.with_columns(
        origin=cities.table["region"].gather(origin),
        destination=cities.table["region"].gather(destination),
        miles=cities.miles[origin, destination].astype(np.int64),
        arrival_day=pl.col("day") + pl.Series(cities.days[origin, destination]),
        revenue=pl.col("revenue").fill_null(0).cast(pl.Int64),
    )


def _load_records(loads: pl.DataFrame, start: date) -> pl.DataFrame:
    return loads.select(
        load_id=_label("L", pl.col("offer"), 8),
        origin="origin",
        destination="destination",
        booked_at=_moment(start, pl.col("day") - pl.col("lead"), _ARRIVAL),
        pickup_at=_moment(start, pl.col("day"), _PICKUP),
        pickup_by=_moment(start, pl.col("day"), _LAST_PICKUP),
        deliver_at=_moment(start, pl.col("arrival_day"), _ARRIVAL),
        miles="miles",
        revenue="revenue",
    )


def _move_records(moves: pl.DataFrame, start: date) -> pl.DataFrame:
    return moves.select(
        move_id=_label("M", pl.int_range(pl.len()), 8),
        truck_id=_label("T", pl.col("truck"), 5),
        status=pl.when(pl.col("offer").is_null()).then(pl.lit("empty")).otherwise(pl.lit("loaded")),
        load_id=_label("L", pl.col("offer"), 8),
        origin="origin",
        destination="destination",
        depart_at=_moment(start, pl.col("day"), _PICKUP),
        arrive_at=_moment(start, pl.col("arrival_day"), _ARRIVAL),
        miles="miles",
        revenue="revenue",
    )


def _snapshot(dispatcher: RuleOfThumb, cities: Cities, start: date) -> pl.DataFrame:
    return pl.DataFrame({"free_on": dispatcher.free_on.clip(0)}).select(
        truck_id=_label("T", pl.int_range(pl.len()), 5),
        location=cities.table["region"].gather(dispatcher.region),
        available_at=_moment(start, pl.col("free_on"), _ARRIVAL),
        as_of=_moment(start, pl.lit(0), _ARRIVAL),
    )


def _label(letter: str, number: pl.Expr, width: int) -> pl.Expr:
    return letter + number.cast(pl.String).str.zfill(width)


def _moment(start: date, day: pl.Expr, clock: time) -> pl.Expr:
    return pl.lit(datetime.combine(start, clock, UTC)) + pl.duration(days=day)
