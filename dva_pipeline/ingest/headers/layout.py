"""Which kind a file is, and which of its columns hold each field."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import PurePosixPath

from dva_pipeline.domain.errors import DvaError, suggestion
from dva_pipeline.domain.settings import Settings
from dva_pipeline.domain.settings.sources import Kind, Source, source_for
from dva_pipeline.ingest.headers.kinds import KINDS, RecordKind, coordinates_of
from dva_pipeline.ingest.headers.synonyms import aliases, header_key, part_aliases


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

    def heading(self) -> str:
        file = PurePosixPath(self.file).name
        name = re.sub(r"[^a-z]+", "_", file.split(".")[0].lower()).strip("_") or "export"
        while name in self.entries:
            name += "_more"
        pattern = re.sub(r"\d[\d_-]{2,}\d", "*", file.replace("[", "[[]"))
        return f"[sources.{self.name or name}]\nfiles = {_quoted(pattern)}"


@dataclass(frozen=True)
class Layout:
    kind: RecordKind
    header: Sequence[str]
    columns: dict[str, list[int]]  # several columns for one field are joined

    def header_of(self, field: str) -> str:
        return ", ".join(self.header[index] for index in self.columns.get(field, []))

    def missing(self) -> list[str]:
        def present(field: str) -> bool:
            if field in ("lat", "lon") and "dock_hours" in self.columns:
                return True
            if field in self.columns or field not in self.kind.places:
                return field in self.columns
            return "lane" in self.columns or set(coordinates_of(field)) <= set(self.columns)

        return [field for field in self.kind.required if not present(field)]


def find_source(file: str, settings: Settings) -> FileSource:
    return FileSource(file, *source_for(file, settings.sources), settings.sources)


def mapped_headers(source: Source) -> list[str]:
    return [name for names in source.columns.values() for name in _listed(names)]


def find_layout(
    header: Sequence[str], source: FileSource, kind: Kind | None, has_dates: Callable[[], bool]
) -> Layout:
    stated = kind or source.options.kind
    layouts = [_match(KINDS[name], header, source) for name in ([stated] if stated else KINDS)]
    best = max(layouts, key=_fit)
    # Moves whose time has a header that we do not know would pass for distances.
    if not stated and best.kind.name == "distances" and has_dates():
        best = max((layout for layout in layouts if layout is not best), key=_fit)
    _check_names(best.kind, source)
    if best.missing():
        raise DvaError(_unknown_layout(best, source))
    return best


def _fit(layout: Layout) -> tuple[bool, int]:
    shared = {"status", "truck_id", "customer"} if layout.kind.name == "loads" else set()
    return not layout.missing(), len(layout.columns.keys() - shared)


def _match(kind: RecordKind, header: Sequence[str], source: FileSource) -> Layout:
    finder = _Finder(header)
    columns = {
        field: [finder.mapped(field, name, source) for name in _listed(names)]
        for field, names in source.options.columns.items()
        if field in kind.column_names
    }
    for field in kind.places:
        for name, found in finder.place(kind, field).items():
            columns.setdefault(name, found)
    for field in [*kind.fields, *({"lane"} & set(kind.column_names))]:
        if field not in columns:
            names = aliases(kind.name, field)
            timed = kind.fields.get(field) in ("time", "deadline")
            columns[field] = finder.time(names) if timed else finder.first(names)
    return Layout(kind, header, {field: found for field, found in columns.items() if found})


class _Finder:
    """Finds columns by header. A column that dva.toml maps stands for nothing else."""

    def __init__(self, header: Sequence[str]) -> None:
        self.header = header
        self.indexes: dict[str, int] = {}
        for names in (header, [re.sub(r"[(\[].*[)\]]", "", name) for name in header]):
            for index, name in enumerate(names):
                self.indexes.setdefault(header_key(name), index)
        self.indexes.pop("", None)
        self.taken: set[int] = set()

    def mapped(self, field: str, name: str, source: FileSource) -> int:
        exact = name in self.header
        index = self.header.index(name) if exact else self.indexes.get(header_key(name))
        if index is None:
            raise DvaError(
                f'{source.file} has no column "{name}", which [sources.{source.name}] in dva.toml '
                f"gives for {field}.\n{suggestion(name, filter(None, self.header))}"
            )
        self.taken.add(index)
        return index

    def first(self, keys: Sequence[str]) -> list[int]:
        found = (self.indexes[key] for key in keys if key in self.indexes)
        return [index for index in found if index not in self.taken][:1]

    def time(self, keys: Sequence[str]) -> list[int]:
        """One column, or a date column with its time column."""
        for key in keys:
            whole = self.first([key, f"{key}datetime"])
            if found := whole or self.first([f"{key}date"]) + self.first([f"{key}time"]):
                return found
        return []

    def place(self, kind: RecordKind, field: str) -> dict[str, list[int]]:
        def part(name: str) -> list[int]:
            return self.first(part_aliases(field, name))

        lat, lon = coordinates_of(field)
        name = self.first(aliases(kind.name, field))
        name = name + part("city") if part("state") else name or part("city")
        words = name + part("state") + part("zip") + part("country") if name else part("zip")
        return {field: words, lat: part("lat") or part("point"), lon: part("lon") or part("point")}


def _check_names(kind: RecordKind, source: FileSource) -> None:
    for table in ("columns", "values"):
        for field in getattr(source.options, table):
            if field not in kind.column_names:
                raise DvaError(
                    f'dva.toml: sources.{source.name}.{table} names "{field}", which is no field '
                    f"of {kind.name}. {suggestion(field, kind.column_names)}"
                )


def _unknown_layout(layout: Layout, source: FileSource) -> str:
    used = {index for found in layout.columns.values() for index in found}
    spare = [name for index, name in enumerate(layout.header) if name and index not in used]
    lines = []
    for field in layout.kind.fields:
        names = [layout.header[index] for index in layout.columns.get(field, [])]
        if names:
            lines.append(f"{field} = {_quoted(names if len(names) > 1 else names[0])}")
        elif field in layout.missing():
            guess = get_close_matches(field, spare, n=1) or ["?"]
            lines.append(f"{field} = {_quoted(guess[0])}  # required")
        else:
            lines.append(f'# {field} = "?"')
    columns = ", ".join(name[:40] for name in layout.header[:80] if name)
    fault = (
        f"{source.file}: missing column for {', '.join(layout.missing())}, if these are "
        f"{layout.kind.name}. Its columns are: {columns}.\n"
    )
    if source.name is None and (name := _entry_with_headers(layout.header, source)):
        return (
            f"{fault}[sources.{name}] in dva.toml maps these columns, but not for a file of this "
            f"name. Widen its files = {_quoted(source.entries[name].files)} with a *."
        )
    heading = source.heading()
    return (
        f"{fault}Name another kind with --kind, rename them, or put this in dva.toml "
        "and fill in the file's own headers:\n\n"
        f'{heading}\nkind = "{layout.kind.name}"\n\n{heading.split("]")[0]}.columns]\n'
    ) + "\n".join(lines)


def _entry_with_headers(header: Sequence[str], source: FileSource) -> str | None:
    keys = set(map(header_key, header))
    for name, entry in source.entries.items():
        if entry.columns and keys.issuperset(map(header_key, mapped_headers(entry))):
            return name
    return None


def _listed(names: str | list[str]) -> list[str]:
    return [names] if isinstance(names, str) else names


def _quoted(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)
