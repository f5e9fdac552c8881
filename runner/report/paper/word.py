"""Writing the blocks as a Word file, with styles for everything so that it can be edited."""

import io
import itertools
from collections.abc import Iterator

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
from .fitting import Fitted, fitted
from .sizes import MARGIN, Paper, figure_size, logo_size
from .word_markup import (
    KEEP_WITH_NEXT,
    bookmarked,
    cell,
    field,
    link,
    paragraph,
    row,
    run,
    table,
    table_of_figures,
    twips,
)

_PARAGRAPH_STYLES = {"body": "Normal", "item": "ListBullet"}
_TILES_ACROSS = 4
_CHECKSUM_WIDTH = 290
# Word joins two tables that have no paragraph between them.
_TABLE_END = paragraph("TableEnd")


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
            yield paragraph(name, runs, KEEP_WITH_NEXT if leads else "")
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
