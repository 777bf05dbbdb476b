"""Which rows are one record, when ids are guessed or missing."""

from tests.ingest.sheet import LOAD, MOVE, PICKUP, as_csv

TOWNS = ["Dallas, TX", "Tulsa, OK", "Dallas, TX", "Tulsa, OK"]


def trip(*legs, revenue=700):
    return as_csv(
        MOVE
        | {"Trip #": "R7", "revenue": revenue}
        | {"origin": [TOWNS[leg] for leg in legs], "destination": [TOWNS[leg + 1] for leg in legs]}
        | {"depart_at": [f"2026-03-1{leg} 06:00" for leg in legs]}
    )


def test_the_legs_of_a_trip_are_kept_across_files_and_each_can_be_corrected(office):
    files = [trip(0), trip(1), trip(0, 1, 2), trip(1, revenue=800)]
    summary = office.ingest_paths(*(office.write(text, f"{n}.csv") for n, text in enumerate(files)))
    assert [(file.rows_loaded, file.corrections) for file in summary.files] == [(1, 0)] * 3 + [
        (1, 1)
    ]
    assert office.column("SELECT revenue FROM moves ORDER BY depart_at") == [700, 800, 700]


def test_a_trip_of_one_leg_is_still_corrected_by_its_id(office):
    later = trip(0).replace("03-10", "03-12")
    office.ingest_paths(office.write(trip(0), "a.csv"), office.write(later, "b.csv"))
    assert office.column("SELECT day(depart_at) FROM moves") == [12]


def test_scans_are_one_move_and_other_loads_on_the_lane_are_not(office):
    scans = [as_csv(MOVE | {"truck_id": "", "load_id": list(ids)}) for ids in ("AAB", "CA")]
    office.ingest_paths(*(office.write(text, f"{n}.csv") for n, text in enumerate(scans)))
    assert office.column("SELECT load_id FROM moves ORDER BY 1") == ["A", "B", "C"]


def test_a_load_with_no_id_keeps_the_one_that_it_is_given(office):
    lane = {"origin": "Dallas, TX", "destination": ["Tulsa, OK", "Tulsa, OK", "Waco, TX"]}
    again = {"origin": "DALLAS,TX", "destination": ["Waco, TX", "Tulsa, OK"], "Rate": [500, 900]}
    office.ingest_paths(
        office.write(as_csv(lane | PICKUP | {"Rate": 900}), "a.csv"),
        office.write(as_csv(again | PICKUP), "b.csv"),
    )
    assert office.rows("SELECT count(DISTINCT load_id), sum(revenue) FROM loads") == [(3, 2300)]


def test_a_reference_that_several_loads_share_is_no_key(office):
    lanes = {"origin": LOAD["origin"], "destination": ["Tulsa, OK", "Waco, TX"]}
    office.ingest(as_csv(lanes | PICKUP | {"Reference ID": "ACME"}))
    assert office.column("SELECT count(*) FROM loads WHERE load_id LIKE 'ACME-%'") == [2]
