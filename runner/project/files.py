"""Finding the files that a project names."""

import glob
import os
import re
from pathlib import Path, PureWindowsPath

from ...routines.model.text.phrases import closest
from ..problems import Problem, shown
from .project import SourceFile
from .tree import Text


def is_absolute(written: str) -> bool:
    """Whether a path starts at a root, as Windows or POSIX would write it."""
    return bool(PureWindowsPath(written).root)


def is_data(path: Path) -> bool:
    """Whether this is a file or a geodatabase's folder. Path's own tests raise on a long name."""
    in_folder = path.suffix.lower() == ".gdb" and os.path.isdir(path)  # noqa: PTH112
    return in_folder or os.path.isfile(path)  # noqa: PTH113


def find_files(written: Text, project_folder: Path, problems: list[Problem]) -> list[SourceFile]:
    """Give the files that a path or glob names, in an order that is the same on every system."""
    path = written.as_path()
    paths = [path] if is_data(path) else matching_files(written, written.place.file.parent)
    if not paths:
        fix = _fix_for_missing(path, written)
        problems.append(Problem(f"No file matches '{written}'.", fix, written.place))
    return [SourceFile(found, _name_in_outputs(found, written, project_folder)) for found in paths]


def matching_files(pattern: str, folder: Path) -> list[Path]:
    pattern = _in_any_case(pattern.replace("\\", "/"))
    # Path.glob refuses absolute patterns, and would match hidden files too.
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    return sorted(filter(is_data, (folder / name for name in names)), key=Path.as_posix)


def _in_any_case(pattern: str) -> str:
    """Make a glob's file name match in any case, so that every system finds what Windows does."""
    folders, slash, name = pattern.rpartition("/")
    if "[" in name or not re.search(r"[*?]", name):
        return pattern
    return folders + slash + re.sub("[a-zA-Z]", lambda m: f"[{m[0].lower()}{m[0].upper()}]", name)


def _name_in_outputs(path: Path, written: str, project_folder: Path) -> str:
    if is_absolute(written):
        return path.name
    return Path(os.path.relpath(path, project_folder)).as_posix()


def _fix_for_missing(path: Path, written: str) -> str:
    if not written.isprintable():
        return "Write paths with / or in single quotes: in double quotes, \\ starts an escape."
    if "[" in written:
        return "In a pattern, [ ] picks one of the letters in it. For a real [, write [[]."
    try:
        if path.is_dir():
            return "This is a folder. Name a file in it, or several with a pattern such as *.csv."
        match = closest(path.name, sorted(entry.name for entry in path.parent.iterdir()))
    except (OSError, ValueError):
        match = None
    if match:
        return f"Did you mean '{match}'?"
    return f"Paths are relative to the file that names them; this one is {shown(path)}."
