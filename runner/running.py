"""One run of a loaded project, from its plan to its files."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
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
from .project.report_formats import REPORT_FORMATS
from .report.assembly import draw_figures, report_files
from .report.content.first_page import summary_file
from .report.font_warnings import font_warnings
from .report.step_figures import Pictures
from .report.workbook import workbook_files
from .watcher import Watcher

Files: TypeAlias = dict[str, bytes | Path]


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


@dataclass(frozen=True)
class Output:
    """All that a run has made for its output folder: files by their path in it, and warnings."""

    files: Files
    warnings: list[str]

    @property
    def first_report(self) -> str | None:
        """The name of the report to open first, if there is any."""
        ranks = {f"report.{suffix}": row.rank for suffix, row in REPORT_FORMATS.items()}
        return min(ranks.keys() & self.files.keys(), key=ranks.__getitem__, default=None)


def run_project(
    project: Project,
    cache: Cache,
    folder: Path,
    only: Sequence[str],
    workers: Workers,
    watcher: Watcher,
) -> RunSummary:
    """Run a project's steps, or `only` some, and write its output folder."""
    restore_outputs(folder, cache)
    plan = make_plan(project, cache, only)
    watcher.finish("reading inputs")
    outcomes = _run_steps(plan, cache, workers, watcher)
    output = _output_of(outcomes, plan, cache, workers, watcher)
    return RunSummary(
        output=folder,
        inputs={name: outcomes[name] for name in project.inputs},
        steps={name: outcome for name, outcome in outcomes.items() if name in project.steps},
        warnings=output.warnings + write_folder(plan, output.files, folder, cache),
        complete=plan.complete,
        report=folder / output.first_report if output.first_report else None,
    )


def make_output(plan: Plan, cache: Cache, workers: Workers, watcher: Watcher) -> Output:
    """Run a plan and make its files, without writing them."""
    return _output_of(_run_steps(plan, cache, workers, watcher), plan, cache, workers, watcher)


def _run_steps(plan: Plan, cache: Cache, workers: Workers, watcher: Watcher) -> dict[str, Outcome]:
    """Execute a plan. Meanwhile any processes that will draw its figures get ready."""
    if plan.complete and plan.project.settings.report.formats:
        # A step has about one figure.
        workers.expect_figures(sum(not cache.has(plan.keys[name]) for name in plan.project.steps))
    return execute(plan, cache, workers, watcher)


def _output_of(
    outcomes: Mapping[str, Outcome], plan: Plan, cache: Cache, workers: Workers, watcher: Watcher
) -> Output:
    """Make the files of each step and, if the plan is complete, those of the whole project."""
    results = {name: outcome.result for name, outcome in outcomes.items()}
    shown_plan, shown = made_public(plan, results)
    files = data_files(shown_plan, shown, cache, workers, watcher)
    warnings = warnings_of(plan, results) + format_warnings(files, shown)
    if not plan.complete:
        return Output(files, warnings)
    on_fonts = font_warnings(shown_plan, shown)
    setup = replace(shown_plan.setup, warnings=shown_plan.setup.warnings + on_fonts)
    shown_plan = replace(shown_plan, setup=setup)
    computed = {name for name, outcome in outcomes.items() if not outcome.cached}
    pictures = Pictures(shown_plan, shown, cache, workers)
    figures = draw_figures(pictures, computed, watcher)
    # The workbook comes first, so that it gets any worker process while this one fills the pages.
    tasks = [
        partial(workbook_files, shown_plan, shown, cache, workers),
        partial(report_files, pictures, figures, pictures.interactive_map()),
    ]
    made = workers.for_each(operator.call, tasks)
    (workbook, on_workbook), (pages, on_pages) = made.values()
    summary = summary_file(plan.project, shown)
    warnings += on_fonts + on_pages + on_workbook
    return Output({**files, **pages, **workbook, **summary}, warnings)


def warnings_of(plan: Plan, results: Mapping[str, Result]) -> list[str]:
    """Give the warnings about the study area, and then each result's after its id."""
    named = [f"{name}: {text}" for name, result in results.items() for text in result.warnings]
    return plan.setup.warnings + named
