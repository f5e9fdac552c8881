"""Calling a step's routine with the data that its references stand for."""

from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...routines.model.contract.fields import Reference
from ...routines.model.contract.results import Result, Surface, Value
from ...routines.model.contract.routine import Parameters, Routine
from ...routines.model.contract.runtime import Runtime
from ...routines.model.data.polygons import covers, inner_points
from ...routines.model.data.rows import Layer, Points, Rows
from ...routines.model.data.study import Study
from ...routines.model.errors import DataError, TooFewError
from ...routines.model.text.arguments import Count, Name, Number
from ...routines.model.text.messages import say
from ...routines.model.text.units import Length
from ..inputs.study_area import narrowed
from ..project.project import Link, Step
from .confinement import area_of, confined, narrower_warnings


def call_routine(
    step: Step, results: Mapping[str, Result], study: Study, runtime: Runtime
) -> Result:
    """Run a step on the results that it reads, within the area of its events.

    With too few events the step is skipped, which is no error.
    """
    area = area_of(step, results)
    study = narrowed(study, area)
    warnings = narrower_warnings(step, results, study)
    data = _data_by_reference(step, results, study, warnings)
    for reference, link in step.links.items():
        if data[reference] is None:
            source, item = Name(link.source), Name(link.output.name)
            cause = say("'{step}' has no {item} to go by.", step=source, item=item)
            return _skipped(step, TooFewError(cause))
    if study.is_part:
        _check_in_part(step, study)
    try:
        result = step.routine.function(_substitute(step.parameters, data), study, runtime)
    except TooFewError as error:
        return _skipped(step, error)
    _check_kinds(step.routine, result)
    lengths_read = {
        reference.parameter: str(value)
        for reference, value in data.items()
        if isinstance(value, Length)
        and getattr(step.parameters, reference.parameter, None) == reference
    }
    return replace(
        result,
        warnings=warnings + result.warnings,
        chosen=lengths_read | result.chosen,
        known_until=_known_until(step, data, results),
        area=area if study.is_part else None,
    )


def _check_kinds(routine: Routine, result: Result) -> None:
    """Raise a DataError if a plug-in gave an item of another kind than its `Output` declares.

    An item may be missing or undeclared. The layers of our own routines can follow their input.
    """
    if routine.function.__module__.startswith("crimeflow.routines."):
        return
    declared: dict[str, set[str]] = defaultdict(set)
    for output in routine.outputs:
        if output.kind not in ("events", "bandwidth"):  # These are no named items.
            declared[output.name].add("value" if output.kind == "length" else output.kind)
    for name, wanted in declared.items():
        made = _kinds_made(result, name)
        missing, undeclared = wanted - made, made - wanted
        # A layer with no rows has no shape to go by.
        is_empty_layer = name in result.layers and not len(result.layers[name])
        if missing and undeclared and not is_empty_layer:
            raise DataError(
                f"The routine '{routine.name}' declares '{name}' as '{min(missing)}', but gave it "
                f"as '{min(undeclared)}'.",
                f'In the routine, write Output("{min(undeclared)}", "{name}", ...), or give the '
                "kind that is declared.",
            )


def _kinds_made(result: Result, name: str) -> set[str]:
    """Give the kinds of the items that a result has under a name. A layer's is its shape."""
    items: dict[str, Container[str]] = {
        "value": result.values,
        "table": result.tables,
        "matrix": result.matrices,
        "surface": result.surfaces,
    }
    kinds = {kind for kind, names in items.items() if name in names}
    return kinds | {result.layers[name].shape} if name in result.layers else kinds


def _check_in_part(step: Step, study: Study) -> None:
    """Check a step's parameters against a study that has been narrowed to a selected area."""
    try:
        step.parameters.check(study)
    except DataError as error:
        raise DataError(
            f"The selected area lacks what this step needs. {error.cause}",
            "Set 'study_area: whole' on the selection, or make that area the boundary.",
            key=error.key,
        ) from None


def bound_parameters(step: Step, results: Mapping[str, Result], study: Study) -> Parameters:
    """Give the parameters that a step which was not skipped ran with."""
    bound: Parameters = _substitute(step.parameters, _data_by_reference(step, results, study, []))
    return bound


def events_read(step: Step, results: Mapping[str, Result]) -> list[Points]:
    """Give each set of events that a step reads."""
    links = (link for link in step.links.values() if link.output.kind == "events")
    return [points for link in links if (points := results[link.source].points) is not None]


def basis_of(step: Step, results: Mapping[str, Result], with_count: bool = True) -> str:
    """Say which events a step's result rests on: as it says itself, or else the first it read."""
    if (basis := results[step.id].basis) is not None:
        return basis
    if not (read := events_read(step, results)):
        return ""
    first = next(ref for ref, link in step.links.items() if link.output.kind == "events")
    if first.wanted == "events":
        return read[0].with_unplaced().describe(with_count)
    if not read[0].n_unplaced:
        return read[0].describe(with_count)
    return say(
        "{events}, leaving out {n} with no position",
        events=read[0].describe(with_count),
        n=Count(read[0].n_unplaced if with_count else None),
    )


