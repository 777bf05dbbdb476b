"""Playing a scenario, plan by plan, under models and rules."""

from collections.abc import Sequence

import polars as pl

from dva_pipeline.domain.errors import DateError, DvaError
from dva_pipeline.domain.progress import Progress, silent
from dva_pipeline.planning.core.arrays import Ints
from dva_pipeline.planning.night import forecast_demand, plan_night
from dva_pipeline.simulation.rules import RULES, answer_calls
from dva_pipeline.simulation.scenario import Scenario
from dva_pipeline.simulation.simulator import Simulator


def replay_models(
    scenario: Scenario, models: Sequence[str], progress: Progress = silent
) -> dict[str, pl.DataFrame]:
    """Each model's moves. Demand does not depend on the policy, so the models share a forecast."""
    settings = {model: scenario.settings.with_model(model) for model in models}
    simulators = {model: Simulator(scenario) for model in settings}
    plans = scenario.clock.horizon
    for period in range(plans if models else 0):
        now = scenario.clock.edges[period]
        when = f"{scenario.moment(now).astimezone(scenario.settings.zone):%Y-%m-%d %H:%M}"
        progress(f"Replaying {when} (plan {period + 1} of {plans})")
        forecast = None
        for model, simulator in simulators.items():
            simulator.period = period
            history = scenario.history(now, simulator.moves(), simulator.snapshot())
            try:
                forecast = forecast or forecast_demand(history, scenario.settings)
                dispatch = plan_night(history, settings[model], forecast=forecast).dispatch()
            except DvaError as error:
                cause = error.for_flag("--from") if isinstance(error, DateError) else error
                raise DvaError(f"The {model} model could not plan {when}.\n{cause}") from None
            answer_calls(simulator, promised=follow(simulator, dispatch))
    return {model: simulator.moves() for model, simulator in simulators.items()}


def replay_rule(scenario: Scenario, rule: str) -> pl.DataFrame:
    simulator = Simulator(scenario)
    for simulator.period in range(scenario.clock.horizon):
        answer_calls(simulator, promised=RULES[rule](simulator))
    return simulator.moves()


def follow(simulator: Simulator, dispatch: pl.DataFrame) -> Ints:
    """Carry out the legs that depart before the next plan. Gives the trucks with a later load."""
    legs = _numbered(simulator.scenario, dispatch)
    due = pl.col("depart_at") < simulator.next_plan
    for _, turn in legs.filter(due).sort("leg").group_by("leg", maintain_order=True):
        empty, loaded = turn.filter(action="empty"), turn.filter(action="load")
        simulator.send_empty(*(empty[name].to_numpy() for name in ("truck", "place", "depart_at")))
        simulator.haul(loaded["truck"].to_numpy(), loaded["load"].to_numpy())
    return legs.filter(~due, action="load")["truck"].to_numpy()


def _numbered(scenario: Scenario, dispatch: pl.DataFrame) -> pl.DataFrame:
    """The moving legs, with the scenario's numbers for their trucks, loads and places."""
    problem, number = scenario.problem, pl.int_range(pl.len())
    trucks = scenario.trucks.select("truck_id", truck=number)
    loads = scenario.offers.select("load_id", load=number, pickup=problem.loads.origin)
    places = problem.geography.places.select(
        destination="name", destination_region="region", place=number
    ).unique(["destination", "destination_region"], keep="first")
    # Two places can share a name, and a deadhead means the one where its load is.
    to_pickup = pl.col("destination") == pl.col("origin").shift(-1).over("truck")
    pickup = pl.when(to_pickup).then(pl.col("pickup").shift(-1).over("truck"))
    return (
        dispatch.filter(pl.col("action") != "hold")
        .join(trucks, on="truck_id")
        .join(loads, on="load_id", how="left")
        .join(places, on=["destination", "destination_region"], how="left")
        .sort("truck", "leg")
        .with_columns(scenario.clock.hours("depart_at"), place=pl.coalesce(pickup, "place"))
    )
