"""`dva init`"""

import argparse
import shlex
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="where to make it; may already exist")


def execute(arguments: argparse.Namespace) -> None:
    from dva_pipeline.ingest import init_workspace
    from dva_pipeline.storage.workspace import SETTINGS_NAME

    existed = (Path(arguments.folder).expanduser() / SETTINGS_NAME).exists()
    root = init_workspace(arguments.folder)
    if existed:
        print(f"{root} is a workspace already. Its settings are unchanged.")
        return
    print(f"Made a workspace in {root}. Next:")
    print(f"  1. Set your time zone and costs in {root / SETTINGS_NAME}")
    print(f"  2. dva ingest -w {shlex.quote(arguments.folder)} FILE ...")
    print(f"  3. dva run -w {shlex.quote(arguments.folder)}")
