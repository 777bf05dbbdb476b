"""The models' names, and `[models.NAME]`: each model's own options."""

from typing import Literal, get_args

from pydantic import Field

from dva_pipeline.settings.section import Section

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


class IntegerNetworkOptions(Section):
    forecasts: Literal["rounded", "sampled"] = "rounded"


class ModelOptions(Section):
    integer_network: IntegerNetworkOptions = Field(IntegerNetworkOptions(), alias="integer-network")
