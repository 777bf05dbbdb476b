"""The workspaces that one scheduler serves, from $DVA_WORKSPACE and $DVA_WORKSPACES.

`python -m dva_pipeline.jobs.fleets` prints them as NAME=FOLDER lines, for the scripts in infra/.
"""

import os
import re
import unicodedata
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from dva_pipeline.storage.workspace import SETTINGS_NAME

# A comma also separates, but only before the start of an entry, as in "/a,/b" and not "Acme, Inc".
_SEPARATOR = re.compile(rf"[{os.pathsep}\n]|,(?=\s*(?:[/~]|[\w-]+=|$))")
_NAMED = re.compile(r"([^/\\=]+)=(.+)")
_LONGEST_NAME = 60


def workspace_folders(variables: Mapping[str, str]) -> dict[str, str]:
    """Each fleet's folder by its name, which is empty for $DVA_WORKSPACE.

    No listed folder is opened, so a broken one cannot stop the others, and the names are the same
    on every machine.
    """
    entries = map(str.strip, _SEPARATOR.split(variables.get("DVA_WORKSPACES", "")))
    listed = [_name_and_folder(entry) for entry in entries if entry]
    single = variables.get("DVA_WORKSPACE", "")
    if not listed:
        return {"": _absolute(single or ".")}
    folders = {}
    if single and not _only_holds(_absolute(single), [folder for _, folder in listed]):
        folders[""] = _absolute(single)
    for name, folder in listed:
        if folder not in folders.values():
            choices = (f"{name}_{number}" if number > 1 else name for number in count(1))
            folders[next(choice for choice in choices if choice not in folders)] = folder
    return folders


def _only_holds(parent: str, folders: list[str]) -> bool:
    """Compose mounts the fleets' parent folder as $DVA_WORKSPACE, and that is no fleet."""
    holds = all(Path(parent) in Path(folder).parents for folder in folders)
    return holds and not os.path.exists(Path(parent, SETTINGS_NAME))  # noqa: PTH110


def _name_and_folder(entry: str) -> tuple[str, str]:
    named = _NAMED.fullmatch(entry)
    folder = _absolute(named[2].strip() if named else entry)
    name = unicodedata.normalize("NFKD", named[1] if named else Path(folder).name)
    words = re.findall(r"[a-z0-9-]+", name.encode("ascii", "ignore").decode().lower())
    return "_".join(words)[:_LONGEST_NAME] or "fleet", folder


def _absolute(folder: str) -> str:
    # pathlib would follow links, and raise on an unknown ~user.
    return os.path.abspath(os.path.expanduser(folder))  # noqa: PTH100, PTH111


if __name__ == "__main__":
    for fleet in workspace_folders(os.environ).items():
        print(*fleet, sep="=")
