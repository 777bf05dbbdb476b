"""Generated carriers on real US cities, for `dva demo`, tests and benchmarks."""

from dva_pipeline.demo.carrier import Carrier, generate_carrier
from dva_pipeline.demo.profile import Profile

__all__ = ["Carrier", "Profile", "generate_carrier"]
