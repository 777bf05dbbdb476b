"""Money, distances and hours, under the headers that exports give them."""

import pytest

from tests.ingest.sheet import LOAD, MOVE, PICKUP, TRUCK, Sheet, as_csv


@pytest.mark.parametrize(
    "columns",
    [
        {"Linehaul": 700, "Fuel Surcharge": 200, "Accessorials": 100},
        {"Line Haul Rate": "$700.00", "FSC": 200, "Detention": 60, "Lumper": 40, "Layover": ""},
        {"Linehaul": 700, "Fuel": 200, "Total Accessorials": 100, "Detention": 100},
        {"Linehaul": 700, "FSC": 200, "Total": 1000},
        {"Linehaul": 700, "FSC": 300, "Total Charges": ""},
        {"Linehaul": 700, "Accessorial 1": 200, "Accessorial 2 Amount": 100},
        {"Total Linehaul": 700, "Total Fuel Surcharge": 300},
        {"freight_charge": 700, "otherchargetotal": 300, "fuel_surcharge": 200, "rate": 1.75},
        {"ord_charge": 700, "ord_accessorial_chrg": 300, "ord_totalcharge": 1000},
        {"All-In Rate": 1000, "FSC": 200},
        {"Linehaul (incl. fuel)": 1000, "FSC": 200},
        {"Revenue (excl. fuel)": 800, "FSC": 200},
        {"Linehaul": 1000, "FSC": "incl."},
        {"Linehaul": 800, "FSC %": 25},
        {"Linehaul": 800, "FSC": "25%"},
        {"Linehaul": 800, "FSC ($/mi)": 0.5},
        {"Spot Rate": 0, "Contract Rate": 1000},
        {"Rate per mile": 2.5},
        {"RPM": 2.49, "Rate": 1000},
        {"Revenue/Mile": 2.49, "Revenue": 1000},
        {"Rate": 2.5},
        {"Rate": "$2.50/mi"},
        {"Rate (cents per mile)": 250},
        {"rate": 1000, "rate_type": "F"},
        {"Price": 2.5, "Rate Type": "Per Mile"},
        {"revenue_cents": 100_000},
        {"Revenue ($000)": 1},
        {"Revenue (USD)": 1000, "Driver Pay": 300, "Carrier Rate": 800, "Fuel Cost": 200},
    ],
    ids=", ".join,
)
def test_charges_add_up_but_never_on_top_of_a_total(columns):
    sheet = Sheet(LOAD | PICKUP | {"miles": 400} | columns)
    assert (sheet["revenue"], sheet.warnings()) == ([1000], "")


def test_a_sum_needs_its_base_and_every_part_that_is_written():
    sheet = Sheet(LOAD | PICKUP | {"Linehaul": ["", 700, 700], "FSC": [200, "call", ""]})
    assert sheet["revenue"] == [None, None, 700]


def test_a_rate_is_not_guessed_without_its_miles_or_its_unit():
    rates = {"miles": ["", 400], "Rate": [2.5, 45], "Rate Type": ["per mile", "per ton"]}
    assert Sheet(LOAD | PICKUP | rates)["revenue"] == [None, None]


def test_a_list_of_columns_for_any_amount_is_a_sum():
    columns = {"A": [850, ""], "B": ["1,000.50", ""], "Out": 100, "Back (km)": 160.9344}
    sheet = Sheet(MOVE | columns, 'columns = { cost = ["A", "B"], miles = ["Out", "Back (km)"] }')
    assert (sheet["cost"], sheet["miles"]) == ([1850.5, None], [200, 200])


@pytest.mark.parametrize(
    "columns",
    [
        {"Empty Miles": 30, "Loaded Miles": 100, "Total Miles": 130},
        {"Total Miles": 130, "Deadhead": 30},
        {"DH Miles": 30, "Miles": 100},
        {"Miles (MT)": 30, "Miles (LD)": 100},
        {"distance_km": 160.93},
        {"Loaded KM": 160.93},
        {"Distance [meters]": 160_934},
        {"Distance": 160.93, "UOM": "KM"},
        {"bill_distance": 100, "bill_distance_um": "MI"},
        {"Miles (planned)": 90, "Miles (actual)": 100},
    ],
    ids=", ".join,
)
def test_a_loads_miles_are_its_loaded_miles(columns):
    sheet = Sheet(LOAD | PICKUP | columns)
    assert (sheet["miles"], sheet.warnings()) == ([100], "")


def test_each_move_takes_the_miles_of_its_own_status():
    sheet = Sheet(MOVE | {"LegLoadedMiles": [258, 0], "LegEmptyMiles": [12, 260]})
    assert (sheet["miles"], sheet["status"]) == ([258, 260], [None, "empty"])


def test_hours_and_costs_in_other_units():
    columns = {"drive_minutes_left": 90, "Duty Hours Left": "8:30", "Loaded per km": 1}
    sheet = Sheet(TRUCK | columns)
    assert (sheet["drive_hours_left"], sheet["duty_hours_left"]) == ([1.5], [8.5])
    assert sheet["loaded_per_mile"] == [1.609344]
    assert Sheet(LOAD | PICKUP | {"Loading Time (min)": 45})["loading_hours"] == [0.75]


@pytest.mark.parametrize(("header", "earned"), [("Linehaul", 900), ("ord_totalcharge", 540)])
def test_a_charge_that_differs_in_a_later_file_is_the_legs_own_or_the_orders_revised(
    office, header, earned
):
    legs = [
        as_csv(MOVE | {"load_id": "H", "depart_at": f"2026-03-{day}", header: charge})
        for day, charge in ((16, 360), (17, 540))
    ]
    office.ingest_paths(*(office.write(leg, f"{n}.csv") for n, leg in enumerate(legs)))
    assert office.column("SELECT sum(revenue) FROM moves") == [earned]
