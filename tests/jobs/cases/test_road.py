"""Docks, hours, clocks, miles, stops and trailers, from the files to the published plan."""

from datetime import timedelta

import pytest

from tests.jobs.cases.office import (
    CHICAGO,
    COLUMBUS,
    DAYTON,
    DENVER,
    INDIANAPOLIS,
    PITTSBURGH,
    RICHMOND,
    SPRINGFIELD,
    TOLEDO,
    at,
    offer,
    promise,
    truck,
)

DOCKS = "[stops]\nloading_hours = 1.5\nunloading_hours = 1"


def test_a_truck_cannot_reload_while_it_is_unloading(office):
    office.settings(DOCKS)
    office.trucks(truck("T1"))
    office.loads(promise("out"), offer("back", INDIANAPOLIS, TOLEDO, "14:30"))
    office.run()
    assert office.outcomes() == {"out": "T1", "back": "decline"}
    haul = office.haul("out")
    assert [haul[f"{name}_at"] for name in ("depart", "delivery", "arrive")] == [
        at("10:00"), at("15:00"), at("16:00"),
    ]  # fmt: skip


def test_a_slow_dock_uses_up_the_duty_window(office):
    office.settings(DOCKS)
    office.trucks(truck("T1"))
    office.loads(promise("L", COLUMBUS, CHICAGO, "06:00", miles=375, loading_hours=7))
    office.run()
    # The window closes at 20:00 with 25 miles to go, and the driver rests until 06:00.
    assert office.haul("L")["delivery_at"] == at("13 06:30")


def test_a_place_has_its_own_dock_time(new_office):
    new_office.settings(DOCKS)
    new_office.file("places", {"place": "Slow DC", "lat": 39.77, "lon": -86.16, "dock_hours": 5})
    new_office.trucks(truck("T1"))
    new_office.loads(promise("L", destination="Slow DC"))
    new_office.run()
    assert new_office.haul("L")["arrive_at"] == at("10:00") + timedelta(hours=1.5 + 3.5 + 5)
    assert "no dock time" not in new_office.warnings()


def test_a_trip_of_exactly_the_hours_left_needs_no_rest(office):
    office.trucks(truck("T1", drive_hours_left=3.5, duty_hours_left=4, cycle_hours_left=3.5))
    office.loads(promise("L", pickup="06:00", deliver_by="10:00"))
    office.run()
    assert office.haul("L")["delivery_at"] == at("10:00")  # with the break after the 8th hour
    assert "no dock time" in office.warnings()


@pytest.mark.parametrize(("free", "outcome"), [("08:45", "T1"), ("09:15", "uncovered")])
def test_an_appointment_is_in_its_places_own_time(new_office, free, outcome):
    """Noon in Chicago is 13:00 at the office, and the deadhead takes four hours."""
    new_office.settings('[sources.orders]\nfiles = "loads*.csv"\ntimezone = "local"')
    new_office.file("distances", {"origin": INDIANAPOLIS, "destination": CHICAGO, "miles": 200})
    new_office.trucks(truck("T1", INDIANAPOLIS, free))
    new_office.loads(promise("L", CHICAGO, TOLEDO, "12:00", pickup_by="12:00"))
    new_office.run()
    assert new_office.outcomes() == {"L": outcome}
    if outcome == "uncovered":
        assert "13:00 (12:00 CDT there)" in new_office.reason("L")


@pytest.mark.parametrize(
    ("day", "due", "outcome"),
    [("2026-10-31", "2026-11-01 05:00", "T1"), ("2026-03-07", "2026-03-08 06:00", "uncovered")],
)
def test_a_night_on_which_the_clocks_change_has_its_true_length(new_office, day, due, outcome):
    """The haul takes seven and a half hours. The first night has eight, and the second seven."""
    start = f"{day} 22:00"
    new_office.trucks(truck("T1", free=start), as_of=f"{day} 05:00")
    new_office.loads(promise("L", COLUMBUS, CHICAGO, start, miles=375, deliver_by=due))
    new_office.run(day)
    new_office.redispatch("23:00")
    assert new_office.outcomes() == {"L": outcome}


def test_the_distances_file_measures_a_load_as_it_does_a_deadhead(office):
    office.file("distances", {"origin": TOLEDO, "destination": COLUMBUS, "miles": 260})
    office.trucks(truck("T1"))
    office.loads(promise("L", TOLEDO, COLUMBUS, "16:00", miles=None))
    office.run()
    assert [leg["miles"] for leg in office.legs("T1")[:2]] == [260, 260]


