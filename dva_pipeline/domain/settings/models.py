"""The models' names, and `[models.NAME]`: each model's own options."""

from typing import Literal, get_args

from pydantic import ConfigDict

from dva_pipeline.domain.settings.section import Section

ModelName = Literal[
    "transportation",
    "assignment",
    "integer-network",
    "fractional-network",
    "assignment-network",
    "simple-recourse",
    "null-recourse",
    "single-truck-mdp",
    "mdp",
    "stochastic",
    "assignment-stochastic",
    "set-partitioning",
    "learned",
]


MODEL_NAMES: tuple[str, ...] = get_args(ModelName)


class NoOptions(Section):
    """The table of a model that has nothing to set."""


class TransportationOptions(Section):
    forecast_nodes: bool = True


class IntegerNetworkOptions(Section):
    forecasts: Literal["rounded", "sampled"] = "rounded"


class SimpleRecourseOptions(Section):
    variables: Literal["flows", "fractions"] = "flows"


class StochasticOptions(Section):
    stages: Literal["many", "two"] = "many"


class ModelOptions(Section):
    model_config = ConfigDict(alias_generator=lambda name: name.replace("_", "-"))

    transportation: TransportationOptions = TransportationOptions()
    assignment: NoOptions = NoOptions()
    integer_network: IntegerNetworkOptions = IntegerNetworkOptions()
    fractional_network: NoOptions = NoOptions()
    assignment_network: NoOptions = NoOptions()
    simple_recourse: SimpleRecourseOptions = SimpleRecourseOptions()
    null_recourse: NoOptions = NoOptions()
    single_truck_mdp: NoOptions = NoOptions()
    mdp: NoOptions = NoOptions()
    stochastic: StochasticOptions = StochasticOptions()
    assignment_stochastic: NoOptions = NoOptions()
    set_partitioning: NoOptions = NoOptions()
    learned: NoOptions = NoOptions()
