"""Keeping a step to the area that its events were selected within."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from ...routines.model.contract.fields import Reference
from ...routines.model.contract.results import Result
from ...routines.model.data.polygons import covers, inner_points
from ...routines.model.data.rows import Layer, Points, Rows
from ...routines.model.data.study import Study
from ...routines.model.text.arguments import Name, Number, Share, names
from ...routines.model.text.messages import say
from ..inputs.study_area import shares_in_study
from ..project.project import Link, Step

# Shares of an area, above which a poor fit of polygons and a missing part get a warning.
_MISFIT = 0.1
_NOTICEABLE = 0.01


def area_of(step: Step, results: Mapping[str, Result]) -> shapely.Geometry | None:
    """Give the area of a step's `points`, or else of the first thing that it reads."""
    if step.parameters.reaches_beyond_its_events or not step.links:
        return None
    link = step.links[min(step.links, key=lambda read: read.parameter != "points")]
    return _area_read(link, results[link.source])


def _area_read(link: Link, source: Result) -> shapely.Geometry | None:
    """Give the selected area that a link's data was kept to, or None for the whole study."""
    if link.output.kind == "events" and source.points is not None:
        return source.points.area
    return source.area


def narrower_warnings(step: Step, results: Mapping[str, Result], study: Study) -> list[str]:
    """Warn of each baseline or map that a step reads which covers less than its events do.

    It is empty elsewhere, which would pass for no events.
    """
    warnings: list[str] = []
    for reference, link in step.links.items():
        is_map = reference.wanted == "surface" or reference.parameter == "areas"
        area = _area_read(link, results[link.source])
        if area is None or not (is_map or _is_compared(reference)):
            continue
        if (share := study.outline.difference(area).area / study.outline.area) > _NOTICEABLE:
            misleads = say(
                "'{source}' was kept to a selected area, and has nothing for {share} of the "
                "area of these events, so the comparison misleads.",
                source=Name(reference.source),
                share=Share(share),
            )
            warnings.append(misleads.advised("Select both within the same area."))
    return list(dict.fromkeys(warnings))


def _is_compared(reference: Reference) -> bool:
    """Say whether a reference is to what the events are compared with, such as a baseline."""
    return reference.only_compared or reference.parameter == "baseline"


def confined(
    step: Step, reference: Reference, data: Rows, study: Study, warnings: list[str]
) -> Rows:
    """Cut zones and what the events are compared with, but no other data, to a selected area."""
    if not study.is_part:
        return data
    if isinstance(data, Layer) and data.shape == "polygons" and reference.parameter == "zones":
        return _zones_inside(_numbered(data), study, warnings)
    is_spread = getattr(step.parameters, f"{reference.parameter}_spread", None) == "area"
    if is_spread and isinstance(data, Points) and data.shapes is not None:
        # The routine keeps the part of each that is inside.
        return data.take(shares_in_study(data.shapes, study) > 0)
    if isinstance(data, Points) and _is_compared(reference):
        return _points_inside(data, reference, study, warnings)
    return data


def _zones_inside(zones: Layer, study: Study, warnings: list[str]) -> Layer:
    """Keep the zones that overlap the selected area, and warn of those that it cuts."""
    shares = shares_in_study(zones.geometry, study)
    if (cut := (shares > 0) & (shares < 1 - _NOTICEABLE)).any():
        in_part = say(
            "The selected area takes in only part of {n:# zone|# zones}: {zones}. Their counts "
            "are those of that part, so a rate to their whole population is too low.",
            n=Number(int(cut.sum())),
            zones=names(zones.take(cut).shown_names(), most=5),
        )
        warnings.append(in_part)
    return zones.take(shares > 0)


def _numbered(zones: Layer) -> Layer:
    """Label unnamed zones by their row in the file, so that they keep it when some are dropped."""
    if zones.label is not None:
        return zones
    table = zones.table.assign(row_number=np.arange(1, len(zones) + 1))
    return replace(zones, table=table, label="row_number")


def _points_inside(
    points: Points, reference: Reference, study: Study, warnings: list[str]
) -> Points:
    """Keep the points in the selected area. If they stand for polygons, warn of a poor fit."""
    if points.shapes is None:
        return points.take(covers(study.outline, points.xy))
    kept = points.take(covers(study.outline, inner_points(points.shapes)))
    assert kept.shapes is not None
    apart = shapely.symmetric_difference(shapely.union_all(kept.shapes), study.outline)
    if (share := apart.area / study.outline.area) > _MISFIT:
        warnings.append(
            say(
                "The polygons of '{source}' that are centred in the selected area fit it badly: "
                "what they miss or add is {share} of its size.",
                source=Name(reference.source),
                share=Share(share),
            ).advised("Use smaller polygons, or select an area that is made of whole ones.")
        )
    return kept
