"""Writing the blocks as a Word file, with styles for everything so that it can be edited.

The markup is written by hand, since python-docx has no links or fields, and fills cells slowly.
"""

import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from xml.sax.saxutils import escape

import docx
from docx.document import Document
from docx.oxml.ns import nsdecls, qn
from docx.oxml.parser import parse_xml
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Pt, Twips

from ...outputs.office_files import repacked
from ..wording.formatting import TableView
from .blocks import (
    Block,
    Checksums,
    Contents,
    Heading,
    Headlines,
    Paragraph,
    Picture,
    Summary,
    Title,
)
from .fitting import INDENT, MARGIN, Fitted, Paper, figure_size, fitted, logo_size

_PARAGRAPH_STYLES = {"body": "Normal", "item": "ListBullet"}
_TILES_ACROSS = 4
_CHECKSUM_WIDTH = 290
# Word joins two tables that have no paragraph between them.
_TABLE_END = '<w:p><w:pPr><w:pStyle w:val="TableEnd"/></w:pPr></w:p>'
_HEADING_RULE = '<w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="52606D"/></w:tcBorders>'
_NO_RULE = '<w:tcBorders><w:bottom w:val="nil"/></w:tcBorders>'
_AT_BOTTOM = '<w:vAlign w:val="bottom"/>'
_KEEP_WITH_NEXT = "<w:keepNext/>"
# A longer table may run over the page.
_MOST_ROWS_TOGETHER = 16
# Word would cut off a row that may not be split and is higher than the page.
_MOST_CHARACTERS_TOGETHER = 400
# In half points, as the style of a cell has it.
_USUAL_TYPE = 16


def word_bytes(blocks: list[Block], language: str, paper: Paper, styles: bytes) -> bytes:
    """Write the blocks as a .docx file. `styles` is the XML of its styles."""
    title = next(block.text for block in blocks if isinstance(block, Title))
    document = _empty_document(title, language, paper, styles)
    end = document.element.body[-1]
    for number, block in enumerate(blocks):
        for markup in _markup(block, number, document, paper):
            end.addprevious(_parse_element(markup))
    document.save(saved := io.BytesIO())
    return repacked(saved.getvalue())


def _parse_element(markup: str) -> BaseOxmlElement:
    element: BaseOxmlElement = parse_xml(f"<w:body {nsdecls('w')}>{markup}</w:body>")[0]
    return element


def _empty_document(title: str, language: str, paper: Paper, styles: bytes) -> Document:
    """Give a document with our styles, page and footer, and nothing that varies between runs."""
    document = docx.Document()
    document.styles.element[:] = list(parse_xml(styles))
    document.styles.element.xpath("//w:lang")[0].set(qn("w:val"), language.replace("_", "-"))
    # What python-docx starts from has a picture and dates of its own, and is for Word 2010.
    for owner in (document.part, document.part.package):
        for key, relation in list(owner.rels.items()):
            if relation.reltype.endswith(("/thumbnail", "/stylesWithEffects", "/core-properties")):
                del owner.rels[key]
    for setting in document.settings.element.xpath("//*[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")
    about = document.core_properties
    about.title, about.language, about.last_modified_by = title[:255], language, ""
    for stamp in about._element.xpath("dcterms:modified"):
        about._element.remove(stamp)

    (section,) = document.sections
    section.page_width, section.page_height = Twips(twips(paper.width)), Twips(twips(paper.height))
    section.left_margin = section.right_margin = Pt(MARGIN)
    section.top_margin = section.bottom_margin = Pt(MARGIN)
    section.header_distance = section.footer_distance = Pt(MARGIN / 2)
    page, pages = (run("1").join(field(name)) for name in ("PAGE", "NUMPAGES"))
    tab = f'<w:tabs><w:tab w:val="right" w:pos="{twips(paper.text_width)}"/></w:tabs>'
    footer = paragraph("Footer", f"{run(title)}<w:r><w:tab/></w:r>{page}{run(' / ')}{pages}", tab)
    section.footer._element[:] = [_parse_element(footer)]
    return document


