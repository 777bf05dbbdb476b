"""Compiled code is made once, with a notice, and is loaded only by the commands that plan."""

import os
import subprocess
import sys

import pytest

# Root can write anywhere, so a package that is read-only is played by one below a file.
SCRIPT = """
import pathlib, sys
from dva_pipeline.domain import caches
caches._PACKAGE = pathlib.Path(sys.executable)
from dva_pipeline.planning.travel.logbook import open_logbook, work_for
print(work_for(open_logbook(0.0, 11.0, 14.0, 70.0), 2.0).duty, len(work_for.stats.cache_hits))
"""


def python(script, *words, **variables):
    usual = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-c", script, *words]
    return subprocess.run(
        command, env=usual | variables, capture_output=True, text=True, check=True
    )


def test_a_read_only_package_compiles_once_into_the_users_cache_and_says_so(tmp_path):
    first, second = (python(SCRIPT, XDG_CACHE_HOME=str(tmp_path)) for _ in range(2))
    assert (first.stdout, second.stdout) == ("12.0 0\n", "12.0 1\n")
    [notice] = first.stderr.splitlines()
    assert "compiling" in notice
    assert second.stderr == ""
    assert any(tmp_path.rglob("*work_for*"))


@pytest.mark.parametrize("words", [["--help"], ["sql", "SELECT 1"]])
def test_help_and_queries_do_not_import_numba(words, ingested):
    script = (
        "import atexit, sys; from dva_pipeline.cli import main;"
        "atexit.register(lambda: print('numba' in sys.modules)); sys.exit(main(sys.argv[1:]))"
    )
    assert python(script, *words, DVA_WORKSPACE=str(ingested.root)).stdout.endswith("False\n")
