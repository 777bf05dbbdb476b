"""Zones that a file states, and dates that are not whole."""

import pytest

from dva_pipeline.domain.errors import DvaError
from tests.ingest.office import utc
from tests.ingest.sheet import LOAD, MOVE, Sheet

NINE = "2026-07-16 09:00"
BOOKED = {"booked_at": "2026-03-10 10:00"}


@pytest.mark.parametrize(
    "columns",
    [
        {"Pickup (CT)": NINE},
        {"Pickup Time (Central Time)": NINE},
        {"pickup_at_cst": NINE},
        {"PickupUTC": "2026-07-16 14:00"},
        {"Pickup [America/New_York]": "2026-07-16 10:00"},
        {"Pickup UTC-5": NINE},
        {"Pickup (UTC+05:30)": "2026-07-16 19:30"},
        {"Pickup (MT)": "2026-07-16 08:00"},
        {"Pickup Date": "7/16/2026", "Pickup Time (EDT)": "10:00"},
        {"Date": "7/16/2026", "Pickup Time": "14:00"},
        {"Pickup": NINE, "Time Zone": "America/Chicago"},
        {"Pickup": NINE, "Zone": "CDT"},
        {"Pickup": NINE, "Origin TZ": "Central", "Dest TZ": "Pacific"},
        {"Pickup": NINE, "utc_offset": "-5"},
        {"Pickup (UTC)": "2026-07-16 14:00", "Origin Timezone": "America/Chicago"},
        {"Pickup (ET)": "2026-07-16 14:00Z"},
        {"Pickup (Est.)": "2026-07-16 14:00", "Zone": "7"},
    ],
    ids=", ".join,
)
def test_a_stated_zone_is_honoured(columns):
    sheet = Sheet(LOAD | columns)
    assert (sheet["pickup_at"], sheet.warnings()) == ([utc("2026-07-16 14:00")], "")


def test_a_header_settles_the_order_of_day_and_month():
    assert Sheet(LOAD | {"Pickup (DD/MM/YYYY)": "03/04/2026"})["pickup_at"] == [utc("2026-04-03")]


def test_a_bracket_tells_the_two_ends_of_a_window_apart():
    sheet = Sheet(LOAD | {"Pickup (latest)": "2026-07-16 11:00", "Pickup (earliest)": NINE})
    assert (sheet["pickup_at"], sheet["pickup_by"]) == ([utc(NINE)], [utc("2026-07-16 11:00")])


def test_a_date_with_no_year_lies_nearest_to_its_rows_other_date():
    written = ["3/16 08:00", "Mon 3/16 8 AM", "16-Mar 0800", "March 16th at 8:00", "3/16 0800"]
    sheet = Sheet(LOAD | BOOKED | {"pickup_at": written})
    assert sheet["pickup_at"] == [utc("2026-03-16 08:00")] * 5
    turn = {"booked_at": ["2026-12-30", "2028-02-20"], "pickup_at": ["Jan 2", "Feb 29"]}
    assert Sheet(LOAD | turn)["pickup_at"] == [utc("2027-01-02"), utc("2028-02-29")]


def test_a_year_may_come_from_other_rows_or_the_files_name_and_is_never_made_up():
    rows = {"pickup_at": ["Mar 16", "Mar 14 2025"]}
    assert Sheet(LOAD | rows)["pickup_at"][0] == utc("2025-03-16")
    alone = LOAD | {"pickup_at": "Mar 16 08:00"}
    assert Sheet(alone, name="board_20240314.csv")["pickup_at"] == [utc("2024-03-16 08:00")]
    assert "has no year" in Sheet(alone)["pickup_at_fault"][0]
    with pytest.raises(DvaError, match="day_first"):
        Sheet(LOAD | BOOKED | {"pickup_at": "3/4"})


def test_a_range_of_dates_is_a_window():
    written = [
        "3/16/2026 - 3/18/2026",
        "2026-03-16 to 2026-03-18",
        "2026-03-16/2026-03-18",
        "3/16-3/18/2026",
        "3/16 \u2013 3/18",
        "3/16-18",
        "Mar 16-18, 2026",
        "16-18 March 2026",
    ]
    sheet = Sheet(LOAD | BOOKED | {"pickup_at": written})
    assert set(sheet["pickup_at"]) == {utc("2026-03-16")}
    assert set(sheet["pickup_by"]) == {utc("2026-03-18 23:59:59")}


@pytest.mark.parametrize(
    ("columns", "opens", "closes"),
    [
        ({"Pickup": "12/30 - 1/2/2027"}, "2026-12-30", "2027-01-02 23:59:59"),
        ({"Pickup": "3/16/26 8:00 - 3/17/26 5:00 PM"}, "2026-03-16 08:00", "2026-03-17 17:00"),
        ({"Pickup": "3/16/2026 06:00-08:00"}, "2026-03-16 06:00", "2026-03-16 08:00"),
        ({"Pickup": "3/16/2026 22:00 - 02:00"}, "2026-03-16 22:00", "2026-03-17 02:00"),
        ({"Pickup": "3/16/2026 8am-10am CT"}, "2026-03-16 13:00", "2026-03-16 15:00"),
        ({"PU Date": "3/16/26", "PU Time": "FCFS"}, "2026-03-16", "2026-03-16 23:59:59"),
        ({"Pickup": NINE, "Pickup Latest": "1700"}, NINE, "2026-07-16 17:00"),
        ({"Pickup": NINE, "Pickup Latest": "1899-12-31 02:00:00"}, NINE, "2026-07-17 02:00"),
    ],
    ids=str,
)
def test_windows_of_hours(columns, opens, closes):
    sheet = Sheet(LOAD | columns)
    assert (sheet["pickup_at"], sheet["pickup_by"]) == ([utc(opens)], [utc(closes)])


def test_a_delivery_window_sets_a_deadline_and_a_bare_date_does_not():
    sheet = Sheet(LOAD | {"Pickup": NINE, "Delivery": ["7/17/2026 08:00-10:00", "7/17/2026"]})
    assert sheet["deliver_by"] == [utc("2026-07-17 10:00"), None]


def test_a_time_with_no_date_is_named():
    sheet = Sheet(MOVE | {"arrive_at": ["14:00", "2:00 PM", "0.5833", "1899-12-31 14:00:00"]})
    assert sheet["arrive_at"] == [None] * 4
    assert all("a time with no date" in fault for fault in sheet["arrive_at_fault"])
