"""What a run warns of, so that nobody trusts a plan further than its inputs allow."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from dva_pipeline.domain.errors import some_of
from dva_pipeline.domain.records import History
from dva_pipeline.planning.core.demand import offers_and_carried
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.dispatch.home import home_warnings
from dva_pipeline.planning.dispatch.plan import Plan
from dva_pipeline.planning.travel.trips import can_pull
from forecasting import LaneForecast

_SHORT_HISTORY = timedelta(days=13)


def run_warnings(history: History, forecast: LaneForecast, plan: Plan) -> list[str]:
    return [
        *history.warnings,
        *_demand_warnings(history, forecast),
        *_equipment_warnings(plan.itineraries.problem),
        *home_warnings(plan.itineraries),
    ]


def _demand_warnings(history: History, forecast: LaneForecast) -> Iterator[str]:
    offers, carried = offers_and_carried(history)
    if len(carried) > len(offers):
        yield (
            "Demand is measured from loaded moves, so refused freight is invisible to the "
            "forecast. Ingest a loads file with every offer to include it."
        )
    lately = history.known_at - _SHORT_HISTORY
    if forecast.table["method"][0] == "booked-only":
        yield (
            "There is no history of freight, so the plan serves the open loads and expects no "
            "others. Ingest past loads or moves to have trucks valued and repositioned."
        )
    elif (offers["pickup_at"] > lately).all() and (carried["depart_at"] > lately).all():
        yield (
            "The history is under two weeks long, so forecasts and truck values are rough. "
            "Ingest earlier months if you have them."
        )


def _equipment_warnings(problem: Problem) -> Iterator[str]:
    owned, needed = np.unique(problem.fleet.equipment), problem.loads.equipment
    lacking = needed[~can_pull(owned, needed[:, None]).any(axis=1)]
    if len(lacking):
        wanted, have = (
            some_of([problem.equipment_names[code] for code in np.unique(codes)])
            for codes in (lacking, owned)
        )
        yield (
            f"No truck has the equipment for {len(lacking):,} of the open loads. They need: "
            f"{wanted}. The fleet has: {have}. If two names mean one trailer, translate one with "
            "values.equipment under [sources] in dva.toml."
        )
