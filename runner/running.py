"""One run of a loaded project, from its plan to its files."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from ..routines.model.contract.results import Result
from .execution.executor import Outcome, execute
from .execution.workers import Workers
from .outputs.disclosure import made_public
from .outputs.folder import data_files, format_warnings, restore_outputs, write_folder
from .planning.cache import Cache
from .planning.plan import Plan, make_plan
from .project.project import Project
from .report.assembly import report_files
from .report.font_warnings import font_warnings
from .report.head_start import HeadStart
from .report.step_figures import Pictures
from .report.workbook import workbook_files
from .watcher import Watcher

Files: TypeAlias = dict[str, bytes | Path]

_REPORTS = ("report.html", "report.pdf", "report.docx", "report.md")


@dataclass(frozen=True)
class RunSummary:
    """A finished run. `complete` is False if `only` left out steps, and with them the report.

    `report` is the one to open first, if any was written.
    """

    output: Path
    inputs: dict[str, Outcome]
    steps: dict[str, Outcome]
    warnings: list[str]
    complete: bool
    report: Path | None = None


def run_project(
    project: Project,
    cache: Cache,
    folder: Path,
    only: Sequence[str],
    workers: Workers,
    watcher: Watcher,
) -> RunSummary:
    restore_outputs(folder, cache)
    plan = make_plan(project, cache, only)
    watcher.finish("reading inputs")
    outcomes, files, notes = _made(plan, cache, workers, watcher)
    notes += write_folder(plan, files, folder, cache)
    return RunSummary(
        output=folder,
        inputs={name: outcomes[name] for name in project.inputs},
        steps={name: outcome for name, outcome in outcomes.items() if name in project.steps},
        warnings=notes,
        complete=plan.complete,
        report=first_report(folder, files),
    )


def first_report(folder: Path, files: Files) -> Path | None:
    return next((folder / name for name in _REPORTS if name in files), None)


def files_and_warnings(
    plan: Plan, cache: Cache, workers: Workers, watcher: Watcher
) -> tuple[Files, list[str]]:
    return _made(plan, cache, workers, watcher)[1:]


def _made(
    plan: Plan, cache: Cache, workers: Workers, watcher: Watcher
) -> tuple[dict[str, Outcome], Files, list[str]]:
    with contextlib.closing(HeadStart(plan, cache, workers)) as head_start:
        outcomes = execute(plan, cache, workers, watcher, head_start.notice)
        head_start.catch_up(watcher)
        results = {name: outcome.result for name, outcome in outcomes.items()}
        shown_plan, shown = made_public(plan, results)
        files = data_files(shown_plan, shown, cache, workers, watcher)
        notes = warnings_of(plan, results) + format_warnings(files, shown)
        if not plan.complete:
            return outcomes, files, notes
        lacking = font_warnings(shown_plan, shown)
        setting = replace(shown_plan.setting, warnings=shown_plan.setting.warnings + lacking)
        shown_plan = replace(shown_plan, setting=setting)
        pages, on_pages = report_files(Pictures(shown_plan, shown, cache, workers), watcher)
        head_start.finish(watcher)
        workbook, on_workbook = workbook_files(shown_plan, shown, cache, workers)
    return outcomes, files | pages | workbook, notes + lacking + on_pages + on_workbook


def warnings_of(plan: Plan, results: Mapping[str, Result]) -> list[str]:
    named = [f"{name}: {text}" for name, result in results.items() for text in result.warnings]
    return plan.setting.warnings + named
