"""What every model returns."""

from dataclasses import dataclass
from functools import cached_property

from dva_pipeline.planning.core.links import Flows
from dva_pipeline.planning.core.truck_values import Margins, TruckValues
from dva_pipeline.planning.travel.itineraries import Itineraries, Legs


@dataclass(frozen=True)
class Plan:
    itineraries: Itineraries
    flows: Flows  # between regions, forecast moves included
    values: TruckValues
    margins: Margins
    objective: float
    gap: float | None = None  # for a model that stops short of its optimum, as a share of it
    bound: float | None = None  # above which that optimum cannot lie
    chains: bool = True  # whether a truck may take one firm load after another

    @cached_property
    def legs(self) -> Legs:
        return self.itineraries.finished().legs()
