"""Following docs/tutorial.md as a reader would. Run as a module, it renews the page's output."""

import io
import re
import shlex
import shutil
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from dva_pipeline.cli import main

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
CUT = "..."  # alone on a line, it stands for output that is left out

# A file for the reader to write, or a command with the output that is shown for it.
_STEP = re.compile(
    r"^```toml\n# (?P<file>\S+)\n(?P<text>(?s:.*?))^```"
    r"|^\$ (?P<command>.*)\n(?P<shown>(?:(?!\$ |```).*\n)*)",
    re.MULTILINE,
)


def follow(folder, adjust=lambda words: words):
    """Each command's match in the page, and what it prints."""
    folder = Path(shutil.copytree(PAGE.with_suffix(""), folder / "dva-tutorial")).resolve()
    steps = []
    with chdir(folder):
        for step in _STEP.finditer(PAGE.read_text(encoding="utf-8")):
            if step["file"]:
                Path(step["file"]).write_text(step["text"], encoding="utf-8")
            else:
                printed = _run(adjust(shlex.split(step["command"])))
                steps.append((step, printed.replace(f"{folder}/", "").strip("\n") + "\n"))
    return steps


def _run(words):
    if words[0] != "dva":
        lines = Path(words[-1]).read_text(encoding="utf-8").splitlines(keepends=True)
        return "".join(lines[: -int(words[1])] if words[0] == "head" else lines)
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)) as printed:
        assert main(words[1:]) == 0, words
    return printed.buffer.getvalue().decode()


def renewed(shown, printed):
    """Output that is cut only at its start is renewed from the same line. Other cuts stay."""
    lines = shown.splitlines()
    if CUT not in lines:
        return printed
    if len(lines) > 1 and CUT not in lines[1:]:
        return CUT + printed[printed.index(f"\n{lines[1].split()[0]} ") :]
    return shown


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        page = PAGE.read_text(encoding="utf-8")
        for step, printed in reversed(follow(Path(scratch))):
            start, end = step.span("shown")
            page = page[:start] + renewed(step["shown"], printed) + page[end:]
    PAGE.write_text(page, encoding="utf-8")
