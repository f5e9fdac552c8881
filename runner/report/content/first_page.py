"""Choosing and ordering what the first page and `summary.json` say, from all the steps' claims."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any, Self

from ....routines.model.contract.claims import NEWS, Claim, Kind, Scope, Subject
from ....routines.model.contract.results import Result, Table
from ....routines.model.text.arguments import Name
from ....routines.model.text.messages import Language, say
from ....routines.model.text.phrases import sentence_case
from ...outputs.text_files import json_bytes
from ...project.model import Section
from ...project.project import Project
from ..wording.language import language_of

SUMMARY_NAME, SUMMARY_FORMAT = "summary.json", 1
# A commander gives the page a minute.
_MOST_LINES, _MOST_OF_A_STEP, _FEWEST_LINES = 8, 3, 3


@dataclass(frozen=True)
class Item:
    """A claim, the step that makes it, and the input that the step's events come from."""

    claim: Claim
    step: str
    source: str


@dataclass(frozen=True)
class FirstPage:
    """The opening sentence and the lines under it, drawn from some `steps`.

    Below these stands a table of the step `sheet`, or else the headlines of the step `tiles`.
    `marks` are the claims that those make by their arrows and notes.
    """

    steps: list[str]
    lead: Item | None
    lines: list[Item]
    sheet: str | None
    tiles: str | None
    marks: list[Item]

    @classmethod
    def of(cls, project: Project, results: Mapping[str, Result]) -> Self:
        steps = _summarised_steps(project)
        items = list(_items(project, results, steps))
        lines = _lines(items)
        # A step with no claims gets a line if the project names it, or the page is nearly empty.
        for step in steps:
            result, is_named = results[step], project.settings.report.findings is not None
            if result.findings and not result.claims and (is_named or len(lines) < _FEWEST_LINES):
                lines.append(_first_finding(project, step, result))
        sheet = next((step for step in steps if leading_table(results[step])), None)
        tiles = next((step for step in steps if results[step].headlines), None)
        shown = (Scope.TOTAL, Scope.GROUP) if sheet else (Scope.TOTAL,)
        marks = [
            item
            for item in items
            if item.step == (sheet or tiles)
            and item.claim.kind in (Kind.RISE, Kind.FALL)
            and item.claim.subject.scope in shown
        ]
        return cls(steps, _lead(items), lines, sheet, tiles, marks)


def shown_sections(project: Project) -> list[Section]:
    """Give the report's sections: the project's own, or else one with every step."""
    if (sections := project.settings.report.sections) is not None:
        return sections
    return [Section.model_construct(title=say("Results"), steps=list(project.steps))]


def leading_table(result: Result) -> Table | None:
    """Give the table that a step offers for the first page, if any."""
    return next((table for table in result.tables.values() if table.leads), None)


def _summarised_steps(project: Project) -> list[str]:
    """Give the steps under `report.findings`, or else all that the report and brief show."""
    report = project.settings.report
    shown = [name for section in shown_sections(project) for name in section.steps]
    names = [*shown, *(report.brief or [])] if report.findings is None else report.findings
    return list(dict.fromkeys(map(project.id_of, names)))


def _items(project: Project, results: Mapping[str, Result], steps: Sequence[str]) -> Iterator[Item]:
    """Yield the steps' claims. Where the steps read several inputs, each claim names its own."""
    sources = {step: _source(project, step) for step in steps if results[step].claims}
    for step, source in sources.items():
        for claim in results[step].claims:
            if len(set(sources.values())) > 1:
                label = Name(sentence_case(source))
                text = say("{step}: {finding}", step=label, finding=claim.text)
                claim = replace(claim, text=text)
            yield Item(claim, step, source)


def _source(project: Project, name: str) -> str:
    """Follow a step's events back to their input."""
    links = project.steps[name].links.values() if name in project.steps else ()
    read = next((link.source for link in links if link.output.kind == "events"), None)
    return name if read is None else _source(project, read)


def _lead(items: list[Item]) -> Item | None:
    """Choose the opening count: the first step's, and of all the events if a step gives that.

    Another step that gives the same count may say more of it, such as that it is a record.
    """

    def counted(item: Item) -> Hashable:
        return item.source, item.claim.subject, item.claim.span, item.claim.topic

    counts = [item for item in items if item.claim.kind is Kind.COUNT and item.claim.zone is None]
    of_all = [item for item in counts if item.claim.subject == Subject(Scope.TOTAL)]
    if not counts:
        return None
    first = counted((of_all or counts)[0])
    return min((item for item in counts if counted(item) == first), key=_precedence)


def _lines(items: list[Item]) -> list[Item]:
    """Choose the summary's lines, the most pressing first, and each fact once.

    Only news is rationed. Each step has a quota for the whole area and one for its zones, and the
    same again for its falls, or it would tell only its bad news.
    """
    lines: list[Item] = []
    told: set[Hashable] = set()
    quotas: Counter[Hashable] = Counter()
    for item in sorted(items, key=_precedence):
        claim, fact = item.claim, (item.source, item.claim.fact)
        if claim.kind is Kind.COUNT or fact in told:
            continue
        if claim.kind in NEWS:
            quota = item.step, claim.zone is None, claim.kind is Kind.FALL
            if len(lines) >= _MOST_LINES or quotas[quota] >= _MOST_OF_A_STEP:
                continue
            quotas[quota] += 1
        elif any(claim.is_belied_by(other.claim) for other in items if other.source == item.source):
            continue
        lines.append(item)
        told.add(fact)
    return lines


def _precedence(item: Item) -> tuple[Kind, Scope, bool, float]:
    return item.claim.precedence


def _first_finding(project: Project, step: str, result: Result) -> Item:
    """Make a note of a step's first finding, which needs the step's title to stand alone."""
    title = Name(project.steps[step].title)
    text = say("{step}: {finding}", step=title, finding=result.findings[0])
    return Item(Claim(Kind.NOTE, Subject(Scope.SITE), text), step, _source(project, step))


def summary_file(project: Project, results: Mapping[str, Result]) -> dict[str, bytes]:
    """Give `summary.json` by its name: every claim of the first page, in the report's language."""
    page, language = FirstPage.of(project, results), language_of(project.settings.report)
    items = dict.fromkeys(filter(None, (page.lead, *page.lines, *page.marks)))
    summary = {
        "format": SUMMARY_FORMAT,
        "headline": None if page.lead is None else language.words(page.lead.claim.text),
        "items": [_as_json(item, language) for item in items],
    }
    return {SUMMARY_NAME: json_bytes(summary)}


def _as_json(item: Item, language: Language) -> dict[str, Any]:
    """Give an item of `summary.json`, in which counts and caveats are notes."""
    claim, subject, span = item.claim, item.claim.subject, item.claim.span
    kind = Kind.NOTE if claim.kind in (Kind.COUNT, Kind.CAVEAT) else claim.kind
    return {
        "kind": kind.name.lower(),
        "step": item.step,
        "scope": subject.scope.name.lower(),
        "selection": language.worded(list(subject.selection)),
        "group": subject.group,
        "zone": subject.zone,
        "from": None if span is None else str(span.start.date()),
        "to": None if span is None else str((span.stop - timedelta(seconds=1)).date()),
        "text": language.words(claim.text),
    }
