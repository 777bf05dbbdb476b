"""Duplicates, corrections, and the history as it was known."""

from dataclasses import fields

import pytest
from polars.testing import assert_frame_equal

from dva_pipeline.domain import records as shapes
from dva_pipeline.domain.errors import DvaError
from dva_pipeline.ingest.reading import decoding
from tests.ingest.office import HEADER, MOVES, Office, utc

CORRECTION = HEADER + MOVES.splitlines()[1].replace("2312.5", "2400")
LOADS = "load_id,origin,destination,booked_at,pickup_at,cancelled,cancelled_at\n"
TRUCKS = "truck_id,location,available_at,as_of\n"
LEGS = "move_id,load_id,status,origin,destination,depart_at,miles,order_revenue\n"


def test_a_later_row_corrects_and_the_first_file_again_changes_nothing(office):
    office.ingest(MOVES)
    assert office.ingest(CORRECTION, "fix.csv").corrections == 1
    before = office.history("2026-04-01").version
    again = office.ingest(MOVES)
    assert (again.rows_loaded, again.duplicates) == (0, 3)
    assert office.history("2026-04-01").version == before
    assert office.column("SELECT revenue FROM moves WHERE move_id = '001'") == [2400]
    assert office.column("SELECT revenue FROM stored.move_records WHERE move_id = '001'") == [
        2312.5,
        2400,
    ]


def test_a_correction_can_move_a_record_out_of_the_past(office):
    office.ingest(MOVES + MOVES.splitlines()[2].replace("03-18", "04-18"))
    assert office.history("2026-04-01").moves["depart_at"].dt.day().to_list() == [16, 19]


def test_identical_anonymous_moves_are_separate_within_a_file_only(office, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 80)
    header, row = "origin,destination,depart_at\n", "75201,76701,2026-03-21\n"
    assert office.ingest(header + row * 3).rows_loaded == 3
    overlap = office.ingest(header + row * 4, "next.csv")
    assert (overlap.rows_loaded, overlap.duplicates) == (1, 3)


def test_a_file_is_read_again_under_new_settings(office):
    text = "origin,destination,depart_at\n75201,76701,2026-03-21 06:00\n"
    office.ingest(text)
    office.set('timezone = "America/Chicago"')
    office.ingest(text)
    assert office.column("SELECT depart_at FROM moves") == [utc("2026-03-21 11:00")]


def test_records_from_after_a_time_do_not_change_what_was_known(office):
    def ingest(name, moves, loads, trucks):
        texts = {"moves": LEGS + moves, "loads": LOADS + loads, "trucks": TRUCKS + trucks}
        office.ingest_paths(
            *(office.write(text, f"{kind}_{name}.csv") for kind, text in texts.items())
        )

    ingest(
        "past",
        "1,A,L,75201,76701,2026-03-16 08:00,100,900\n",
        "B,76701,75201,2026-03-16,2026-03-18,,\n",
        "07,76701,2026-03-17,2026-03-17 05:00\n",
    )
    before = office.history("2026-03-17 06:00")
    ingest(
        "future",
        "2,A,L,76701,77002,2026-03-17 06:01,200,900\n",
        "B,76701,75201,2026-03-16,2026-03-18,true,2026-03-17 07:00\n"
        "C,60601,75201,2026-03-17 06:01,2026-03-18,,\n",
        "08,80202,2026-03-17,2026-03-17 06:01\n",
    )
    after = office.history("2026-03-17 06:00")
    for name in (field.name for field in fields(before)[1:6]):
        assert_frame_equal(getattr(before, name), getattr(after, name))
        assert getattr(after, name).schema == getattr(shapes, name.upper())
    assert before.warnings == after.warnings
    assert before.moves["revenue"].to_list() == [900]
    later = office.history("2026-03-17 08:00")
    assert later.moves["revenue"].to_list() == [300, 600]
    assert later.loads["cancelled"].to_list() == [True, False]
    assert later.trucks["truck_id"].to_list() == ["08"]
    assert office.history("2026-03-18", since="2026-03-17").moves["revenue"].to_list() == [600]


def test_loads_with_no_booking_or_cancellation_time(office):
    office.ingest(LOADS + "A,76701,75201,,2026-03-18 15:00,yes,\nB,76701,75201,,2045-03-18,,\n")
    assert office.history("2026-03-18 00:00").loads.select("load_id", "cancelled").rows() == [
        ("A", True)
    ]
    assert office.history("2045-01-01").loads["load_id"].to_list() == ["A", "B"]


def test_trucks_that_report_at_different_times_are_one_snapshot(office):
    rows = "".join(f"{n},75201,2026-03-17,2026-03-17 05:0{n}\n" for n in range(3))
    office.ingest(TRUCKS + rows + rows.replace("03-17", "03-18").partition("\n")[2])
    assert office.history("2026-03-17 06:00").trucks["truck_id"].to_list() == ["0", "1", "2"]
    assert office.history("2026-03-18 06:00").trucks["truck_id"].to_list() == ["1", "2"]


def test_a_later_undated_snapshot_replaces_the_whole_fleet(office):
    office.ingest(TRUCKS + "1,75201,2026-03-17 09:00,\n2,75201,2026-03-18 09:00,\n")
    office.ingest(TRUCKS + "1,76701,2026-03-17 09:00,\n")
    trucks = office.history("2026-03-17 06:00").trucks
    assert trucks.select("location", "as_of").rows() == [("Waco, TX 76701", utc("2026-03-17"))]


def test_the_history_does_not_depend_on_the_order_of_rows(tmp_path):
    rows = ["75201,76701,2026-03-21", "60601,76701,2026-03-21", "80202,75201,2026-03-21"]
    histories = []
    for name, order in (("a", rows), ("b", rows[::-1])):
        office = Office(tmp_path / name)
        office.ingest("\n".join(["origin,destination,depart_at", *order]))
        histories.append(office.history("2026-04-01"))
    assert_frame_equal(histories[0].moves, histories[1].moves)


def test_an_empty_workspace_and_a_time_before_the_history_are_explained(office):
    assert office.frame("FROM moves").schema["depart_at"].time_zone
    with pytest.raises(DvaError, match="dva ingest"):
        office.history("2026-03-01")
    office.ingest(MOVES)
    with pytest.raises(DvaError, match="before the history, which runs from 2026-03-16 06:30"):
        office.history("2026-03-01")
