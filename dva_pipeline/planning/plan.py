"""What every model returns."""

from dataclasses import dataclass
from typing import Any

from dva_pipeline.planning.arrays import Floats, Ints, Rows
from dva_pipeline.planning.network import Flows
from dva_pipeline.planning.values import Margins, TruckValues


@dataclass(frozen=True)
class Legs(Rows):
    """Instructions, by truck and then in the order in which they are driven."""

    truck: Ints
    kind: Any  # Kind.BOOKED, Kind.EMPTY or Kind.HOLD
    load: Any  # NONE unless booked
    origin: Ints  # a place
    destination: Ints
    depart_at: Floats
    arrive_at: Floats
    miles: Any
    contribution: Any


@dataclass(frozen=True)
class Plan:
    legs: Legs
    flows: Flows  # between regions, forecast moves included
    values: TruckValues
    margins: Margins
    objective: float
    gap: float | None = None  # for a model that stops short of its optimum, as a share of it
