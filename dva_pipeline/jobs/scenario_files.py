"""Reading scenario files, and saying what is wrong with them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from dva_pipeline.domain.backtest_tables import BASE
from dva_pipeline.domain.errors import SettingsError, suggestion
from dva_pipeline.domain.settings import Settings
from dva_pipeline.domain.settings.section import Section
from dva_pipeline.simulation.what_if.scenario import (
    Contract,
    FreightChange,
    Scenario,
    ScenarioError,
    TruckChange,
)
from dva_pipeline.storage.settings_file import read_toml, setting_fault

_LISTS: dict[str, type[Section]] = {
    "trucks": TruckChange,
    "freight": FreightChange,
    "contracts": Contract,
}
_NOT_REPLAYED = {"sources", "storage"}


def scenario_names(files: Sequence[Path]) -> dict[str, Path]:
    """Each file by its stem. One that is named twice counts once."""
    named: dict[str, Path] = {}
    for file in files:
        if file.stem == BASE:
            raise ScenarioError(f'{file}: "{BASE}" names the unchanged carrier. Rename the file.')
        if named.setdefault(file.stem, file).resolve() != file.resolve():
            raise ScenarioError(
                f'{named[file.stem]} and {file} would both be the scenario "{file.stem}". '
                "Rename one of them."
            )
    return named


def read_scenario(path: Path, settings: Settings) -> Scenario:
    try:
        content = read_toml(path)
    except OSError as error:
        raise ScenarioError(
            f"{path} cannot be read: {error.strerror}. Name a scenario's TOML file."
        ) from None
    except SettingsError as error:
        raise ScenarioError(str(error)) from None
    changes = content.get("settings", {})
    if isinstance(changes, dict) and (idle := _NOT_REPLAYED & changes.keys()):
        raise ScenarioError(f"{path}: [settings.{min(idle)}] has no effect on a replay. Remove it.")
    standing = settings.model_dump(by_alias=True, exclude_unset=True, exclude=_NOT_REPLAYED)
    try:
        return Scenario.model_validate(content | {"settings": _overlaid(standing, changes)})
    except ValidationError as error:
        faults = dict.fromkeys(_fault(fault) for fault in error.errors())
        raise ScenarioError("\n".join(f"{path}: {fault}" for fault in faults)) from None


def _overlaid(standing: Any, changes: Any) -> Any:
    if not (isinstance(standing, dict) and isinstance(changes, dict)):
        return changes
    return standing | {key: _overlaid(standing.get(key), new) for key, new in changes.items()}


def _fault(fault: ErrorDetails) -> str:
    table, *inside = map(str, fault["loc"])
    if table == "settings" and inside:
        return f"under [settings], {setting_fault({**fault, 'loc': fault['loc'][1:]})}"
    if table == "settings":
        return "settings is a table. Write [settings.stops], say, with its settings below."
    if table in Settings.model_fields:
        return f"{table} is a setting. Write it as settings.{table}."
    if table not in _LISTS:
        return f'there is no key "{table}". {suggestion(table, Scenario.model_fields)}'
    if len(inside) < 2:
        return f"{table} is a list of tables. Start each with [[{table}]], in double brackets."
    entry, key = f"{table}[{int(inside[0]) + 1}]", inside[1]
    if fault["type"] == "extra_forbidden":
        return f'{entry} has no key "{key}". {suggestion(key, _LISTS[table].model_fields)}'
    if fault["type"] == "missing":
        return f"{entry}.{key} is missing. Add it under that [[{table}]]."
    return setting_fault({**fault, "loc": (entry, key)})
