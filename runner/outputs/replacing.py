"""Putting finished files in the output folder: all or none, and nothing of the user's lost.

New files and a copy of each old one are put in a staging folder, with a journal of what is about
to change. Each file is then replaced in one move, so none is ever missing or half written. While
the journal exists the change can be undone, by this run or, after a kill, by the next.
"""

import contextlib
import json
import os
import shutil
import uuid
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from ..checksums import sha256
from ..problems import Problem, RunError, disk_problem, shown
from ..retries import patiently
from ..windows_paths import ON_WINDOWS, unlimited
from .manifest import MANIFEST_NAME, lies_within
from .side_files import SideFile, holds_styles, side_files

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
    folder = unlimited(folder)
    staging = folder / f"{_STAGING}{uuid.uuid4().hex[:8]}"
    try:
        staging.mkdir(parents=True)
    except OSError as error:
        problem = disk_problem("write", folder, error)
        fix = f"{problem.fix} Or name another folder with --output."
        raise RunError([Problem(problem.cause, fix)]) from error
    current: Path | None = None  # The file to name if something fails.
    try:
        changes = _planned_changes(folder, files, earlier)
        changes, warnings = _with_side_files(folder, changes, files)
        # Stage the new files and back up the old.
        for number, change in enumerate(changes):
            current = folder / change.name
            if change.checksum is not None:
                _write_and_sync(staging / f"new{number}", files[change.name])
            ours = change.name in earlier or change.checksum is None
            if ours and change.kept is None and current.is_file():
                patiently(_back_up, current, staging / f"old{number}")
        current = staging / _JOURNAL
        _write_and_sync(staging / "draft", json.dumps(list(map(asdict, changes))).encode())
        patiently((staging / "draft").replace, current)
        # With the journal in place, make the changes.
        for number, change in enumerate(changes):
            current = folder / change.name
            if change.kept is not None:
                patiently(current.rename, folder / change.kept)
            if change.checksum is not None:
                current.parent.mkdir(parents=True, exist_ok=True)
                patiently((staging / f"new{number}").replace, current)
            elif change.kept is None:
                patiently(current.unlink, True)
        current = staging / _JOURNAL
        patiently(current.unlink)
    except BaseException as error:
        problems = []
        try:
            _undo(folder, staging)
        except OSError as second:  # The journal stays, and the next run tries again.
            problems.append(_not_restored(folder, second))
        if isinstance(error, OSError):
            path = current or Path(error.filename or folder)
            raise RunError([disk_problem("write", path, error), *problems]) from error
        raise
    if not _discard(staging):
        warnings.append(f"Another program holds {shown(staging)}; the next run will remove it.")
    _remove_empty_folders(folder, changes)
    return warnings


def interrupted(folder: Path) -> list[Path]:
    """Give the staging folders that killed runs have left in an output folder."""
    try:
        return sorted(p for p in unlimited(folder).glob(f"{_STAGING}*") if not p.is_symlink())
    except OSError:  # Writing will fail too, and say why.
        return []


def recover(folder: Path) -> None:
    """Put back the last good output, if a run was killed while replacing it."""
    try:
        for staging in interrupted(folder):
            _undo(unlimited(folder), staging)
    except OSError as error:
        raise RunError([_not_restored(folder, error)]) from error


def _not_restored(folder: Path, error: OSError) -> Problem:
    path = Path(error.filename2 or error.filename or folder)
    problem = disk_problem("restore the last output's", path, error)
    return Problem(problem.cause, f"{problem.fix} The next run then restores it.")


def _planned_changes(
    folder: Path, files: Mapping[str, bytes | Path], earlier: Collection[str]
) -> list[_Change]:
    """List the writes and removals that bring our files up to date, in the order to make them."""
    stale = sorted(name for name in earlier if name not in files)
    # On Windows, a renamed step's folder may differ only in case, so the old one has to go first.
    present = [name for name in stale if (folder / name).is_file()]
    recased = {name.lower() for name in present} & {name.lower() for name in files}
    remove_first = [name for name in present if name.lower() in recased]
    remove_last = [name for name in present if name.lower() not in recased]
    for name in stale:  # A file that someone has deleted may have left its side files.
        if (folder / name).parent.is_dir() and not os.path.lexists(folder / name):
            remove_first.append(name)
    writes = []
    # The reports go in after the files that they speak of, and the manifest last.
    for name in sorted(files, key=lambda name: (name == MANIFEST_NAME, "/" not in name)):
        path, checksum = folder / name, sha256(files[name])
        if name.lower() in recased:
            writes.append(_Change(name, checksum))
        elif not _has_checksum(path, checksum):
            foreign = os.path.lexists(path) and not (path.is_file() and name in earlier)
            writes.append(_Change(name, checksum, _spare_name(folder, name) if foreign else None))
    return [*map(_Change, remove_first), *writes, *map(_Change, remove_last)]


