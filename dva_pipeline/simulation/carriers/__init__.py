"""Generated carriers on real US cities, for `dva demo`, tests and benchmarks."""

from dva_pipeline.simulation.carriers.carrier import Carrier, generate_carrier
from dva_pipeline.simulation.carriers.profile import Profile

__all__ = ["Carrier", "Profile", "generate_carrier"]
