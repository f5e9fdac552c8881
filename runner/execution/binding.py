"""Calling a step's routine with the data that its references stand for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import shapely
from pydantic import BaseModel

from ...routines.core.data import Layer, Points
from ...routines.core.errors import DataError
from ...routines.core.fields import Reference
from ...routines.core.phrases import counted
from ...routines.core.polygons import covers
from ...routines.core.results import Result, Value
from ...routines.core.runtime import Runtime
from ...routines.core.study import Study
from ...routines.core.units import Length
from ..project.project import Link, Step


def call_routine(
    step: Step, results: Mapping[str, Result], study: Study, runtime: Runtime
) -> Result:
    warnings: list[str] = []
    data = {
        reference: _take(reference, link, results[link.source], study, warnings)
        for reference, link in step.links.items()
    }
    if undefined := [step.links[reference] for reference in data if data[reference] is None]:
        return _skipped(step, undefined[0])
    result = step.routine.function(_substitute(step.parameters, data), study, runtime)
    taken = {
        reference.parameter: str(value)
        for reference, value in data.items()
        if isinstance(value, Length)
        and getattr(step.parameters, reference.parameter, None) == reference
    }
    return replace(result, warnings=warnings + result.warnings, chosen=taken | result.chosen)


def _take(
    reference: Reference, link: Link, result: Result, study: Study, warnings: list[str]
) -> Points | Layer | Length | None:
    """Give what a reference stands for, or None if too few events left it undefined."""
    name = link.output.name
    if result.skipped:
        return None
    if link.output.kind == "length":
        amount = result.values[name].amount if name in result.values else None
        return (
            Length(amount, result.values[name].unit)
            if isinstance(amount, float) and amount > 0
            else None
        )
    if link.output.kind == "events":
        return result.points
    if name not in result.layers:
        raise DataError(
            f"'{link.source}' made no layer '{name}' with the parameters that it has.",
            "See 'crimeflow routines NAME' for what makes it.",
            key=reference.parameter,
        )
    layer = result.layers[name]
    if reference.wanted == "polygons":
        return layer
    points = layer.centroids()
    if study.boundary is None or layer.shape != "polygons":
        return points
    # A crescent along the boundary belongs to the study even though its centroid lies outside.
    surface_points = shapely.get_coordinates(shapely.point_on_surface(layer.geometry))
    inside = covers(study.outline, points.xy) | covers(study.outline, surface_points)
    if outside := int((~inside).sum()):
        warnings.append(
            f"Left out {counted(outside, 'polygon')} of '{link.source}' centred outside "
            "the boundary."
        )
    return points.take(inside)


def _substitute(value: Any, data: Mapping[Reference, object]) -> Any:
    if isinstance(value, Reference):
        return data[value]
    if isinstance(value, BaseModel):
        return value.model_copy(update={name: _substitute(item, data) for name, item in value})
    if isinstance(value, list):
        return [_substitute(item, data) for item in value]
    if isinstance(value, dict):
        return {key: _substitute(item, data) for key, item in value.items()}
    return value


def _skipped(step: Step, link: Link) -> Result:
    outputs = [output for output in step.routine.outputs if output.kind in ("value", "length")]
    return Result(
        values={output.name: Value(None) for output in outputs},
        findings=["There were too few events for this analysis."],
        warnings=[f"Not computed, because '{link.source}' has no {link.output.name} to go by."],
        skipped=True,
    )
