"""Putting finished files in the output folder: all or none, and nothing of the user's lost."""

import contextlib
import os
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path

from ..checksums import sha256
from ..problems import RunError, disk_problem
from .manifest import MANIFEST_NAME

_STAGING = ".crimeflow-staging"


def publish(folder: Path, files: Mapping[str, bytes | Path], earlier: Collection[str]) -> list[str]:
    """Write `files`, and remove those of `earlier` that are not among them. Give any warnings.

    Every new file is whole on the disk before an old one is touched. If a move then fails, as
    when a GIS has a file open, the moves made so far are undone.
    """
    staging = folder / _STAGING
    moves: list[tuple[Path, Path]] = []
    warnings = []
    at = folder

    def move(source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.rename(target)
        moves.append((source, target))

    # Stale files go first: on Windows, a renamed step's folder may differ only in case.
    stale = [name for name in earlier if name not in files and (folder / name).is_file()]
    try:
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(parents=True)
        recased = {name.lower() for name in stale}
        changed = [
            name
            for name in sorted(files, key=lambda name: name == MANIFEST_NAME)
            if name.lower() in recased or not _holds(folder / name, files[name])
        ]
        for number, name in enumerate(changed):
            at = folder / name
            _write_through(staging / f"new{number}", files[name])
        for number, name in enumerate(stale):
            move(at := folder / name, staging / f"stale{number}")
        for number, name in enumerate(changed):
            at = folder / name
            if os.path.lexists(at):
                if at.is_file() and name in earlier:
                    move(at, staging / f"old{number}")
                else:
                    move(at, kept := _spare_name(at))
                    warnings.append(f"{name} was not from an earlier run; it is now {kept.name}.")
            move(staging / f"new{number}", at)
    except BaseException as error:
        for source, target in reversed(moves):
            target.rename(source)
        shutil.rmtree(staging, ignore_errors=True)
        if isinstance(error, OSError):
            raise RunError([disk_problem("write", at, error)]) from error
        raise
    shutil.rmtree(staging, ignore_errors=True)
    for parent in {(folder / name).parent for name in stale} - {folder}:
        with contextlib.suppress(OSError):  # It stays if anything else is in it.
            parent.rmdir()
    return warnings


def _holds(path: Path, content: bytes | Path) -> bool:
    return path.is_file() and sha256(path) == sha256(content)


def _write_through(path: Path, content: bytes | Path) -> None:
    with path.open("wb") as file:
        if isinstance(content, bytes):
            file.write(content)
        else:
            with content.open("rb") as source:
                shutil.copyfileobj(source, file)
        file.flush()
        os.fsync(file.fileno())


def _spare_name(path: Path) -> Path:
    copies = 1
    while os.path.lexists(spare := path.with_name(f"{path.stem}.kept{copies}{path.suffix}")):
        copies += 1
    return spare
