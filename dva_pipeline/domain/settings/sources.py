"""`[sources.NAME]`: how to read the files whose name matches."""

import codecs
from collections.abc import Mapping
from fnmatch import fnmatchcase
from hashlib import sha256
from typing import Literal, get_args
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from dva_pipeline.domain.errors import suggestion
from dva_pipeline.domain.settings.section import Section

# In the order of ingestion: a kind may name places that an earlier one supplies.
Kind = Literal["regions", "places", "moves", "loads", "stops", "trucks", "distances"]
KIND_NAMES: tuple[Kind, ...] = get_args(Kind)

LOCAL = "local"  # as a time zone: that of the place where the thing happens


class Source(Section):
    """What is left unset is told from the file."""

    files: str
    kind: Kind | None = None
    distance_unit: Literal["miles", "km"] | None = None
    timezone: str | None = None  # an IANA name, or LOCAL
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

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is None or name.casefold() == LOCAL:
            return name and LOCAL
        zones = available_timezones()
        if name not in zones:
            hint = suggestion(name, zones)
            hint = hint if hint.startswith("Did") else 'Use a name such as "America/Chicago".'
            raise ValueError(f'is neither "{LOCAL}" nor a time zone. {hint}')
        return name

    def reading_hash(self, kind: str, timezone: str) -> str:
        """A digest of all the settings that shape what a file is read as."""
        options = self.model_dump_json(exclude={"files", "kind"}, exclude_defaults=True)
        return sha256(f"{kind} {timezone} {options}".encode()).hexdigest()[:16]


def source_for(file: str, sources: Mapping[str, Source]) -> tuple[str | None, Source]:
    """The first source whose pattern fits the file's name, or that of an archive around it.

    Without one, a source with no name that sets nothing.
    """
    names = [part.casefold() for part in reversed(file.split("/"))]
    for name in [*names, names[0].removesuffix(".gz")]:
        for title, source in sources.items():
            pattern = source.files.rpartition("/")[2].casefold()
            if name == pattern or fnmatchcase(name, pattern):
                return title, source
    return None, Source(files=file)
