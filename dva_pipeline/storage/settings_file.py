"""Reading dva.toml."""

import tomllib
from pathlib import Path

from dva_pipeline.settings import Settings


def read_settings(path: Path) -> Settings:
    return Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
