"""Asking Linux whether some process has a file open for writing."""

import os
import signal
import stat
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import mkstemp


def has_writer(path: Path) -> bool | None:
    """None where the system cannot tell: on most shares, for another user's file, or off Linux.

    Linux grants a read lease only on a file that has no writer. But it answers only the file's
    owner, and NFS and CIFS refuse in the same words whenever they hold no delegation.
    """
    if sys.platform != "linux":
        return None
    with suppress(OSError):
        if _gets_lease(path):
            return False
        if _grants_leases(path.parent):
            return True
    return True if _has_visible_writer(path) else None


def _gets_lease(path: Path) -> bool:
    import fcntl

    with path.open("rb") as file:
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the default signal would kill us
        try:
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return False
    return True


def _grants_leases(folder: Path) -> bool:
    """Whether a refusal means anything here, as tried on a file that surely has no writer."""
    descriptor, name = mkstemp(prefix=".dva-", dir=folder)
    os.close(descriptor)
    try:
        return _gets_lease(Path(name))
    finally:
        Path(name).unlink()


def _has_visible_writer(path: Path) -> bool:
    """Looks through the open files of those processes that this user may inspect."""
    target = str(path.resolve())
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            for link in (process / "fd").iterdir():
                with suppress(OSError):
                    if str(link.readlink()) == target and link.lstat().st_mode & stat.S_IWUSR:
                        return True
    return False
