"""A generated carrier's past: what a rule-of-thumb dispatcher did with its offers."""

import numpy as np
import polars as pl

from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.arrays import Floats, Ints, rank_within
from dva_pipeline.simulation.carriers.cities import Cities
from dva_pipeline.simulation.policies.rebalancing import rebalance

_MEMORY_DAYS = 14  # of the dispatcher's feel for each region's loads


class RuleOfThumb:
    """Takes each region's best loads by profit per day, and sends spare trucks where they lack."""

    def __init__(
        self,
        cities: Cities,
        usual_loads: Floats,
        trucks: int,
        rng: np.random.Generator,
    ) -> None:
        self._cities, self._usual_loads, self._rng = cities, usual_loads, rng
        self.region = rng.choice(len(usual_loads), trucks, p=usual_loads / usual_loads.sum())
        self.free_on = np.full(trucks, np.iinfo(np.int64).min)

    def work(self, offers: pl.DataFrame, days: range) -> pl.DataFrame:
        """The moves of those days: day, truck, origin, destination, and the offer's row if any."""
        origin, destination = offers["origin"].to_numpy(), offers["destination"].to_numpy()
        cost = self._cities.miles[origin, destination] * Settings().costs.loaded_per_mile
        merit = (offers["revenue"].to_numpy() - cost) / self._cities.days[origin, destination]
        edges = np.searchsorted(offers["day"].to_numpy(), np.arange(days.start, days.stop + 1))
        moves = []
        for day, first, last in zip(days, edges, edges[1:], strict=False):
            today = first + np.argsort(-merit[first:last], kind="stable")
            today = today[merit[today] > 0]
            trucks, taken = self._cover(day, origin[today])
            loaded = self._move(day, trucks, destination[today[taken]])
            moves.append(loaded.with_columns(offer=pl.Series(today[taken])))
            offered = np.bincount(origin[today], minlength=len(self._usual_loads))
            self._usual_loads = self._usual_loads + (offered - self._usual_loads) / _MEMORY_DAYS
            moves.append(self._reposition(day))
        return pl.concat(moves, how="diagonal")

    def _cover(self, day: int, origins: Ints) -> tuple[Ints, Ints]:
        """Trucks paired with positions in `origins`: a region's k-th truck with its k-th load."""
        free = self._rng.permutation(np.flatnonzero(self.free_on <= day))
        _, trucks, loads = np.intersect1d(
            _queue_tickets(self.region[free]), _queue_tickets(origins), return_indices=True
        )
        return free[trucks], loads

    def _reposition(self, day: int) -> pl.DataFrame:
        idle = np.flatnonzero(self.free_on <= day)
        soon = np.bincount(self.region[self.free_on <= day + 1], minlength=len(self._usual_loads))
        target = rebalance(self.region[idle], self._usual_loads, soon, self._cities.miles)
        leaving = target != self.region[idle]
        return self._move(day, idle[leaving], target[leaving])

    def _move(self, day: int, trucks: Ints, destination: Ints) -> pl.DataFrame:
        origin = self.region[trucks]
        self.region[trucks] = destination
        self.free_on[trucks] = day + self._cities.days[origin, destination]
        days = np.full(len(trucks), day)
        return pl.DataFrame(
            {"day": days, "truck": trucks, "origin": origin, "destination": destination}
        )


def _queue_tickets(regions: Ints) -> Ints:
    """A number for each entry that stands for its region and its turn there."""
    return (regions << 32) + rank_within(regions)
