"""`[sources.NAME]`: how to read the files whose name matches."""

from typing import Literal

from pydantic import Field

from dva_pipeline.settings.section import Section

Kind = Literal["moves", "loads", "trucks", "regions", "distances"]


class Source(Section):
    files: str
    kind: Kind | None = None
    distance_unit: Literal["miles", "km"] = "miles"
    day_first: bool | None = None
    values: dict[str, dict[str, str]] = Field(default_factory=dict)
    columns: dict[str, str | list[str]] = Field(default_factory=dict)