def explained(step: Step, error: Exception) -> DataError:
    """Give the cause and fix of whatever a step raised."""
    if isinstance(error, DataError):
        return error
    if isinstance(error, MemoryError):
        return DataError("There is not enough memory.", "Use larger grid cells, or --jobs 1.")
    return DataError(
        f"{type(error).__name__}: {error}",
        f"This is a fault in the routine '{step.routine.name}'. Run again with --debug, and "
        "report what it prints.",
    )


def _known_until(
    step: Step, data: Mapping[Reference, object], results: Mapping[str, Result]
) -> str | None:
    """Give the time of the latest event behind a step, apart from those it only compares with."""
    times = []
    for reference, link in step.links.items():
        if reference.only_compared:
            continue
        events = data[reference]
        if not isinstance(events, Points) or link.output.kind != "events":
            times.append(results[link.source].known_until)
        elif events.time is not None and not np.isnat(events.time).all():
            times.append(str(events.time[~np.isnat(events.time)].max()))
    return max(filter(None, times), default=None)


def _data_by_reference(
    step: Step, results: Mapping[str, Result], study: Study, warnings: list[str]
) -> dict[Reference, Rows | Surface | Length | Result | None]:
    """Give the data that each of a step's references stands for, cut to its study area."""
    data = {
        reference: _data_of(reference, link, results[link.source], study, warnings)
        for reference, link in step.links.items()
    }
    for reference, found in data.items():
        if isinstance(found, Rows):
            data[reference] = confined(step, reference, found, study, warnings)
    return data


def _data_of(
    reference: Reference, link: Link, result: Result, study: Study, warnings: list[str]
) -> Rows | Surface | Length | Result | None:
    """Give what a reference stands for, or None if too few events left it undefined."""
    name = link.output.name
    if result.skipped:
        return None
    if link.output.kind == "length":
        amount = result.values[name].amount if name in result.values else None
        if isinstance(amount, float) and amount > 0:
            return Length(amount, result.values[name].unit)
        return None
    if link.output.kind == "events" and result.points is not None:
        return result.points.as_layer() if reference.wanted == "places" else result.points
    if link.output.kind == "table" and name in result.tables:
        return Rows(table=result.tables[name].frame)
    if link.output.kind == "bandwidth" or reference.wanted == "streets":
        return result
    if name not in (result.surfaces if link.output.kind == "surface" else result.layers):
        raise DataError(
            f"'{link.source}' made no '{name}' with the parameters that it has.",
            "See 'crimeflow routines NAME' for what makes it.",
            key=reference.parameter,
        )
    if link.output.kind == "surface":
        return replace(result.surfaces[name], known_until=result.known_until)
    layer = replace(result.layers[name], known_until=result.known_until)
    if reference.wanted in ("polygons", "zones", "places"):
        return layer
    return _centroids_in_study(layer, link.source, study, warnings)


def _centroids_in_study(layer: Layer, source: str, study: Study, warnings: list[str]) -> Points:
    """Give a layer's centroids, leaving out with a warning its polygons beyond the boundary."""
    points = layer.centroids()
    if study.boundary is None or study.is_part or layer.shape != "polygons":
        return points
    # A crescent along the boundary belongs to the study even though its centroid lies outside.
    surface_points = inner_points(layer.geometry)
    inside = covers(study.outline, points.xy) | covers(study.outline, surface_points)
    if outside := int((~inside).sum()):
        left_out = say(
            "Left out {n:# polygon|# polygons} of '{source}' centred outside the boundary.",
            n=Number(outside),
            source=Name(source),
        )
        warnings.append(left_out)
    return points.take(inside)


def _substitute(value: Any, data: Mapping[Reference, object]) -> Any:
    """Copy some parameters, at any depth, with each reference replaced by its data."""
    if isinstance(value, Reference):
        return data[value]
    if isinstance(value, BaseModel):
        given = {name: getattr(value, name) for name in value.model_fields_set}
        return value.model_copy(update=_substitute(given, data))
    if isinstance(value, list):
        return [_substitute(item, data) for item in value]
    if isinstance(value, dict):
        return {key: _substitute(item, data) for key, item in value.items()}
    return value


def _skipped(step: Step, error: TooFewError) -> Result:
    """Give the result of a step that had too little data: empty values and a warning."""
    warning = say("Not computed. {reason}", reason=error.cause)
    outputs = [output for output in step.routine.outputs if output.kind in ("value", "length")]
    return Result(
        values={output.name: Value(None) for output in outputs},
        findings=[say("There was too little data for this analysis.")],
        warnings=[warning.advised("{fix}", fix=error.fix) if error.fix else warning],
        skipped=True,
    )
