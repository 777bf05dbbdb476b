"""Trailer types, however a carrier spells them."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

_SPELLINGS = {
    "van": ("v", "dv", "dry", "dry van", "dryvan", "dry box", "van dry"),
    "reefer": ("r", "rf", "ref", "refer", "refrigerated", "refrigerated van", "reefer van"),
    "flatbed": ("f", "fb", "flat", "flat bed"),
    "step deck": ("sd", "stepdeck", "drop deck", "dropdeck"),
}
_TYPES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}

# The load boards' codes for a choice of trailers. Others, such as RV or FR, are types of their own.
_CHOICES = {"vr": "v/r", "vf": "v/f", "fv": "v/f", "vfr": "v/f/r", "fd": "f/sd", "fsd": "f/sd"}


@lru_cache(maxsize=4096)
def trailer_types(text: str | None) -> frozenset[str]:
    """The types that a cell names: "Van or Reefer", "V/R" and "VR" are two. None means any."""
    words = " ".join((text or "").casefold().replace("-", " ").split())
    if words == "any":
        return frozenset()
    # The slash of "w/" is no choice.
    parts = re.split(r" or |(?<!\bw)/|[,;|]", _CHOICES.get(words, words))
    return frozenset(_TYPES.get(part.strip(), part.strip()) for part in parts if part.strip())


def trailer_name(text: str | None) -> str | None:
    """One spelling for each choice of trailers, or None for any."""
    return " or ".join(sorted(trailer_types(text))) or None


def can_haul(truck: str | None, load: str | None, also_hauls: Mapping[str, Sequence[str]]) -> bool:
    """Whether a truck with this equipment may carry a load that asks for that."""
    has, needs = trailer_types(truck), trailer_types(load)
    others = [
        trailer_types(other)
        for name, hauled in also_hauls.items()
        if trailer_types(name) & has
        for other in hauled
    ]
    return not has or not needs or bool(has.union(*others) & needs)
