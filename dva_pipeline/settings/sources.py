"""`[sources.NAME]`: how to read the files whose name matches."""

import codecs
from typing import Literal, get_args

from pydantic import Field, field_validator

from dva_pipeline.settings.section import Section

# In the order of ingestion: a kind may name places that an earlier one supplies.
Kind = Literal["regions", "places", "moves", "loads", "trucks", "distances"]
KIND_NAMES: tuple[Kind, ...] = get_args(Kind)


class Source(Section):
    """What is left unset is told from the file."""

    files: str
    kind: Kind | None = None
    distance_unit: Literal["miles", "km"] | None = None
    day_first: bool | None = None
    decimal_comma: bool | None = None
    west_positive: bool | None = None
    encoding: str | None = None
    values: dict[str, dict[str, str | bool]] = Field(default_factory=dict)
    columns: dict[str, str | list[str]] = Field(default_factory=dict)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "".encode(name)
        except LookupError:
            raise ValueError('is no encoding. Use a name such as "cp1252".') from None
        return codecs.lookup(name).name
