"""Problems, each tied to a place in a project file, and the errors that carry them."""

import errno
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ..routines.model.errors import CrimeflowError
from .windows_paths import usual_form

_WIDEST_LINE = 160


@dataclass(frozen=True, order=True)
class Place:
    """A position in a file. Lines and columns count from 1; `text` is the whole line."""

    file: Path
    line: int
    column: int = 1
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Problem:
    """What is wrong, the likely fix, and where."""

    cause: str
    fix: str = ""
    place: Place | None = None

    def __str__(self) -> str:
        if self.place is None:
            lines = [self.cause]
        else:
            lines = [f"{shown(self.place.file)}:{self.place.line}: {self.cause}"]
            if self.place.text.strip():
                start = max(0, self.place.column - _WIDEST_LINE + 40)
                lines.append(f"    {self.place.text[start : start + _WIDEST_LINE]}")
                lines.append(f"    {' ' * (self.place.column - 1 - start)}^")
        return "\n".join([*lines, f"  Fix: {self.fix}"] if self.fix else lines)


class _ProblemsError(CrimeflowError):
    """An error that lists its problems once each, in the order of their places."""

    exit_code: int

    def __init__(self, problems: Iterable[Problem]) -> None:
        distinct = dict.fromkeys(problems)
        self.problems = sorted(distinct, key=lambda found: found.place or Place(Path(), 0))
        super().__init__("\n\n".join(map(str, self.problems)))


class ProjectError(_ProblemsError):
    """The project file or the call is wrong. `problems` lists everything that was found."""

    exit_code = 2


class RunError(_ProblemsError):
    """The data is bad, a step failed, or the output could not be written. See `problems`."""

    exit_code = 1


class ClusterError(RunError):
    """The cluster is lost or unusable. No step or report can run, so the run ends at once."""


def shown(path: Path) -> str:
    """Write a path for a message: relative to the current folder if it lies within it."""
    full = Path(os.path.normpath(usual_form(str(path.absolute()))))
    return str(full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else full)


def disk_problem(action: str, path: Path, error: OSError) -> Problem:
    """Word a failure to do `action`, such as "read", to a path, with its likely fix."""
    fix = "Close any program that has it open, and check permissions and free disk space."
    if error.errno == errno.ENAMETOOLONG or getattr(error, "winerror", None) == 206:
        fix = "Use shorter names, or a folder nearer the top of the drive."
    return Problem(f"Cannot {action} {shown(path)}: {error.strerror or error}.", fix)
