"""A report's PDF and Word file, from the cache if nothing in them has changed."""

from functools import partial

from ...checksums import digest, sha256
from ...execution.workers import Workers
from ...outputs.manifest import software
from ...planning.cache import Cache
from ...planning.code import own_code
from ...project.project import Project
from ..wording.worded_report import ReportView
from .blocks import Block, Picture, Title, blocks_of, texts_in
from .fonts import built_in_fonts, own_fonts, without_glyph
from .pdf import LAYOUT, pdf_bytes
from .sizes import PAPERS, Paper

_MOST_NAMED = 20
_WORD_STYLES = LAYOUT.with_name("word-styles.xml")


def paper_file(
    project: Project, name: str, view: ReportView, cache: Cache, workers: Workers
) -> tuple[bytes, list[str]]:
    """Give the file that `name` stands for, such as brief.pdf, and any warning about it."""
    blocks, paper = blocks_of(view), PAPERS[project.settings.report.paper]
    recipe = [name, view.language, repr(paper), own_code(), software(project)]
    recipe += map(_fingerprint, blocks)
    if name.endswith(".docx"):
        recipe.append(sha256(_WORD_STYLES))
        make = partial(_word, blocks, view.language, paper)
    else:
        fonts = own_fonts(project.templates)
        recipe += [sha256(LAYOUT), *map(sha256, fonts.values())]
        make = partial(_pdf, blocks, view.language, paper, fonts)
    content, lacking = cache.fetch(digest(recipe), list, partial(workers.make, make))
    if not lacking:
        return content, []
    named = " ".join(lacking[:_MOST_NAMED]) + (" …" if len(lacking) > _MOST_NAMED else "")
    return content, [
        f"{name} shows boxes for characters that its font lacks: {named}. Put a .ttf or .otf font "
        "that has them in a folder, and name that as report.templates."
    ]


def _fingerprint(block: Block) -> str:
    match block:
        case Title(text, logo):
            return digest([text, sha256(logo or b"")])
        case Picture(png, caption, description):
            return digest([sha256(png), caption, description])
    return repr(block)


def _pdf(
    blocks: list[Block], language: str, paper: Paper, fonts: dict[str, bytes]
) -> list[bytes | str]:
    lacking = without_glyph(texts_in(blocks), [*built_in_fonts().values(), *fonts.values()])
    return [pdf_bytes(blocks, language, paper, fonts), lacking]


def _word(blocks: list[Block], language: str, paper: Paper) -> list[bytes | str]:
    from .word import word_bytes  # Only a project that asks for it needs python-docx.

    return [word_bytes(blocks, language, paper, _WORD_STYLES.read_bytes()), ""]
