"""Choosing what the first page says, from all that the steps found."""

from collections import Counter
from collections.abc import Mapping, Sequence

from ...routines.model.arguments import Name
from ...routines.model.messages import say
from ...routines.model.results import Rank, Result
from ..project.project import Project
from .document import Line

# A commander gives the page a minute.
_MOST_LINES, _MOST_OF_A_STEP, _FEWEST_LINES = 8, 3, 3
_NEWS = (Rank.RISE, Rank.ALERT, Rank.FALL, Rank.PLACE)


def summarise(
    project: Project, results: Mapping[str, Result], steps: Sequence[str]
) -> tuple[str, list[Line]]:
    """Give the opening sentence and the ranked lines, with one for each topic.

    A step that the project names under `findings` gets a line even if it has no story to tell.
    """
    told = [(story, step) for step in steps for story in results[step].stories]
    told.sort(key=lambda pair: (pair[0].rank, -pair[0].size))
    lead = next((story.text for story, _ in told if story.rank == Rank.LEAD), "")
    lines: list[Line] = []
    topics: set[str] = set()
    of_step: Counter[tuple[str, bool]] = Counter()
    news = [story.topic for story, _ in told if story.rank in _NEWS]
    for story, step in told:
        if story.rank in (Rank.LEAD, Rank.ZONE_PAGE) or story.topic in topics:
            continue
        kind = step, story.zone is None
        # That nothing happened is said only if no step found that something did.
        if story.rank == Rank.QUIET and any(topic.startswith(story.topic) for topic in news):
            continue
        if story.rank not in _NEWS or (
            len(lines) < _MOST_LINES and of_step[kind] < _MOST_OF_A_STEP
        ):
            # The figures of a step that leads are right below, apart from the zones'.
            below = story.zone is None and any(t.leads for t in results[step].tables.values())
            lines.append(Line(story.text, "" if below else step))
            topics |= {story.topic} - {""}
            of_step[kind] += story.rank in _NEWS
    named = project.settings.report.findings is not None
    for step in steps:
        result = results[step]
        if result.findings and not result.stories and (named or len(lines) < _FEWEST_LINES):
            title = Name(project.steps[step].title)
            lines.append(
                Line(say("{step}: {finding}", step=title, finding=result.findings[0]), step)
            )
    return lead, lines
