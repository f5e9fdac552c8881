"""Text and tables in Word's markup. python-docx has no links or fields, and fills cells slowly."""

from collections.abc import Iterable, Sequence
from xml.sax.saxutils import escape

from ..wording.formatting import TableView
from .fitting import INDENT, Fitted

_HEADING_RULE = '<w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="52606D"/></w:tcBorders>'
_NO_RULE = '<w:tcBorders><w:bottom w:val="nil"/></w:tcBorders>'
_AT_BOTTOM = '<w:vAlign w:val="bottom"/>'
KEEP_WITH_NEXT = "<w:keepNext/>"
# A longer table may run over the page.
_MOST_ROWS_TOGETHER = 16
# Word would cut off a row that may not be split and is higher than the page.
_MOST_CHARACTERS_TOGETHER = 400
# In half points, as the style of a cell has it.
_USUAL_TYPE = 16


def twips(points: float) -> int:
    """Convert points to Word's unit, a twentieth of a point."""
    return round(20 * points)


def run(text: str, style: str = "", size: int | None = None) -> str:
    """Give the markup of a run of text. `size` is in half points."""
    look = f'<w:rStyle w:val="{style}"/>' if style else ""
    look += f'<w:sz w:val="{size}"/>' if size else ""
    return f'<w:r><w:rPr>{look}</w:rPr><w:t xml:space="preserve">{escape(text)}</w:t></w:r>'


def paragraph(style: str, runs: str = "", properties: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{properties}</w:pPr>{runs}</w:p>'


def bookmarked(anchor: str, number: int, runs: str) -> str:
    start = f'<w:bookmarkStart w:id="{number}" w:name="{_bookmark_name(anchor)}"/>'
    return f'{start}{runs}<w:bookmarkEnd w:id="{number}"/>'


def link(anchor: str, text: str) -> str:
    return (
        f'<w:hyperlink w:anchor="{_bookmark_name(anchor)}">{run(text, "Hyperlink")}</w:hyperlink>'
    )


def field(instruction: str) -> tuple[str, str]:
    """Give what goes before and after the text that a field shows until it is updated."""
    begin, middle, end = (
        f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>' for kind in ("begin", "separate", "end")
    )
    code = f'<w:r><w:instrText xml:space="preserve"> {instruction} </w:instrText></w:r>'
    return begin + code + middle, end


def cell(width: float, content: str, properties: str = "") -> str:
    size = f'<w:tcW w:w="{twips(width)}" w:type="dxa"/>'
    return f"<w:tc><w:tcPr>{size}{properties}</w:tcPr>{content}</w:tc>"


def row(cells: Iterable[str], properties: str = "") -> str:
    return f"<w:tr><w:trPr>{properties}</w:trPr>{''.join(cells)}</w:tr>"


def table(style: str, widths: Sequence[float], rows: Iterable[str]) -> str:
    grid = "".join(f'<w:gridCol w:w="{twips(width)}"/>' for width in widths)
    return (
        f'<w:tbl><w:tblPr><w:tblStyle w:val="{style}"/>'
        f'<w:tblW w:w="{sum(map(twips, widths))}" w:type="dxa"/><w:tblLayout w:type="fixed"/>'
        f"</w:tblPr><w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def table_of_figures(part: Fitted, last_column_style: str = "") -> str:
    """Give the markup of a fitted table: its groups, its headings and its rows."""
    view, widths, gaps = part.table, part.widths, part.gaps
    scaled = round(2 * part.size)
    size = scaled if scaled < _USUAL_TYPE else None

    def alignment(column: int, indent: float = 0) -> str:
        if view.numeric[column]:
            return '<w:jc w:val="right"/>'
        left = twips((gaps[column] + indent) * part.size)
        return f'<w:ind w:left="{left}"/>' if left else ""

    groups, first = [], 0
    for group, span in view.groups:
        gap = f'<w:ind w:left="{twips(gaps[first] * part.size)}"/>'
        text = paragraph("TableGroup" if group else "TableHeading", run(group, size=size), gap)
        properties = f'<w:gridSpan w:val="{span}"/>{_NO_RULE}{_AT_BOTTOM}'
        groups.append(cell(sum(widths[first : first + span]), text, properties))
        first += span
    headings = [
        cell(
            widths[column],
            paragraph("TableHeading", run(heading, size=size), alignment(column)),
            _HEADING_RULE + _AT_BOTTOM,
        )
        for column, heading in enumerate(view.headings)
    ]
    rows = [row(cells, "<w:cantSplit/><w:tblHeader/>") for cells in (groups, headings) if cells]
    for number, (texts, level) in enumerate(zip(view.rows, view.levels, strict=True)):
        keep = KEEP_WITH_NEXT if _stays_with_next(view, number) else ""
        cells = []
        for column, (text, flag) in enumerate(zip(texts, view.flags[number], strict=True)):
            style = flag.title() or {0: "Strong", 2: "Part"}.get(level, "")
            style = style or (last_column_style if column == len(texts) - 1 else "")
            place = alignment(column, INDENT if level == 2 and column == 0 else 0)
            content = paragraph("TableText", run(text, style, size), keep + place)
            cells.append(cell(widths[column], content))
        is_short = max(map(len, texts)) <= _MOST_CHARACTERS_TOGETHER
        rows.append(row(cells, "<w:cantSplit/>" if is_short else ""))
    return table("Figures", widths, rows)


def _stays_with_next(view: TableView, number: int) -> bool:
    """Tell whether a row must share its page with the next row or, if the last, with the note."""
    last = len(view.rows) - 1
    if number == last:
        return bool(view.note)
    return last < _MOST_ROWS_TOGETHER or number in (0, last - 1)


def _bookmark_name(anchor: str) -> str:
    return anchor.replace("-", "_")
