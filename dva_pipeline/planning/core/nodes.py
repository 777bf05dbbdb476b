"""The numbering of a time-space network's nodes."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Nodes:
    """A node for each period and region, numbered as the cells of an array of that shape."""

    periods: int
    regions: int

    def __len__(self) -> int:
        return self.periods * self.regions

    def at(self, period: Any, region: Any) -> Any:
        return period * self.regions + region

    def by(self, period: Any, region: Any) -> Any:
        """As `at`, but a period past the last counts as the last."""
        return self.at(period.clip(max=self.periods - 1), region)

    def split(self, node: Any) -> tuple[Any, Any]:
        """The period and region of each node."""
        return divmod(node, self.regions)
