"""The checker passes a sound plan, and names the fault in each spoiled one."""

import polars as pl
import pytest

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.planning.outputs.checker import plan_faults
from dva_pipeline.planning.outputs.plan_tables import dispatch_table
from tests.planning.cases import START, at, load, truck
from tests.planning.dispatch import markets

TRUCKS = [
    truck("T", ("A", -50), equipment="reefer", home="B", home_by=at(40)),
    truck("U", "C", drive_hours_left=11.0),
]
LOADS = [
    load("L", "A", "B", 900, pickup=4, equipment="Reefer", deliver_by=at(30)),
    load("M", "C", "B", 900),
]


def faults(table="", row=0, **values):
    """The faults once a row of one frame has these values. T deadheads and hauls, and U hauls."""
    state = markets.state("assignment", TRUCKS, LOADS)
    records = state.records
    frames = {"dispatch": dispatch_table(state), "trucks": records.trucks, "loads": records.loads}
    for name, value in values.items():
        spoiled = pl.when(pl.int_range(pl.len()) == row).then(pl.lit(value)).otherwise(name)
        frames[table] = frames[table].with_columns(spoiled.alias(name))
    return set(plan_faults(*frames.values(), records.distances, START, records.settings)["fault"])


def test_a_sound_plan_has_no_fault():
    assert not faults()


@pytest.mark.parametrize(
    ("fault", "table", "row", "values"),
    [
        ("the load needs other equipment", "trucks", 0, {"equipment": "van"}),
        ("it starts where the truck is not", "trucks", 1, {"location": "A"}),
        ("it starts where the truck is not", "dispatch", 0, {"destination": "C"}),
        ("it starts before the truck is free", "trucks", 1, {"available_at": at(2)}),
        ("it starts before the truck is free", "dispatch", 0, {"arrive_at": at(5)}),
        ("it starts before the plan's time", "dispatch", 0, {"depart_at": at(-1)}),
        ("it is too fast for its miles", "dispatch", 0, {"miles": 500.0}),
        ("it ends before it starts", "dispatch", 1, {"arrive_at": at(3)}),
        ("the pickup is too early", "loads", 0, {"pickup_at": at(5)}),
        ("the pickup is too late", "loads", 0, {"pickup_by": at(3)}),
        ("the delivery is too early", "loads", 0, {"deliver_at": at(29)}),
        ("the delivery is too late", "loads", 0, {"deliver_by": at(20)}),
        ("the load is not open", "loads", 0, {"load_id": "other"}),
        ("the load is carried twice", "dispatch", 2, {"load_id": "L"}),
        ("the load runs on another lane", "loads", 0, {"destination": "C"}),
        ("it breaks the hours of service", "trucks", 1, {"drive_hours_left": 4.0}),
        ("it breaks the hours of service", "trucks", 1, {"cycle_hours_left": 8.0}),
        ("it breaks the hours of service", "dispatch", 2, {"arrive_at": at(1 + 8.8)}),
        ("the driver gets home late", "trucks", 0, {"home_by": at(10)}),
        ("the driver is not sent home", "trucks", 0, {"home": "C"}),
        ("the truck is not in the fleet", "dispatch", 2, {"truck_id": "V"}),
        ("it has no instruction", "dispatch", 2, {"truck_id": "V"}),
    ],
)
def test_each_kind_of_fault_is_found(fault, table, row, values):
    assert fault in faults(table, row, **values)


def test_a_planner_that_forgets_equipment_gets_no_tables(monkeypatch):
    for module in ("travel", "matching"):
        monkeypatch.setattr(
            f"dva_pipeline.planning.drivers.{module}.can_pull", lambda a, b: a + b > -9
        )
    night = markets.night("assignment", [truck("T", "A", equipment="van")], LOADS[:1])
    with pytest.raises(DvaError, match="truck T, leg 1: the load needs other equipment"):
        night.tables()
