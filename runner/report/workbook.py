"""All the tables of a run in one Excel workbook, with a sheet of contents."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cache, partial
from typing import Any

from ...routines.model.contract.results import Result, Table
from ...routines.model.text.messages import Language, say
from ..checksums import digest
from ..execution.workers import Workers
from ..outputs.manifest import software
from ..outputs.office_files import repacked
from ..outputs.sheets import LONGEST_TEXT, fits_in_sheet, sheet_name, write_table, write_text
from ..planning.cache import Cache
from ..planning.plan import Plan
from .content.compose import compose
from .wording.formatting import paragraphs
from .wording.language import language_of

WORKBOOK_NAME = "tables.xlsx"
_CONTENTS, _TOO_LARGE = say("Contents"), say("Too large for Excel")
_HEADINGS = (say("Sheet"), say("Step"), say("Table"), say("Rows"))
_HEADING_FORMAT = {"bold": True, "bg_color": "#F1F6FB", "bottom": 1, "bottom_color": "#52606D"}
# The format needs a date.
_CREATED = datetime(2000, 1, 1)


@dataclass(frozen=True)
class _Entry:
    """A table in the workbook, with the step that made it."""

    step: str
    step_title: str
    name: str
    table: Table


def workbook_files(
    plan: Plan, results: Mapping[str, Result], cache: Cache, workers: Workers
) -> tuple[dict[str, bytes], list[str]]:
    """Give the workbook if the project asks for it, and the warnings about what it cannot hold."""
    project = plan.project
    if "xlsx" not in project.settings.outputs.table:
        return {}, []
    language, document = language_of(project.settings.report), compose(plan, results, {})
    opening = [" ".join(paragraphs(document.title, language))]
    opening += [language.words(document.public_note)] if document.public_note else []
    entries = [
        _Entry(step.id, step.title, name, table)
        for step in project.steps.values()
        for name, table in results[step.id].tables.items()
    ]
    steps = [(step.id, step.title, plan.keys[step.id]) for step in project.steps.values()]
    key = digest([WORKBOOK_NAME, opening, steps, language.key, software(project)])
    make = partial(_workbook, opening, entries, language)
    content, *warnings = cache.fetch(key, list, partial(workers.make, make))
    return {WORKBOOK_NAME: content}, warnings


def _workbook(opening: list[str], entries: list[_Entry], language: Language) -> list[bytes | str]:
    """Write a sheet of contents under the `opening` lines, and a sheet for each table.

    Give the file, and after it the warnings.
    """
    import xlsxwriter  # Only a project that asks for a workbook needs it.

    book = xlsxwriter.Workbook(saved := io.BytesIO(), {"in_memory": True})
    book.set_properties({"title": opening[0], "created": _CREATED})

    @cache
    def style(heading: bool = False, **properties: object) -> Any:
        return book.add_format((_HEADING_FORMAT if heading else {}) | properties)

    names, warnings = [sheet_name(language.words(_CONTENTS), [])], []
    contents, top = book.add_worksheet(names[0]), len(opening) + 1
    for row, text in enumerate(opening):
        write_text(contents, row, 0, text, style() if row else style(bold=True, font_size=14))
    for column, (heading, width) in enumerate(zip(_HEADINGS, (33, 34, 56, 11), strict=True)):
        side = "right" if heading is _HEADINGS[-1] else "left"
        write_text(contents, top, column, language.words(heading), style(heading=True, align=side))
        contents.set_column(column, column, width)
    contents.freeze_panes(top + 1, 0)
    for row, entry in enumerate(entries, start=top + 1):
        table, source = entry.table, f"{WORKBOOK_NAME}: {entry.step}/{entry.name}"
        # With `where`, the title is that of the few rows that the report shows.
        title = entry.name if table.where else language.words(table.title) or entry.name
        write_text(contents, row, 1, language.words(entry.step_title), style())
        write_text(contents, row, 2, title, style())
        contents.write_number(row, 3, len(table.frame), style(num_format="#,##0"))
        fix = "With csv under outputs.table, its CSV file has everything."
        if not fits_in_sheet(table):
            # A part of it would give wrong sums.
            write_text(contents, row, 0, language.words(_TOO_LARGE), style(bold=True))
            size = "{:,} rows and {:,} columns".format(*table.frame.shape)
            warnings.append(f"{source} is left out, since no sheet holds {size}. {fix}")
            continue
        wanted = entry.step if entry.step == entry.name else f"{entry.step} {entry.name}"
        names.append(name := sheet_name(wanted, names))
        contents.write_url(row, 0, f"internal:'{name}'!A1", string=name)
        if cut := write_table(book.add_worksheet(name), table, style):
            loss = f"text cut at {LONGEST_TEXT:,} characters in {cut:,} of its cells"
            warnings.append(f"{source} has {loss}. {fix}")
    for sheet in book.worksheets():
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
    book.close()
    return [repacked(saved.getvalue()), *warnings]
