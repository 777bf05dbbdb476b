"""The kinds of input, and their fields."""

from dataclasses import dataclass
from typing import Literal

from dva_pipeline.domain.settings.sources import Kind

FieldType = Literal[
    "id", "text", "place", "time", "deadline", "distance", "money", "decimal",
    "flag", "move_status", "load_status", "truck_status",
]  # fmt: skip


@dataclass(frozen=True)
class RecordKind:
    name: Kind
    required: dict[str, FieldType]
    optional: dict[str, FieldType]
    known_from: str | None = None  # the stored column that says when a plan may see a record

    @property
    def fields(self) -> dict[str, FieldType]:
        return self.required | self.optional

    @property
    def table(self) -> str:
        return f"{self.name.removesuffix('s')}_records"

    @property
    def places(self) -> list[str]:
        return [field for field, kind in self.fields.items() if kind == "place"]

    @property
    def column_names(self) -> list[str]:
        """All that a file's columns can stand for."""
        points = [axis for place in self.places for axis in coordinates_of(place)]
        return [*self.fields, *points, *(["lane"] if "origin" in self.places else [])]


def coordinates_of(place: str) -> tuple[str, str]:
    return ("lat", "lon") if place in ("location", "place") else (f"{place}_lat", f"{place}_lon")


MOVES = RecordKind(
    "moves",
    {"origin": "place", "destination": "place", "depart_at": "time"},
    {
        "move_id": "id",
        "truck_id": "id",
        "status": "move_status",
        "load_id": "id",
        "arrive_at": "time",
        "miles": "distance",
        "revenue": "money",
        "order_revenue": "money",
        "cost": "money",
        "equipment": "text",
    },
    known_from="depart_at",
)
LOADS = RecordKind(
    "loads",
    {"load_id": "id", "origin": "place", "destination": "place", "pickup_at": "time"},
    {
        "booked_at": "time",
        "pickup_by": "deadline",
        "deliver_at": "time",
        "deliver_by": "deadline",
        "miles": "distance",
        "revenue": "money",
        "equipment": "text",
        "committed": "flag",
        "cancelled": "flag",
        "cancelled_at": "time",
        "status": "load_status",
        "respond_by": "deadline",
        "declined_at": "time",
        "truck_id": "id",
        "customer": "text",
        "loading_hours": "decimal",
        "unloading_hours": "decimal",
    },
    known_from="known_at",
)
TRUCKS = RecordKind(
    "trucks",
    {"truck_id": "id", "location": "place", "available_at": "time"},
    {
        "as_of": "time",
        "equipment": "text",
        "home": "place",
        "home_by": "deadline",
        "drive_hours_left": "decimal",
        "duty_hours_left": "decimal",
        "cycle_hours_left": "decimal",
        "loaded_per_mile": "decimal",
        "empty_per_mile": "decimal",
        "status": "truck_status",
        "driver": "text",
        "off_from": "time",
        "off_until": "deadline",
    },
    known_from="snapshot_at",
)
REGIONS = RecordKind("regions", {"region": "text", "lat": "decimal", "lon": "decimal"}, {})
PLACES = RecordKind(
    "places", {"place": "text", "lat": "decimal", "lon": "decimal"}, {"dock_hours": "decimal"}
)
STOPS = RecordKind(
    "stops",
    {"load_id": "id", "stop": "decimal", "place": "place"},
    {"opens_at": "time", "closes_at": "deadline", "dock_hours": "decimal"},
)
DISTANCES = RecordKind(
    "distances",
    {"origin": "place", "destination": "place", "miles": "distance"},
    {"hours": "decimal"},
)

KINDS = {kind.name: kind for kind in (MOVES, LOADS, TRUCKS, REGIONS, PLACES, DISTANCES, STOPS)}

# Where each time happens: at the first of these places that its record has. The other times, such
# as a booking's, happen in the office.
PLACES_OF_TIMES = {
    **dict.fromkeys(("depart_at", "pickup_at", "pickup_by"), ("origin",)),
    **dict.fromkeys(("arrive_at", "deliver_at", "deliver_by"), ("destination",)),
    **dict.fromkeys(("home_by", "off_from", "off_until"), ("home", "location")),
    **dict.fromkeys(("opens_at", "closes_at"), ("place",)),
    "available_at": ("location",),
}

# A time that is written as a span, such as a bare date, also gives the close of its window.
WINDOWS = {"pickup_at": "pickup_by", "opens_at": "closes_at"}
