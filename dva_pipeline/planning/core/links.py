"""Moves between regions, and the trucks that a model sends over them."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from dva_pipeline.planning.core.arrays import NONE, Floats, Ints, Rows


class Kind(IntEnum):
    BOOKED = 0
    FORECAST = 1
    EMPTY = 2
    HOLD = 3


@dataclass(frozen=True)
class Links(Rows):
    """Moves that trucks may make between regions."""

    kind: Any  # a Kind for each link
    period: Ints
    origin: Ints
    destination: Ints
    arrival: Ints  # the period in which the truck can leave again
    capacity: Any  # in trucks: a fraction, or infinite
    gain: Floats
    load: Any = NONE  # the booked load


@dataclass(frozen=True)
class Flows:
    """How many trucks a model sends over each link."""

    links: Links
    trucks: Floats
