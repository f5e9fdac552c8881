"""Letting one run at a time write to an output folder."""

import contextlib
import logging
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock

from ..checksums import digest
from ..problems import Problem, RunError, disk_problem, shown
from ..retries import patiently
from ..windows_paths import resolved

_SILENT_SECONDS = 1.0
_LONGEST_WAIT_SECONDS = 300.0


@contextlib.contextmanager
def locked(folder: Path, cache_folder: Path) -> Iterator[None]:
    """Hold the locks of an output folder, once other runs have released them.

    The lock in the cache holds off other machines that run this project, and the one in the
    temporary folder this user's other projects. The system frees those of a run that is killed.
    """
    name = f"crimeflow-{digest([os.path.normcase(resolved(folder)), str(Path.home())])[:16]}.lock"
    with contextlib.ExitStack() as locks:
        for path in (cache_folder / "output.lock", Path(tempfile.gettempdir(), name)):
            lock = filelock.FileLock(path)
            try:
                patiently(_acquire, lock, folder)
            except OSError as error:
                raise RunError([disk_problem("write", path, error)]) from error
            locks.callback(lock.release)
        yield


def _acquire(lock: filelock.BaseFileLock, folder: Path) -> None:
    """Take a lock. Log a warning if that is slow, and give up if it is too slow."""
    with contextlib.suppress(filelock.Timeout):
        lock.acquire(timeout=_SILENT_SECONDS)
        return
    minutes = f"{_LONGEST_WAIT_SECONDS / 60:.0f} minutes"
    # Python shows this on standard error, unless the caller has arranged otherwise.
    logging.getLogger("crimeflow").warning(
        "Waiting up to %s for another run to finish writing, to write %s.", minutes, shown(folder)
    )
    try:
        lock.acquire(timeout=_LONGEST_WAIT_SECONDS)
    except filelock.Timeout:
        cause = (
            f"Another run has held {shown(Path(lock.lock_file))} for {minutes}, so "
            f"{shown(folder)} was not written."
        )
        fix = "Let that run finish, or end it. Then run again; the finished steps are cached."
        raise RunError([Problem(cause, fix)]) from None