def _with_side_files(
    folder: Path, changes: list[_Change], files: Collection[str]
) -> tuple[list[_Change], list[str]]:
    """Put before each change what becomes of the file's side files, and give warnings."""
    taken = {name.lower() for name in (*files, *(change.name for change in changes))}
    others = {}  # The files beside ours, by folder.
    for parent in {(folder / change.name).parent for change in changes}:
        present = filter(Path.is_file, sorted(parent.iterdir())) if parent.is_dir() else ()
        names = {path: path.relative_to(folder).as_posix().lower() for path in present}
        others[parent] = [path for path, name in names.items() if name not in taken]
    ordered, warnings = [], []
    for change in changes:
        path = folder / change.name
        sides = side_files(path, others[path.parent])
        if reason := _reason_to_keep(path, change, sides):
            kept = change.kept or _spare_name(folder, change.name)
            change = replace(change, kept=kept)
            warning = reason.format(kept=Path(kept).name, stem=path.stem)
            warnings.append(f"{change.name} {warning}")
        for side in sides:
            name = side.path.relative_to(folder).as_posix()
            if name.lower() in taken:
                continue
            taken.add(name.lower())
            if side.disposable and not change.kept:
                ordered.append(_Change(name))
                continue
            # It takes the name that its file is kept under, and so goes on describing it.
            stem = Path(change.kept or _spare_name(folder, change.name)).with_suffix("")
            kept = stem.as_posix() + side.path.name[len(path.stem) :]
            ordered.append(_Change(name, kept=kept))
            if not change.kept:
                now = Path(kept).name
                warnings.append(f"{name} described the earlier {path.name}; it is now {now}.")
        ordered.append(change)
    return ordered, warnings


def _reason_to_keep(path: Path, change: _Change, sides: list[SideFile]) -> str | None:
    """Give the template of a warning if the file at `path` holds work of the user's."""
    if change.kept:
        return "was not from an earlier run; it is now {kept}."
    if any(side.holds_edits for side in sides) and path.is_file():
        return (
            "had changes that a GIS had not finished saving; with them, it is now {kept}. "
            "Close it in the GIS."
        )
    if holds_styles(path):
        return (
            "had a style saved in it; it is now {kept}. A style saved as {stem}.qml stays in use."
        )
    return None


def _read_journal(folder: Path, staging: Path) -> list[_Change]:
    """Give a journal's changes, or none if it is absent, damaged or leads out of the folder."""
    try:
        journal = json.loads(patiently((staging / _JOURNAL).read_bytes))
        changes = [_Change(**entry) for entry in journal]
        names = (name for change in changes for name in (change.name, change.kept or change.name))
        return changes if all(lies_within(folder, name) for name in names) else []
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return []


def _undo(folder: Path, staging: Path) -> None:
    """Undo as much of the journal as was done. Doing it twice does no harm."""
    changes = _read_journal(folder, staging)
    for number, change in reversed(list(enumerate(changes))):
        path, old = folder / change.name, staging / f"old{number}"
        # A file that is still in staging was never moved, so what is locked need not be read.
        moved = change.checksum is not None and not (staging / f"new{number}").exists()
        written = moved and _has_checksum(path, change.checksum)
        if old.is_file():
            if written or not os.path.lexists(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                patiently(old.replace, path)
        elif written and not (staging / f"undone{number}").exists():
            patiently(path.replace, staging / f"undone{number}")
        if change.kept and os.path.lexists(folder / change.kept) and not os.path.lexists(path):
            patiently((folder / change.kept).rename, path)
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        patiently((staging / _JOURNAL).unlink)
    _discard(staging)
    _remove_empty_folders(folder, changes)


def _discard(staging: Path) -> bool:
    """Remove a staging folder if possible, and give whether it is gone."""
    with contextlib.suppress(OSError):
        patiently(shutil.rmtree, staging)
    return not staging.exists()


def _remove_empty_folders(folder: Path, changes: list[_Change]) -> None:
    for parent in {(folder / change.name).parent for change in changes} - {folder}:
        with contextlib.suppress(OSError):  # It stays if anything is in it.
            parent.rmdir()


def _has_checksum(path: Path, checksum: str | None) -> bool:
    return path.is_file() and sha256(path) == checksum


def _back_up(path: Path, backup: Path) -> None:
    # On Windows a link shares its file's lock, and could not be removed while a GIS has that open.
    if not ON_WINDOWS:
        with contextlib.suppress(OSError):  # Some network drives and memory sticks have no links.
            backup.hardlink_to(path)
            return
    _write_and_sync(backup, path)


def _write_and_sync(path: Path, content: bytes | Path) -> None:
    with path.open("wb") as file:
        if isinstance(content, bytes):
            file.write(content)
        else:
            with content.open("rb") as source:
                shutil.copyfileobj(source, file)
        file.flush()
        os.fsync(file.fileno())


def _spare_name(folder: Path, name: str) -> str:
    """Give the first of NAME.kept1.EXT, NAME.kept2.EXT and so on that no file or side file has."""
    path, copies = Path(name), 1
    used = [other.name.lower() for other in (folder / name).parent.iterdir()]
    while any(f"{other}.".startswith(f"{path.stem}.kept{copies}.".lower()) for other in used):
        copies += 1
    return path.with_stem(f"{path.stem}.kept{copies}").as_posix()
