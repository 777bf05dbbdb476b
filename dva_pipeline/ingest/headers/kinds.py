"""The kinds of input, and their fields."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from dva_pipeline.domain.settings.sources import Kind

FieldType = Literal[
    "id", "text", "place", "time", "deadline", "distance", "money", "hours", "per_mile",
    "decimal", "flag", "move_status", "load_status", "truck_status",
]  # fmt: skip


@dataclass(frozen=True)
class RecordKind:
    name: Kind
    required: dict[str, FieldType]
    optional: dict[str, FieldType]
    known_from: str | None = None  # the stored column that says when a plan may see a record
    modifiers: dict[str, FieldType] = field(default_factory=dict)  # read, and not stored

    @property
    def fields(self) -> dict[str, FieldType]:
        return self.required | self.optional

    @property
    def table(self) -> str:
        return f"{self.name.removesuffix('s')}_records"

    @property
    def places(self) -> list[str]:
        return [name for name, kind in self.fields.items() if kind == "place"]

    @cached_property
    def types(self) -> dict[str, FieldType]:
        """The fields, their places' coordinates, and the columns that change how they are read."""
        axes = [axis for place in self.places for axis in coordinates_of(place)]
        points: dict[str, FieldType] = dict.fromkeys(axes, "decimal")
        return self.fields | points | self.modifiers

    @property
    def column_names(self) -> list[str]:
        """All that a file's columns can stand for."""
        return [*self.types, *(["lane"] if "origin" in self.places else [])]


def coordinates_of(place: str) -> tuple[str, str]:
    return ("lat", "lon") if place in ("location", "place") else (f"{place}_lat", f"{place}_lon")


_TRIP_MODIFIERS: dict[str, FieldType] = {
    "empty_miles": "distance",
    "distance_unit": "text",
    "rate_unit": "text",
    "timezone": "text",
    "origin_timezone": "text",
    "destination_timezone": "text",
}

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
    modifiers=_TRIP_MODIFIERS | {"cancelled": "flag"},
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
        "loading_hours": "hours",
        "unloading_hours": "hours",
    },
    known_from="known_at",
    modifiers=_TRIP_MODIFIERS,
)
TRUCKS = RecordKind(
    "trucks",
    {"truck_id": "id", "location": "place", "available_at": "time"},
    {
        "as_of": "time",
        "equipment": "text",
        "home": "place",
        "home_by": "deadline",
        "drive_hours_left": "hours",
        "duty_hours_left": "hours",
        "cycle_hours_left": "hours",
        "loaded_per_mile": "per_mile",
        "empty_per_mile": "per_mile",
        "status": "truck_status",
        "driver": "text",
        "off_from": "time",
        "off_until": "deadline",
    },
    known_from="snapshot_at",
    modifiers={"timezone": "text"},
)
REGIONS = RecordKind("regions", {"region": "text", "lat": "decimal", "lon": "decimal"}, {})
PLACES = RecordKind(
    "places", {"place": "text", "lat": "decimal", "lon": "decimal"}, {"dock_hours": "hours"}
)
STOPS = RecordKind(
    "stops",
    {"load_id": "id", "stop": "decimal", "place": "place"},
    {"opens_at": "time", "closes_at": "deadline", "dock_hours": "hours"},
    modifiers={"timezone": "text"},
)
DISTANCES = RecordKind(
    "distances",
    {"origin": "place", "destination": "place", "miles": "distance"},
    {"hours": "hours"},
    modifiers={"distance_unit": "text"},
)

KINDS: dict[str, RecordKind] = {
    kind.name: kind for kind in (MOVES, LOADS, TRUCKS, REGIONS, PLACES, DISTANCES, STOPS)
}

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
WINDOWS = {"pickup_at": "pickup_by", "deliver_at": "deliver_by", "opens_at": "closes_at"}
