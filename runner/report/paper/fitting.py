"""Fitting pictures and tables to the page, so that no number is wrapped, cut or overprinted."""

import itertools
import struct
from dataclasses import dataclass, replace

from ...project.model import PaperName
from ..wording.formatting import TableView
from .fonts import text_width

# The page and its pictures are measured in points.
_MM = 72 / 25.4
MARGIN = 48.0
# With its heading and a table of ten rows, a map then takes well under a page.
_HIGHEST_FIGURE = 108 * _MM
# A close-up and its list of events fill a page, of letter paper too.
_HIGHEST_LARGE_FIGURE = 130 * _MM
_LOGO_BOX = (48 * _MM, 17 * _MM)
# In ems: the space on each side of a cell, and before the name of a part.
PADDING, INDENT = 0.4, 1.0
_BETWEEN_GROUPS = 0.7
# In points.
_USUAL_TYPE, _SMALLEST_TYPE = 7.8, 6.2
# In ems. Longer words are broken.
LONGEST_WORD = 15.0
# In ems. Smaller type is better than wrapping such a name of a row.
_SHORT_NAME = 9.0


@dataclass(frozen=True)
class Paper:
    width: float
    height: float

    @property
    def text_width(self) -> float:
        return self.width - 2 * MARGIN


PAPERS: dict[PaperName, Paper] = {"a4": Paper(210 * _MM, 297 * _MM), "letter": Paper(612, 792)}


def figure_size(png: bytes, paper: Paper, large: bool = False) -> tuple[float, float]:
    """Give a figure's width and height on the page. A `large` one is a close-up."""
    if large:
        return _scaled_to_fit(png, paper.text_width, _HIGHEST_LARGE_FIGURE)
    width, height = _pixel_size(png)
    # A figure that is taller than wide holds several maps, whose labels need the room.
    return _scaled_to_fit(png, paper.text_width, _HIGHEST_FIGURE * (1.6 if height > width else 1))


def logo_size(png: bytes) -> tuple[float, float]:
    return _scaled_to_fit(png, *_LOGO_BOX)


def _pixel_size(png: bytes) -> tuple[int, int]:
    """Read the width and height from a PNG file's header."""
    width, height = struct.unpack(">II", png[16:24])
    return width, height


def _scaled_to_fit(png: bytes, widest: float, highest: float) -> tuple[float, float]:
    width, height = _pixel_size(png)
    scale = min(widest / width, highest / height)
    return round(width * scale, 2), round(height * scale, 2)


@dataclass(frozen=True)
class Fitted:
    """A table with the size of its type and the widths of its columns, in points."""

    table: TableView
    size: float
    widths: list[float]

    @property
    def gaps(self) -> list[float]:
        return [_gap(self.table, column) for column in range(len(self.widths))]


def fitted(table: TableView, width: float) -> list[Fitted]:
    """Choose a table's type size and column widths for a page of this width, in points.

    One that is too wide even in small type is cut into parts, each with the rows' names.
    """
    least = _least_widths(table)
    if sum(least) * _SMALLEST_TYPE > width and (halves := _split_in_two(table)):
        return [part for half in halves for part in fitted(half, width)]
    size = min(_USUAL_TYPE, int(10 * width / sum(least)) / 10)
    ems, columns = least, range(len(least))
    whole = [max(least[c], _widest_cell(table, c, wrapped=False)) for c in columns]
    headed = [max(whole[c], _heading_width(table, c, wrapped=False)) for c in columns]
    ranked = table.numeric[:2] == [True, False]
    roomy = [headed[c] if ranked and c == 0 else width for c in columns]
    # Spare room first keeps the cells on one line, then the headings, and then is shared out.
    for wanted in (whole, headed, roomy):
        lacking = [want - em for want, em in zip(wanted, ems, strict=True)]
        spare = max(0.0, width / size - sum(ems))
        ems = [em + more for em, more in zip(ems, _share_out(spare, lacking), strict=True)]
    return [Fitted(table, size, [round(em * size, 2) for em in ems])]


