"""Cutting a run's results down to what a public report may show, before anything is written."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...routines.model.contract.disclosure import Limits, cleared_warnings, screened, with_hidden
from ...routines.model.contract.results import Result
from ...routines.model.data.study import Study
from ..checksums import digest
from ..execution.binding import basis_of, bound_parameters, events_read, explained
from ..inputs.study_area import narrowed
from ..planning.plan import Plan
from ..problems import RunError
from ..project.input_model import DROP_REASONS
from ..project.project import Step, problem_in


def made_public(plan: Plan, results: Mapping[str, Result]) -> tuple[Plan, Mapping[str, Result]]:
    """Give the results to write, and a plan whose keys keep their files apart in the cache."""
    project, settings = plan.project, plan.project.settings.outputs.public
    if settings is None:
        return plan, results
    study = plan.study
    limits = Limits(settings.min_count, study.working_length(settings.min_size))
    public = {name: _public_input(results[name], limits) for name in project.inputs}
    for step in (project.steps[name] for name in project.order):
        try:
            public[step.id] = _public_step(step, results, public, study, limits)
        except Exception as error:
            subject = f"Step '{step.id}' could not be made public"
            raise RunError([problem_in(step.block, explained(step, error), subject)]) from error
    rules = settings.model_dump(mode="json")
    keys = {name: digest([key, rules]) for name, key in plan.keys.items()}
    setup = replace(plan.setup, warnings=cleared_warnings(plan.setup.warnings, limits))
    return replace(plan, keys=keys, setup=setup), {name: public[name] for name in results}


def _public_input(result: Result, limits: Limits) -> Result:
    """Withhold an input's small counts of rows, and those from which one would follow."""
    if result.layers:
        # Its rows are zones, whose number is no secret.
        return replace(result, warnings=cleared_warnings(result.warnings, limits))
    values = {name: screened(value, limits) for name, value in result.values.items()}
    public = Result(values=values, warnings=cleared_warnings(result.warnings, limits))
    if values["rows_used"].withheld:
        return with_hidden(public, *values)
    if any(values[reason].withheld for reason in DROP_REASONS):
        public = with_hidden(public, "rows_read")
    if result.points is not None and limits.small(len(result.points)):
        public = with_hidden(public, "rows_unplaced")
    used = int(result.values["rows_used"].amount or 0)
    untimed = int(result.values["rows_without_time"].amount or 0)
    if limits.small(used - untimed):
        public = with_hidden(public, "rows_without_time")
    # No row stays, only the days that they cover.
    no_rows = None if result.points is None else result.points.take(np.empty(0, np.int64))
    return replace(public, points=no_rows)


def _public_step(
    step: Step,
    results: Mapping[str, Result],
    public: Mapping[str, Result],
    study: Study,
    limits: Limits,
) -> Result:
    """Cut a step's result down as its routine declares, or withhold it for what it read.

    `public` has the results that are already cut down, of the inputs and the steps before it.
    """
    result, declared = results[step.id], step.routine.public
    # Zones that another step drew around events, such as hulls, have events at their corners.
    for link in step.links.values():
        if link.output.kind in ("points", "lines", "polygons"):
            whole = results[link.source].layers.get(link.output.name)
            shown = public[link.source].layers.get(link.output.name)
            if whole is not None and (shown is None or len(shown) != len(whole)):
                return declared.withheld(result)
    # An area that is tiny or was drawn around events shows in all that follows from it.
    read = events_read(step, results)
    has_area = result.area is not None or any(
        points.area is not None or points.confined_to is not None for points in read
    )
    if has_area and any(public[source].skipped for source in step.reads):
        return declared.withheld(result)
    study = narrowed(study, result.area)
    parameters = None if result.skipped else bound_parameters(step, results, study)
    # The number of events given, less the number that a step used, can be a small count.
    result = replace(result, basis=basis_of(step, results, with_count=False))
    return declared.of(result, parameters, study, limits, read)
