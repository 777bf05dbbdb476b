"""Miles and hours between the places of a replay."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints, Rows
from dva_pipeline.planning.core.geography import Geography
from dva_pipeline.planning.travel.logbook import MOST_DRIVING


@dataclass(frozen=True)
class Roads(Rows):
    miles: Floats
    road_hours: Floats  # for a driver who keeps no log: rests included
    wheel_hours: Floats  # for one who does

    @classmethod
    def between(cls, geography: Geography, origin: Ints, destination: Ints) -> Self:
        miles, hours = geography.road(origin, destination)
        from_miles = hours == geography.travel.road_hours(miles)
        return cls(miles, hours, np.where(from_miles, hours * MOST_DRIVING / 24, hours))
