"""Putting finished files in the output folder: all or none, and nothing of the user's lost.

New files and a link to each old one are put in a staging folder, with a journal of what is about
to change. Each file is then replaced in one move, so none is ever missing or half written. While
the journal exists the change can be undone, by this run or, after a kill, by the next.
"""

import contextlib
import json
import os
import shutil
import tempfile
import uuid
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import filelock

from ..checksums import digest, sha256
from ..problems import RunError, disk_problem
from .manifest import MANIFEST_NAME, lies_within

_STAGING = ".crimeflow-staging-"
_JOURNAL = "journal.json"


@dataclass(frozen=True)
class _Change:
    """A file to write, or with no `checksum` to remove. A user's file there moves to `kept`."""

    name: str
    checksum: str | None = None
    kept: str | None = None


def publish(folder: Path, files: Mapping[str, bytes | Path], earlier: Collection[str]) -> list[str]:
    """Write `files`, and remove those of `earlier` that are not among them. Give any warnings."""
    staging, at = folder / f"{_STAGING}{uuid.uuid4().hex[:8]}", folder
    changes: list[_Change] = []
    try:
        staging.mkdir(parents=True)
        changes = _changes(folder, files, earlier)
        for number, change in enumerate(changes):
            at = folder / change.name
            if change.checksum is not None:
                _write_through(staging / f"new{number}", files[change.name])
            if change.name in earlier and at.is_file():
                _back_up(at, staging / f"old{number}")
        _write_through(staging / "draft", json.dumps(list(map(asdict, changes))).encode())
        (staging / "draft").replace(staging / _JOURNAL)
        for number, change in enumerate(changes):
            at = folder / change.name
            if change.kept is not None:
                at.rename(folder / change.kept)
            if change.checksum is None:
                at.unlink()
            else:
                at.parent.mkdir(parents=True, exist_ok=True)
                (staging / f"new{number}").replace(at)
        (staging / _JOURNAL).unlink()
    except BaseException as error:
        with contextlib.suppress(OSError):  # The journal stays, and the next run tries again.
            _undo(folder, staging)
        if isinstance(error, OSError):
            raise RunError([disk_problem("write", at, error)]) from error
        raise
    shutil.rmtree(staging, ignore_errors=True)
    _remove_empty_folders(folder, changes)
    return [
        f"{change.name} was not from an earlier run; it is now {Path(change.kept).name}."
        for change in changes
        if change.kept
    ]


def interrupted(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob(f"{_STAGING}*") if not path.is_symlink())


def recover(folder: Path) -> None:
    """Put back the last good output, if a run was killed while replacing it."""
    try:
        for staging in interrupted(folder):
            _undo(folder, staging)
    except OSError as error:
        raise RunError([disk_problem("restore the last output in", folder, error)]) from error


def _changes(
    folder: Path, files: Mapping[str, bytes | Path], earlier: Collection[str]
) -> list[_Change]:
    stale = [name for name in earlier if name not in files and (folder / name).is_file()]
    # On Windows, a renamed step's folder may differ only in case, so the old one has to go first.
    recased = {name.lower() for name in stale} & {name.lower() for name in files}
    writes = []
    # The reports go in after the files that they speak of, and the manifest last.
    for name in sorted(files, key=lambda name: (name == MANIFEST_NAME, "/" not in name)):
        path, checksum = folder / name, sha256(files[name])
        if name.lower() in recased:
            writes.append(_Change(name, checksum))
        elif not _holds(path, checksum):
            foreign = os.path.lexists(path) and not (path.is_file() and name in earlier)
            writes.append(_Change(name, checksum, _spare_name(folder, name) if foreign else None))
    first = [_Change(name) for name in stale if name.lower() in recased]
    return first + writes + [_Change(name) for name in stale if name.lower() not in recased]


def _undo(folder: Path, staging: Path) -> None:
    """Undo as much of the journal as was done. Doing it twice does no harm."""
    try:
        changes = [_Change(**entry) for entry in json.loads((staging / _JOURNAL).read_bytes())]
        if not all(
            lies_within(folder, name) for c in changes for name in (c.name, c.kept or c.name)
        ):
            changes = []
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        changes = []
    for number, change in reversed(list(enumerate(changes))):
        path, old = folder / change.name, staging / f"old{number}"
        written = change.checksum is not None and _holds(path, change.checksum)
        if old.is_file():
            if written or not os.path.lexists(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                old.replace(path)
        elif written and not (staging / f"undone{number}").exists():
            path.replace(staging / f"undone{number}")
        if change.kept and os.path.lexists(folder / change.kept) and not os.path.lexists(path):
            (folder / change.kept).rename(path)
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        (staging / _JOURNAL).unlink()
    shutil.rmtree(staging, ignore_errors=True)
    _remove_empty_folders(folder, changes)


def _remove_empty_folders(folder: Path, changes: list[_Change]) -> None:
    for parent in {(folder / change.name).parent for change in changes} - {folder}:
        with contextlib.suppress(OSError):  # It stays if anything is in it.
            parent.rmdir()


def _holds(path: Path, checksum: str) -> bool:
    return path.is_file() and sha256(path) == checksum


def _back_up(path: Path, backup: Path) -> None:
    try:
        backup.hardlink_to(path)
    except OSError:  # Some network drives and memory sticks have no links.
        _write_through(backup, path)


def _write_through(path: Path, content: bytes | Path) -> None:
    with path.open("wb") as file:
        if isinstance(content, bytes):
            file.write(content)
        else:
            with content.open("rb") as source:
                shutil.copyfileobj(source, file)
        file.flush()
        os.fsync(file.fileno())


def _spare_name(folder: Path, name: str) -> str:
    path, copies = Path(name), 1
    while os.path.lexists(folder / (spare := path.with_stem(f"{path.stem}.kept{copies}"))):
        copies += 1
    return spare.as_posix()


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
