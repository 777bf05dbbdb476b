"""A file's entry under [sources], and how to tell the user to change it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from dva_pipeline.domain.settings import Settings
from dva_pipeline.domain.settings.sources import Source, source_for


@dataclass(frozen=True)
class FileSource:
    """The `[sources]` entry for a file, or an empty one."""

    file: str
    name: str | None
    options: Source
    entries: Mapping[str, Source]  # all those in dva.toml

    def where_to_set(self, setting: str) -> str:
        if self.name:
            return f"Set {setting} under [sources.{self.name}] in dva.toml."
        return f"Set {setting} in dva.toml, under:\n\n{self.heading()}"

    def table_name(self) -> str:
        stem = PurePosixPath(self.file).name.split(".")[0]
        name = re.sub(r"[^a-z]+", "_", stem.lower()).strip("_") or "export"
        while name in self.entries:
            name += "_more"
        return f"sources.{self.name or name}"

    def pattern(self) -> str:
        """The file's name, with * for its date."""
        return re.sub(r"\d[\d_-]{2,}\d", "*", PurePosixPath(self.file).name.replace("[", "[[]"))

    def heading(self) -> str:
        if self.options.database:
            return f"[{self.table_name()}]\n# its database, query and cursor, as they are"
        return f"[{self.table_name()}]\nfiles = {as_toml(self.pattern())}"


def find_source(file: str, settings: Settings) -> FileSource:
    return FileSource(file, *source_for(file, settings.sources), settings.sources)


def as_toml(value: str | int | Sequence[str | int]) -> str:
    """A setting's value. A list of one is its one item."""
    if not isinstance(value, str | int) and len(value) == 1:
        value = value[0]
    return json.dumps(value, ensure_ascii=False)
