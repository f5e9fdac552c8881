"""Choosing what the first page says, from all that the steps found."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ....routines.model.contract.results import Rank, Result, Story
from ....routines.model.text.arguments import Name
from ....routines.model.text.messages import say
from ....routines.model.text.phrases import sentence_case
from ...project.project import Project
from .document import Line

# A commander gives the page a minute.
_MOST_LINES, _MOST_OF_A_STEP, _FEWEST_LINES = 8, 3, 3
_NEWS = (Rank.RISE, Rank.ALERT, Rank.FALL, Rank.PLACE)


def _stories(
    project: Project, results: Mapping[str, Result], steps: Sequence[str]
) -> Iterator[tuple[Story, str]]:
    """Where the steps read several inputs, each story names its own."""
    sources = {step: _source(project, step) for step in steps if results[step].stories}
    several = len(set(sources.values())) > 1
    for step, source in sources.items():
        for story in results[step].stories:
            named = say("{step}: {finding}", step=Name(sentence_case(source)), finding=story.text)
            topic = f"{source}/{story.topic or story.text}"
            yield replace(story, text=named if several else story.text, topic=topic), step


def _source(project: Project, name: str) -> str:
    """Follow a step's events back to their input."""
    links = project.steps[name].links.values() if name in project.steps else ()
    read = next((link.source for link in links if link.output.kind == "events"), None)
    return name if read is None else _source(project, read)


def summarise(
    project: Project, results: Mapping[str, Result], steps: Sequence[str]
) -> tuple[str, list[Line]]:
    """Give the opening sentence and the ranked lines, with one for each topic.

    A step that the project names under `findings` gets a line even if it has no story to tell.
    """
    told = list(_stories(project, results, steps))
    # The first step sets the period of the opening sentence, and others may say more of it.
    first = min((s for s, _ in told if s.rank == Rank.LEAD), key=lambda s: s.size < 0, default=None)
    told.sort(key=lambda pair: (pair[0].rank, -pair[0].size))
    lead = next((story.text for story, _ in told if first and story.topic == first.topic), "")
    lines: list[Line] = []
    topics: set[str] = set()
    of_step: Counter[tuple[str, bool, bool]] = Counter()
    news = [story.topic for story, _ in told if story.rank in _NEWS]
    for story, step in told:
        if story.rank in (Rank.LEAD, Rank.ZONE_PAGE) or story.topic in topics:
            continue
        # Falls have room of their own, or a step would tell only its bad news.
        kind = step, story.zone is None, story.rank == Rank.FALL
        # That nothing happened is said only if no step found that something did.
        if story.rank == Rank.QUIET and any(topic.startswith(story.topic) for topic in news):
            continue
        if story.rank not in _NEWS or (
            len(lines) < _MOST_LINES and of_step[kind] < _MOST_OF_A_STEP
        ):
            # The figures of a step that leads are right below, apart from the zones'.
            below = story.zone is None and any(t.leads for t in results[step].tables.values())
            lines.append(Line(story.text, "" if below else step))
            topics.add(story.topic)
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
