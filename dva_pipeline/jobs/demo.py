"""The demo's folder."""

from pathlib import Path

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.domain.progress import Progress, silent
from dva_pipeline.ingest import ingest_files, init_workspace
from dva_pipeline.simulation.carriers.carrier import generate_carrier
from dva_pipeline.simulation.carriers.profile import Profile
from dva_pipeline.storage.workspace import SETTINGS_NAME, Workspace

_MARKER = "ABOUT-THIS-DEMO.txt"
_ABOUT = """\
`dva demo` made this workspace, and this file tells it that it may run here again.

The carrier is generated: its loads, prices and trucks are not real. sample/ has its input files.
The cities and their coordinates are from GeoNames (https://www.geonames.org), under CC BY 4.0.
"""


def make_demo(folder: Path, profile: Profile, progress: Progress = silent) -> Workspace:
    """A workspace with a generated carrier's history ingested. Making it again changes nothing."""
    _claim(folder)
    if not (folder / SETTINGS_NAME).exists():
        init_workspace(folder)
    workspace = Workspace.open(folder)
    progress(f"Generating a carrier with {profile.trucks} trucks in {profile.regions} regions")
    files = generate_carrier(profile).write_files(workspace.root / "sample")
    ingest_files(workspace, files, progress=progress)
    return workspace


def _claim(folder: Path) -> None:
    if (folder / _MARKER).is_file():
        return
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise DvaError(
            f"{folder} is in use, and not by an earlier demo, so it was left as it is.\n"
            "Name a new or empty folder: dva demo FOLDER"
        )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARKER).write_text(_ABOUT, encoding="utf-8")