def _share_out(spare: float, lacking: list[float]) -> list[float]:
    """Divide `spare` equally, but give none more than it lacks.

    >>> _share_out(10, [1, 20, 30])
    [1, 4.5, 4.5]
    """
    shares = [0.0] * len(lacking)
    for done, at in enumerate(sorted(range(len(lacking)), key=lacking.__getitem__)):
        shares[at] = min(lacking[at], spare / (len(lacking) - done))
        spare -= shares[at]
    return shares


def _gap(table: TableView, column: int) -> float:
    """Give the ems that part text, or a new group, from the numbers to its left."""
    if not column or not table.numeric[column - 1]:
        return 0.0
    if column in itertools.accumulate(span for _, span in table.groups):
        return _BETWEEN_GROUPS
    return 0.0 if table.numeric[column] else INDENT


def _padded(ems: float) -> float:
    return ems + 2 * PADDING + 0.1


def _longest_word(text: str, bold: bool) -> float:
    """Give the ems of a text's widest word, up to the width at which words are broken."""
    return min(LONGEST_WORD, max(text_width(word, bold) for word in text.split(" ")))


def _heading_width(table: TableView, column: int, wrapped: bool) -> float:
    """Give the ems that a column's heading needs, on one line or `wrapped` at its spaces."""
    measure = _longest_word if wrapped else text_width
    return _padded(measure(table.headings[column], True)) + _gap(table, column)


def _widest_cell(table: TableView, column: int, wrapped: bool) -> float:
    """Give the ems that a column's cells need. Numbers and short names are never `wrapped`."""
    kept_whole = _SHORT_NAME if column == 0 else 0.0
    if table.numeric[column]:
        kept_whole = LONGEST_WORD
    widest = 0.0
    for row, level, flags in zip(table.rows, table.levels, table.flags, strict=True):
        bold = level == 0 or bool(flags[column])
        width = text_width(row[column], bold)
        if wrapped and width > kept_whole:
            width = _longest_word(row[column], bold)
        widest = max(widest, width + (INDENT if level == 2 and column == 0 else 0))
    return _padded(widest) + _gap(table, column)


def _least_widths(table: TableView) -> list[float]:
    """Give each column's ems with all its text wrapped, and room for its group's name."""
    least = [
        max(_heading_width(table, column, wrapped=True), _widest_cell(table, column, wrapped=True))
        for column in range(len(table.headings))
    ]
    first = 0
    for group, span in table.groups:
        lacking = _padded(_longest_word(group, True)) + _gap(table, first)
        lacking -= sum(least[first : first + span])
        least[first] += max(0.0, lacking)
        first += span
    return least


def _split_in_two(table: TableView) -> list[TableView]:
    """Cut a table near its middle, between groups if it can, or give [] if it is too narrow."""
    count = len(table.headings)
    names = 2 if table.numeric[:2] == [False, False] else 1
    if count - names < 2:
        return []
    edges = [e for e in itertools.accumulate(span for _, span in table.groups) if names < e < count]
    cut = min(edges or range(names + 1, count), key=lambda edge: abs(2 * edge - names - count))
    left, right = [*range(cut)], [*range(names), *range(cut, count)]
    return [_with_columns(table, left), _with_columns(table, right)]


def _with_columns(table: TableView, kept: list[int]) -> TableView:
    above = [group for group, span in table.groups for _ in range(span)]
    groups = itertools.groupby(above[column] for column in kept if above)
    return replace(
        table,
        headings=[table.headings[column] for column in kept],
        numeric=[table.numeric[column] for column in kept],
        rows=[[row[column] for column in kept] for row in table.rows],
        flags=[[row[column] for column in kept] for row in table.flags],
        groups=[(group, len(list(members))) for group, members in groups],
    )
