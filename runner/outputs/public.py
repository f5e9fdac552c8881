"""Cutting a run's results down to what a public report may show, before anything is written."""

import re
from collections.abc import Mapping
from dataclasses import replace

from ...routines.model.disclosure import Limits, public_result, withheld
from ...routines.model.results import Result
from ..checksums import digest
from ..planning.plan import Plan


def made_public(plan: Plan, results: Mapping[str, Result]) -> tuple[Plan, Mapping[str, Result]]:
    """Give the results to write, and a plan whose keys keep their files apart in the cache."""
    project, settings = plan.project, plan.project.settings.outputs.public
    if settings is None:
        return plan, results
    side = plan.setting.study.working_length(settings.min_size)
    public = {name: _without_citations(results[name]) for name in project.inputs}
    for step in (project.steps[name] for name in project.order):
        links = sorted(step.links.items(), key=lambda item: item[0].parameter != "points")
        read = [results[link.source].points for _, link in links if link.output.kind == "events"]
        # Zones that another step drew around events, such as hulls, have events at their corners.
        shapes = [link for _, link in links if link.output.kind in ("points", "lines", "polygons")]
        if any(link.output.name not in public[link.source].layers for link in shapes):
            public[step.id] = withheld(results[step.id])
            continue
        limits = Limits(settings.min_count, side, [points for points in read if points is not None])
        public[step.id] = _without_citations(
            public_result(step.routine.name, results[step.id], limits)
        )
    keys = {
        name: digest([key, settings.model_dump(mode="json")]) for name, key in plan.keys.items()
    }
    return replace(plan, keys=keys), {name: public[name] for name in results}


def _without_citations(result: Result) -> Result:
    """A warning can quote a row's cell."""
    quoting = re.compile(r"has '.*'|; the first is")
    warnings = [
        re.split(r"; the first is|: ", text)[0].rstrip(".") + "." if quoting.search(text) else text
        for text in result.warnings
    ]
    return replace(result, warnings=warnings)
