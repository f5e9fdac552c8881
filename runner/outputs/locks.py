"""Letting one run at a time change an output folder."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock

from ..checksums import digest
from ..problems import RunError, disk_problem


@contextlib.contextmanager
def locked(folder: Path, cache_folder: Path) -> Iterator[None]:
    """Wait for other runs. The system frees the locks of a run that is killed.

    The lock in the cache holds off other machines that run this project, and the one in the
    temporary folder holds off this user's other projects. The output itself stays free of them.
    """
    name = f"crimeflow-{digest([os.path.normcase(folder.resolve()), str(Path.home())])[:16]}.lock"
    with contextlib.ExitStack() as locks:
        for path in (cache_folder / "output.lock", Path(tempfile.gettempdir(), name)):
            try:
                locks.enter_context(filelock.FileLock(path))
            except OSError as error:
                raise RunError([disk_problem("write", path, error)]) from error
        yield