def _markup(block: Block, number: int, document: Document, paper: Paper) -> Iterator[str]:
    """Give a block's paragraphs and tables. Its `number` tells its bookmark or picture apart."""
    width = paper.text_width

    def picture(png: bytes, size: tuple[float, float], description: str) -> str:
        inline = document.part.new_pic_inline(io.BytesIO(png), Pt(size[0]), Pt(size[1]))
        inline.docPr.set("descr", description)
        inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
        return f"<w:r><w:drawing>{inline.xml}</w:drawing></w:r>"

    match block:
        case Title(text, bytes(logo)):
            size = logo_size(logo)
            widths = [width - size[0] - 12, size[0] + 12]
            badge = paragraph("Normal", picture(logo, size, ""), '<w:jc w:val="right"/>')
            title = cell(widths[0], paragraph("Title", run(text)), '<w:vAlign w:val="center"/>')
            yield table("Masthead", widths, [row([title, cell(widths[1], badge)])])
            yield _TABLE_END
        case Title(text):
            yield paragraph("Title", run(text))
        case Heading(text, level, anchor, new_page):
            runs = bookmarked(anchor, number, run(text)) if anchor else run(text)
            yield paragraph(f"Heading{level}", runs, "<w:pageBreakBefore/>" if new_page else "")
        case Paragraph(text, style, subject, leads):
            runs = (run(f"{subject}: ", "Strong") if subject else "") + run(text)
            name = _PARAGRAPH_STYLES.get(style, style.title())
            yield paragraph(name, runs, _KEEP_WITH_NEXT if leads else "")
        case Summary():
            yield from (_summary(block, width), _TABLE_END)
        case Headlines():
            yield from (_headlines(block, width), _TABLE_END)
        case Contents():
            yield from _contents(block)
        case Picture(png, caption, description, large):
            yield paragraph("Figure", picture(png, figure_size(png, paper, large), description))
            yield paragraph("Caption", run(caption))
        case TableView():
            for part in fitted(block, width):
                yield from _captioned(part)
        case Checksums(files):
            part = Fitted(files, 8, [width - _CHECKSUM_WIDTH, _CHECKSUM_WIDTH])
            yield from _captioned(part, "Checksum")


def _captioned(part: Fitted, last_column_style: str = "") -> Iterator[str]:
    """Yield the markup of a table's caption, the table and its note."""
    yield paragraph("TableCaption", run(part.table.title))
    yield table_of_figures(part, last_column_style)
    yield paragraph("Aside", run(part.table.note)) if part.table.note else _TABLE_END


def _summary(summary: Summary, width: float) -> str:
    """Give the markup of the findings, in a shaded table of one cell."""
    content = paragraph("Lead", run(summary.lead)) if summary.lead else ""
    for line in summary.lines:
        more = run(" ") + link(line.step, summary.more) if line.step else ""
        content += paragraph("ListBullet", run(line.text) + more)
    shade = '<w:shd w:val="clear" w:color="auto" w:fill="F1F6FB"/>'
    return table("Summary", [width], [row([cell(width, content, shade)])])


def _headlines(headlines: Headlines, width: float) -> str:
    """Give the markup of the key figures, as a table of tiles."""
    across = min(_TILES_ACROSS, len(headlines.tiles))
    tiles = [
        paragraph("Aside", run(tile.label))
        + paragraph("KeyFigure", run(tile.figure))
        + paragraph("Aside", run(tile.note))
        for tile in headlines.tiles
    ]
    tiles += [paragraph("Aside")] * (-len(tiles) % across)
    cells = [cell(width / across, tile) for tile in tiles]
    rows = (row(cells[first : first + across]) for first in range(0, len(cells), across))
    return table("Tiles", [width / across] * across, rows)


def _contents(contents: Contents) -> Iterator[str]:
    """Yield the table of contents, as links: only Word can fill in its page numbers."""
    lines = []
    for level, entries in itertools.groupby(contents.entries, lambda entry: entry.level):
        links = [link(entry.anchor, entry.text) for entry in entries]
        lines += [(level, runs) for runs in (links if level == 1 else [run(" · ").join(links)])]
    begin, end = field(r'TOC \o "1-2" \h \z')
    yield paragraph("TOCHeading", run(contents.title))
    for number, (level, runs) in enumerate(lines, start=1):
        before, after = begin if number == 1 else "", end if number == len(lines) else ""
        yield paragraph(f"TOC{level}", before + runs + after)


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
    name = _bookmark_name(anchor)
    return f'<w:hyperlink w:anchor="{name}">{run(text, "Hyperlink")}</w:hyperlink>'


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
    headings = []
    for column, heading in enumerate(view.headings):
        text = paragraph("TableHeading", run(heading, size=size), alignment(column))
        headings.append(cell(widths[column], text, _HEADING_RULE + _AT_BOTTOM))
    rows = [row(cells, "<w:cantSplit/><w:tblHeader/>") for cells in (groups, headings) if cells]
    for number, (texts, level) in enumerate(zip(view.rows, view.levels, strict=True)):
        keep = _KEEP_WITH_NEXT if _stays_with_next(view, number) else ""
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
