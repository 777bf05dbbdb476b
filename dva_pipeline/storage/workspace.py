"""A carrier's folder: its settings, and where everything else is."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from dva_pipeline.errors import DvaError
from dva_pipeline.settings import Settings
from dva_pipeline.storage.settings_file import read_settings
from dva_pipeline.storage.store import Store

SETTINGS_NAME = "dva.toml"


@dataclass(frozen=True)
class Workspace:
    root: Path
    settings: Settings

    @classmethod
    def open(cls, folder: str | os.PathLike[str] | None = None) -> Self:
        """The workspace in a folder, which defaults to $DVA_WORKSPACE, then the current one."""
        root = Path(folder or os.environ.get("DVA_WORKSPACE") or ".").expanduser().resolve()
        if not (root / SETTINGS_NAME).is_file():
            raise DvaError(
                f"{root} is not a workspace: it has no {SETTINGS_NAME}.\n"
                "Make one with `dva init FOLDER`, or name yours with -w FOLDER."
            )
        return cls(root, read_settings(root / SETTINGS_NAME))

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @cached_property
    def store(self) -> Store:
        return Store(self.root)
