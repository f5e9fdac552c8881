"""Running one project for many values of its variables, with an index of the reports."""

import itertools
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import numpy as np

from ...routines.model.text.messages import Language, say
from ..execution.workers import Workers
from ..outputs.locking import locked
from ..outputs.replacing import publish, recover
from ..planning.cache import Cache
from ..problems import Problem, ProjectError, RunError, disk_problem
from ..project.ids import slug, told_apart_by_accents
from ..project.project import Project
from ..report.web.templating import environment_for
from ..report.wording.language import language_of
from ..retries import patiently
from ..watcher import Watcher
from ..windows_paths import unlimited, usable_folder
from .reports import Order, Written, write_all

MOST_VARIANTS = 100_000
_MONTH = r"\d{4}-(?:0[1-9]|1[0-2])"
# Only an index that starts its comment so is ours to replace.
_MARK = b"<!-- An index written by crimeflow."


@dataclass(frozen=True)
class BatchSummary:
    """A finished batch: its index page, and the folder of each report."""

    index: Path
    outputs: list[Path]
    warnings: list[str]


@dataclass(frozen=True)
class _Entry:
    """A report in the index."""

    name: str
    folder: Path
    written: Written


def load_all(
    values: list[dict[str, str]], load: Callable[[dict[str, str]], Project]
) -> tuple[dict[int, Project], dict[int, ProjectError | RunError]]:
    """Load a project for each set of `values`, and give the projects and errors by position.

    If none loads, the file is at fault, and the first error is raised.
    """
    projects: dict[int, Project] = {}
    errors: dict[int, ProjectError | RunError] = {}
    for number, row in enumerate(values):
        try:
            projects[number] = load(row)
        except (ProjectError, RunError) as error:
            errors[number] = error
    if not projects:
        raise errors[0]
    return projects, errors


def run_batch(
    values: list[dict[str, str]],
    projects: Mapping[int, Project],
    errors: Mapping[int, ProjectError | RunError],
    root: Path,
    folders: Mapping[int, Path],
    cache: Cache,
    workers: Workers,
    watcher: Watcher,
) -> BatchSummary:
    """Write each project's report and an index in `root`, then raise any report's problems.

    `projects`, `errors` (of loading) and `folders` go by position in `values`.
    """
    names = [", ".join(row.values()) for row in values]
    orders = {n: Order(names[n], project, folders[n]) for n, project in projects.items()}
    done = {number: Written(None, [], error.problems) for number, error in errors.items()}
    for number in errors:
        watcher.finish(names[number], "failed")
    done.update(zip(orders, write_all(list(orders.values()), cache, workers, watcher), strict=True))
    entries = [
        _Entry(name, root if done[n].page is None else folders[n], done[n])
        for n, name in enumerate(names)
    ]
    warnings = [f"{entry.name}: {text}" for entry in entries for text in entry.written.warnings]
    if any(entry.written.page is not None for entry in entries):
        language = language_of(next(iter(projects.values())).settings.report)
        warnings += _write_index(root, entries, language, cache.folder)
    problems = [
        replace(problem, cause=f"For {entry.name}: {problem.cause}")
        for entry in entries
        for problem in entry.written.problems
    ]
    if problems:
        raise RunError(problems)
    return BatchSummary(root / "index.html", [entry.folder for entry in entries], warnings)


def variants(each: Mapping[str, str | Sequence[object]]) -> list[dict[str, str]]:
    """Give every combination. A text is a list with commas, whose items can be ranges of months.

    >>> [variant["month"] for variant in variants({"month": "2018-12..2019-01, 2019-06"})]
    ['2018-12', '2019-01', '2019-06']
    """
    lists = {}
    for name, given in each.items():
        items = map(str.strip, given.split(",")) if isinstance(given, str) else map(str, given)
        lists[name] = list(dict.fromkeys(value for item in items for value in _expanded(item)))
        if not lists[name] or "" in lists[name]:
            fix = "Write a list, as North,South, or months in order, as 2019-01..2019-06."
            raise ProjectError([Problem(f"A value is missing for '{name}'.", fix)])
    if not lists or math.prod(map(len, lists.values())) > MOST_VARIANTS:
        cause = f"A batch takes from 1 to {MOST_VARIANTS:,} reports."
        raise ProjectError([Problem(cause, "Change the lists.")])
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def _expanded(item: str) -> list[str]:
    """Give each month of a range such as 2019-01..2019-06, or else the item alone."""
    if not (found := re.fullmatch(rf"({_MONTH})\.\.({_MONTH})", item)):
        return [item]
    return list(map(str, np.arange(np.datetime64(found[1]), np.datetime64(found[2]) + 1)))


def folders_for(
    values: list[dict[str, str]], own: list[Path], written: str, output: Path | None
) -> tuple[Path, list[Path]]:
    """Give the folder of a batch's index and that of each report.

    Each report has its variables in `values`, and in `own` the project's folder with those filled
    in. `written` is that folder as typed, and `output` replaces it. Variables that the folder does
    not use name a subfolder.
    """
    parts = [] if output else PureWindowsPath(written).parts
    # For each variable in the path, how many levels from its end it first appears.
    depths = {
        name: len(parts) - number
        for number, part in reversed(list(enumerate(parts)))
        for name in re.findall(r"\$\{?\s*(\w+)", part)
        if name in values[0]
    }
    own = [output] * len(own) if output else own
    accented = {name: told_apart_by_accents(row[name] for row in values) for name in values[0]}

    def folder_name(name: str, value: str) -> str:
        if re.fullmatch(_MONTH, value):
            return value
        return slug(value, accents=slug(value) in accented[name]) or "_"

    names = [
        "_".join(folder_name(n, v) for n, v in row.items() if n not in depths) for row in values
    ]
    folders = [usable_folder(folder, name) for folder, name in zip(own, names, strict=True)]
    if len({str(folder).casefold() for folder in folders}) < len(folders):
        cause = "Two of the values would give their folders the same name."
        raise ProjectError([Problem(cause, "Make them differ in more than case and punctuation.")])
    above = [
        folder.absolute().parents[max(depths.values()) - 1] if depths else folder.absolute()
        for folder in own
    ]
    return Path(os.path.commonpath(above)), folders


def _write_index(
    root: Path, entries: list[_Entry], language: Language, cache_folder: Path
) -> list[str]:
    """Write index.html and index.md with a link to each report, and give any warnings."""
    labels = language.worded({"title": say("Reports"), "failed": say("failed")})
    rows = [
        {
            "name": entry.name,
            "folder": Path(os.path.relpath(entry.folder, root)).as_posix(),
            "page": entry.written.page,
            "markdown": unlimited(entry.folder / "report.md").is_file(),
        }
        for entry in entries
    ]
    files = {}
    for suffix in ("html", "md"):
        template = environment_for(suffix).get_template(f"index.{suffix}.j2")
        page = template.render(rows=rows, labels=labels, language=language.code)
        files[f"index.{suffix}"] = page.encode()
    with locked(root, cache_folder):
        recover(root)
        there = [path for name in files if (path := unlimited(root / name)).is_file()]
        try:
            ours = [path.name for path in there if _MARK in patiently(path.read_bytes)]
        except OSError as error:
            raise RunError([disk_problem("read", Path(error.filename or root), error)]) from error
        return publish(root, files, ours)
