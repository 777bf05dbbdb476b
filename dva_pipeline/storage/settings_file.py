"""Reading dva.toml, however an editor saved it, and saying what is wrong with it."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from dva_pipeline.domain.errors import SettingsError, suggestion
from dva_pipeline.domain.settings import Settings


def read_settings(path: Path) -> Settings:
    try:
        return Settings.model_validate(read_toml(path))
    except ValidationError as error:
        faults = dict.fromkeys(setting_fault(fault) for fault in error.errors())
        raise SettingsError("\n".join(f"{path}: {fault}" for fault in faults)) from None


def read_toml(path: Path) -> dict[str, Any]:
    text = _decode(path.read_bytes())
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path}: {_syntax_fault(error, text)}") from None


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    else:
        lines = content.removeprefix(codecs.BOM_UTF8).splitlines()
        text = "\n".join(_decode_line(line) for line in lines)
    text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    return unicodedata.normalize("NFC", text)


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _syntax_fault(error: tomllib.TOMLDecodeError, text: str) -> str:
    position = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(position[1]) - 1] if position else text.strip().split("\n")[-1]
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        fix = 'Use straight quotes (") in place of the curly ones.'
    elif "\\" in line:
        fix = "Put a path that has backslashes in single quotes."
    else:
        fix = 'Write each setting once, as name = value, with text in quotes: timezone = "UTC".'
    shown = re.sub(r"://.*@|(?i:password|pwd)(=|%3D).*", "***", line.strip())
    return f"{error}:\n  {shown}\n{fix}"


def setting_fault(fault: ErrorDetails) -> str:
    # Where a setting may have one of several types, the path ends in the type that was tried.
    path = [str(part) for part in fault["loc"] if part not in ("str", "bool", "int")]
    path = [part for part in path if not part.startswith("list[")]
    name, value = ".".join(path), fault["input"]
    if fault["type"] == "extra_forbidden":
        return f'there is no setting "{name}". {_nearest_setting(path)}'
    if fault["type"] == "missing":
        return f"{name} is missing. Add it under [{'.'.join(path[:-1])}]."
    if fault["type"] in ("model_type", "dict_type"):
        return f"{name} is a table. Write [{name}], with its settings on the lines below."
    stated = f'{name} = "{value}"' if isinstance(value, str) else f"{name} = {value}"
    if path[-1:] == ["database"] or isinstance(value, dict):
        stated = name  # either may hold a URL with its password
    if fault["type"] == "literal_error":
        choices = re.findall(r"[\w.-]+", fault["ctx"]["expected"].replace(" or ", " "))
        return f"{stated} is not allowed. {suggestion(str(value), choices)}"
    if fault["type"].startswith("time_"):
        return f'{stated} is not allowed. Write a time on the 24-hour clock, such as "06:00".'
    if fault["type"] == "value_error":
        return f"{stated} {fault['ctx']['error']}"
    return f"{stated} is not allowed. {fault['msg'].replace('Input', 'It', 1)}."


def _nearest_setting(path: Sequence[str]) -> str:
    *tables, key = path
    here = _keys(_section_at(tables))
    homes = [name for name, kind in _keys(Settings).items() if key in _keys(kind)]
    if key in _keys(Settings) and tables and not _keys(_keys(Settings)[key]):
        return "It belongs at the top of the file, above the first [table]."
    if homes:
        return f"It belongs under [{homes[0]}]."
    return suggestion(key.lower(), here) if here else "This table takes no settings."


def _section_at(tables: Sequence[str]) -> Any:
    section: Any = Settings
    for table in tables:
        # A table of named entries, such as [sources], has one type for them all.
        section = _keys(section).get(table) or next(reversed(get_args(section)), None)
    return section


def _keys(section: Any) -> dict[str, Any]:
    if not (isinstance(section, type) and issubclass(section, BaseModel)):
        return {}
    return {field.alias or name: field.annotation for name, field in section.model_fields.items()}
