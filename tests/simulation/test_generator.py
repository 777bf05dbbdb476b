from dataclasses import replace
from datetime import UTC, datetime

import polars as pl
import pytest

from dva_pipeline.simulation.carriers import Profile, generate_carrier

PROFILE = Profile(regions=12, trucks=100, history_days=56, future_days=28)


def varied(**changes):
    return generate_carrier(replace(PROFILE, **changes))


def test_seed_decides_the_carrier():
    assert varied().moves.equals(varied().moves)
    assert not varied().loads.equals(varied(seed=1).loads)


def test_each_truck_leaves_from_where_it_arrived_and_not_before():
    carrier = varied()
    ends = carrier.trucks.select("truck_id", origin="location", depart_at="available_at")
    legs = pl.concat([carrier.moves, ends], how="diagonal").with_columns(
        pl.col("destination", "arrive_at").shift().over("truck_id")
    )
    legs = legs.drop_nulls("arrive_at")
    assert (legs["origin"] == legs["destination"]).all()
    assert (legs["depart_at"] >= legs["arrive_at"]).all()


def test_each_loaded_move_carries_an_offer_of_its_own():
    carrier = varied()
    loaded = carrier.moves.filter(status="loaded")
    offers = carrier.loads.rename({"pickup_at": "depart_at"})
    same = ["load_id", "origin", "destination", "depart_at", "revenue"]
    assert loaded.join(offers, on=same)["load_id"].n_unique() == len(loaded) < len(carrier.moves)


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_same_day_share_changes_the_bookings_alone(share):
    loads = varied(same_day_share=share).loads
    same_day = loads["booked_at"].dt.date() == loads["pickup_at"].dt.date()
    assert same_day.mean() == pytest.approx(share, abs=0.03)
    assert loads.drop("booked_at").equals(varied().loads.drop("booked_at"))


def test_volume_follows_the_profile_and_falls_with_a_lost_customer():
    carrier = varied(loads_per_truck=0.8, season=0, lost_customer_day=0, lost_customer_share=0.3)
    past = (carrier.loads["pickup_at"].dt.date() < carrier.start).sum()
    assert past / 56 == pytest.approx(80, rel=0.05)
    assert (len(carrier.loads) - past) / 28 == pytest.approx(56, rel=0.08)


def test_history_holds_nothing_from_after_its_time():
    moment = datetime(2026, 9, 1, 6, tzinfo=UTC)
    history = varied().history(moment)
    assert history.moves["depart_at"].max() <= moment < history.loads["pickup_at"].max()
    assert history.loads["booked_at"].max() <= moment
    assert history.trucks.is_empty()