def test_rows_that_join_end_to_end_are_one_load_with_a_stop(office):
    office.trucks(truck("T1"))
    office.loads(
        promise("L", COLUMBUS, DAYTON, "08:00", miles=71),
        promise("L", DAYTON, INDIANAPOLIS, "13:00", miles=117),
    )
    office.run()
    haul = office.haul("L")
    told = [haul[name] for name in ("origin", "via", "destination", "miles")]
    assert told == [COLUMBUS, DAYTON, INDIANAPOLIS, 188]


def test_a_truck_waits_for_a_stop_and_gives_the_load_up_if_it_moves_out_of_reach(office):
    stop = {"load_id": "L", "stop": 1, "place": RICHMOND, "dock_hours": 1}
    office.file(
        "distances",
        {"origin": COLUMBUS, "destination": RICHMOND, "miles": 100},
        {"origin": RICHMOND, "destination": INDIANAPOLIS, "miles": 75},
    )
    office.trucks(truck("T1"))
    office.loads(promise("L"))
    office.file("stops", stop | {"opens_at": "15:00", "closes_at": "16:00"})
    office.run()
    assert office.haul("L")["delivery_at"] == at("17:30")

    office.file("stops", stop | {"opens_at": "10:00", "closes_at": "11:30"})
    office.redispatch("06:30")
    assert office.outcomes() == {"L": "uncovered"}
    assert "stops in time" in office.reason("L")


def test_a_load_may_name_several_trailers_in_the_usual_words(office):
    trailers = {"flat": "Flatbed", "cold": "Reefer", "dry": "Van"}
    office.trucks(*(truck(name, equipment=kind) for name, kind in trailers.items()))
    office.loads(promise("either", equipment="V/R"), promise("plain", equipment="Dry Van"))
    office.run()
    assert office.outcomes() == {"either": "cold", "plain": "dry"}


def test_one_trailer_stands_in_for_another_in_one_direction_only(office):
    office.settings('[equipment.also_hauls]\nreefer = ["van"]')
    office.trucks(truck("cold", equipment="Reefer"), truck("dry", PITTSBURGH))
    office.loads(
        promise("paper", pickup="07:00", equipment="Van"),
        promise("ice", PITTSBURGH, TOLEDO, "07:00", equipment="Reefer"),
    )
    office.run()
    assert office.outcomes() == {"paper": "cold", "ice": "uncovered"}


def test_the_stated_fees_decide_between_late_and_uncovered(office):
    office.settings("[costs]\nuncovered_load = 350\nlate_per_hour = 40")
    office.trucks(truck("T1", free="13:00"))
    far = promise("far", DENVER, "Boulder, CO", "18 10:00", miles=30, revenue=150)
    office.loads(promise("near"), far)
    office.run()
    assert office.outcomes() == {"near": "T1", "far": "uncovered"}
    assert office.haul("near")["late_hours"] == 2
    assert office.haul("near")["contribution"] == pytest.approx(700 - 175 * 1.55 - 2 * 40)
    assert "giving it up costs 350" in office.reason("far")


def test_an_offer_is_never_planned_late(office):
    office.settings("[costs]\nlate_per_hour = 1")
    office.trucks(truck("T1", free="11:30"))
    office.loads(offer("L"))
    office.run()
    assert office.outcomes() == {"L": "decline"}
    assert "can arrive by 11:00" in office.reason("L")


def test_the_limit_on_deadheads_holds_for_loads_and_not_for_the_run_home(office):
    office.settings("[drivers]\nmax_deadhead_miles = 90")
    office.trucks(truck("T1"), truck("T2", free="13 16:00", home=PITTSBURGH, home_by="14 08:00"))
    office.loads(promise("L", PITTSBURGH, TOLEDO, "13 10:00"))
    office.run()
    assert "limit on deadheads" in office.reason("L")
    assert [leg["destination"] for leg in office.legs("T2")] == [PITTSBURGH]


def test_a_price_that_was_filled_in_is_called_an_estimate(office):
    office.trucks(truck("T1"), truck("T2", SPRINGFIELD))
    office.loads(promise("priced"), promise("blank", revenue=None))
    office.run()
    assert "estimated price" in office.reason("blank")
    assert "estimate" not in office.reason("priced")
    assert [office.haul(name)["estimated"] for name in ("priced", "blank")] == [False, True]
