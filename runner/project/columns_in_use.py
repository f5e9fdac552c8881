"""Finding the columns of a large input of events that no output can depend on."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from ...routines.model.data.columns import fold
from ...routines.registry import BUILT_IN
from .input_model import InputSettings
from .project import Input, Link, Project

# A smaller input is read whole, so that a step which names another column has it at once.
LEAST_BYTES = 20_000_000


def with_columns_in_use(project: Project) -> Project:
    """Mark the columns of large inputs that need not be read. A plug-in may read any of them."""
    if any(step.routine.name not in BUILT_IN for step in project.steps.values()):
        return project
    whole = set(_inputs_needed_whole(project))
    # A step can look for a column of one of its inputs in another.
    named = {name for source in project.inputs.values() for name in source.used_columns}
    named.update(project.settings.report.incident_columns)
    inputs = {
        name: _with_unused_marked(source, named, project)
        for name, source in project.inputs.items()
        if source.kind in ("points", "events") and name not in whole and _is_large(source)
    }
    return replace(project, inputs=project.inputs | inputs)


def input_behind(link: Link, project: Project) -> Input | None:
    """Follow rows back through the steps that hand them on."""
    while (step := project.steps.get(link.source)) is not None:
        earlier = (to for ref, to in step.links.items() if ref.parameter == link.output.inherits)
        if (found := next(earlier, None)) is None:
            return None
        link = found
    return project.inputs[link.source]


def _is_large(source: Input) -> bool:
    sizes = (size for contents in source.contents.values() for size, _ in contents.stamps)
    return sum(sizes) >= LEAST_BYTES


def _inputs_needed_whole(project: Project) -> Iterator[str]:
    """Give the ids of inputs that are drawn, copied to an output or read other than as events."""
    yield from map(project.id_of, project.settings.report.context)
    for step in project.steps.values():
        copied = {output.inherits for output in step.routine.outputs if output.kind != "events"}
        for reference, link in step.links.items():
            as_events = reference.wanted in ("events", "points")
            whole = not as_events or reference.parameter in copied or step.parameters.writes_rows()
            if whole and (source := input_behind(link, project)) is not None:
                yield source.id


def _with_unused_marked(source: Input, named: set[str], project: Project) -> Input:
    """Set an input's `unread` and `spent` columns, given those `named` by steps and the report."""
    settings = source.settings
    used_later = {*named, settings.label or "", *settings.expect.unique, *settings.expect.values}
    used_to_read = set(map(fold, _columns_used_to_read(settings)))
    # A table's column gets another name where the input has one like it.
    for table in (project.inputs[name] for name in source.joined):
        used_to_read.update(fold(name) for names in table.columns.values() for name in names)
        used_to_read.update(map(fold, table.settings.derive))
    spare: set[str] = set()
    for names in source.columns.values():
        copies = Counter(map(fold, names))
        spare.update(copies)
        used_to_read.update(name for name, count in copies.items() if count > 1)
    unused = frozenset(spare - set(map(fold, used_later)))
    return replace(source, unread=unused - used_to_read, spent=unused & used_to_read)


def _columns_used_to_read(settings: InputSettings) -> list[str]:
    return [
        *settings.named_columns,
        *settings.model_copy(update={"time": settings.end_time}).time_columns,
        *settings.rename.values(),
        *(rule.source for rule in settings.derive.values()),
        *(join.key for join in settings.join),
    ]
