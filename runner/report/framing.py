"""What a project says about its maps' surroundings: their context, and a step's zoom."""

from collections.abc import Mapping

import shapely

from ...routines.model.contract.results import Result
from ...routines.model.errors import DataError
from ..planning.plan import Plan
from ..problems import RunError
from ..project.project import Project, Step, problem_in
from .figures.context import Context


def context_inputs(project: Project) -> list[str]:
    """Name the inputs that are drawn behind maps.

    The network's streets are among them unless `context` has other lines, or is set to nothing.
    """
    report, streets = project.settings.report, project.settings.measurement.streets
    names = list(dict.fromkeys(map(project.id_of, report.context)))
    declined = "context" in report.model_fields_set and not names
    if streets is None or declined or any(project.inputs[name].kind == "lines" for name in names):
        return names
    return [project.id_of(streets), *names]


def context_of(plan: Plan, results: Mapping[str, Result]) -> tuple[Context, list[str]]:
    """Give the context, and the keys of its data."""
    names = context_inputs(plan.project)
    layers = tuple(
        next(iter(result.layers.values())) if result.points is None else result.points.as_layer()
        for result in (results[name] for name in names)
    )
    return Context(layers, plan.study.metres_per_unit), [plan.keys[n] for n in names]


def zoom_of(step: Step, results: Mapping[str, Result]) -> shapely.Geometry | None:
    """Give the area that a step's maps zoom to, or None if there is none or it is withheld."""
    if step.zoom is None:
        return None
    zones = results[step.zoom.link.source].layers.get(step.zoom.link.output.name)
    if zones is None or not len(zones):
        return None
    try:
        chosen = step.zoom.area.model_copy(update={"zones": zones}).chosen("zoom", [])
    except DataError as error:
        located = DataError(error.cause, error.fix, key="zoom")
        raise RunError([problem_in(step.block, located, f"Step '{step.id}'")]) from None
    area = shapely.union_all(zones.geometry[chosen])
    return area if area.area else None
