"""A report's PDF and Word file, from the cache if nothing in them has changed."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ...checksums import digest, sha256
from ...outputs.manifest import software
from ...planning.code import own_code
from ..writers import Draft, Writer
from .blocks import Block, Picture, Title, blocks_of, texts_in
from .fitting import PAPERS, Paper
from .fonts import built_in_fonts, own_fonts, without_glyph
from .pdf import LAYOUT, pdf_bytes, wording_of

_MOST_NAMED = 20
_WORD_STYLES = LAYOUT.with_name("word-styles.xml")


def _write_pdf(draft: Draft) -> tuple[bytes, list[str]]:
    """Give the PDF, and a warning if its fonts lack some of its characters."""
    fonts = own_fonts(draft.project.templates)
    content, lacking = cached_file(draft, partial(_pdf, fonts), [LAYOUT, *fonts.values()])
    if not lacking:
        return content, []
    named = " ".join(lacking[:_MOST_NAMED]) + (" …" if len(lacking) > _MOST_NAMED else "")
    return content, [
        f"{draft.name} shows boxes for characters that its font lacks: {named}. Put a .ttf or .otf "
        "font that has them in a folder, and name that as report.templates."
    ]


def _write_word(draft: Draft) -> tuple[bytes, list[str]]:
    (content,) = cached_file(draft, _word, [_WORD_STYLES])
    return content, []


def cached_file(
    draft: Draft, make: Callable[[list[Block], str, Paper], list[Any]], reads: list[Path | bytes]
) -> list[Any]:
    """Give what `make` gives for a draft's blocks, language and paper, from the cache if it can.

    `reads` are the layouts and fonts that it also depends on.
    """
    project, language = draft.project, draft.view.language
    blocks, paper = blocks_of(draft.view), PAPERS[project.settings.report.paper]
    recipe = [draft.name, language, repr(paper), own_code(), software(project)]
    recipe += [*map(_fingerprint, blocks), *map(sha256, reads)]
    work = partial(make, blocks, language, paper)
    return draft.cache.fetch(digest(recipe), list, partial(draft.workers.make, work))


def _fingerprint(block: Block) -> str:
    """Give a text that changes if the block does, with checksums in place of pictures."""
    match block:
        case Title(text, logo):
            return digest([text, sha256(logo or b"")])
        case Picture(png, caption, description):
            return digest([sha256(png), caption, description])
    return repr(block)


def _pdf(fonts: dict[str, bytes], blocks: list[Block], language: str, paper: Paper) -> list[Any]:
    """Give the PDF, and after it the characters that no font has."""
    lacking = without_glyph(texts_in(blocks), [*built_in_fonts().values(), *fonts.values()])
    return [pdf_bytes(blocks, language, paper, fonts), lacking]


def _word(blocks: list[Block], language: str, paper: Paper) -> list[Any]:
    """Give the Word file, in a list for the cache."""
    from .word import word_bytes  # Only a project that asks for it needs python-docx.

    return [word_bytes(blocks, language, paper, _WORD_STYLES.read_bytes())]


def _word_wording(content: bytes) -> list[list[str]]:
    """Give the texts of each paragraph of a Word file, but for the versions and checksums."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        markup = archive.read("word/document.xml").decode()
    return [
        re.findall(r"<w:t\b[^>]*>([^<]*)", paragraph)
        for paragraph in markup.split("</w:p>")
        if not re.search('<w:[pr]Style w:val="(?:Versions|Checksum)"', paragraph)
    ]


PDF, WORD = Writer(_write_pdf, wording_of), Writer(_write_word, _word_wording)
