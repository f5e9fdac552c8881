"""Writing the blocks as a PDF. Typst gets them as JSON, so that no text is read as markup."""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from .... import templates
from ...checksums import digest, sha256
from ..wording.formatting import TableView
from .blocks import Block, Checksums, Paragraph, Picture, Title, texts_in
from .fitting import (
    INDENT,
    LONGEST_WORD,
    MARGIN,
    PADDING,
    Fitted,
    Paper,
    figure_size,
    fitted,
    logo_size,
)
from .fonts import built_in_fonts, text_width

LAYOUT = Path(templates.__file__).parent / "report.typ"
# It starts the keyword that is a checksum of the text, which cannot be read back reliably.
_WORDING = "crimeflow-wording-"


def pdf_bytes(
    blocks: list[Block], language: str, paper: Paper, own_fonts: Mapping[str, bytes]
) -> bytes:
    """Typeset the blocks with Typst, from the layout and only the given and built-in fonts."""
    import typst  # Only a project that asks for a PDF needs it.

    files: dict[str, bytes] = {}
    content = {
        "title": next(block.text for block in blocks if isinstance(block, Title)),
        "language": re.split("[-_]", language)[0],
        "keywords": _WORDING + digest([*texts_in([b for b in blocks if not _is_provenance(b)])]),
        "page": {"width": paper.width, "height": paper.height, "margin": MARGIN},
        "cell": {"padding": PADDING, "indent": INDENT},
        "blocks": [entry for block in blocks for entry in _entries(block, paper, files)],
    }
    files |= {"report.json": json.dumps(content).encode(), LAYOUT.name: LAYOUT.read_bytes()}
    with tempfile.TemporaryDirectory(prefix="crimeflow-", ignore_cleanup_errors=True) as scratch:
        for name, data in files.items():
            Path(scratch, name).write_bytes(data)
        # A folder for each font fixes the order in which they are tried.
        folders = []
        for number, font in enumerate([*built_in_fonts().values(), *own_fonts.values()]):
            folders.append(Path(scratch, f"font-{number}"))
            folders[-1].mkdir()
            (folders[-1] / "font.ttf").write_bytes(font)
        fonts = typst.Fonts(False, False, folders)
        return typst.compile(Path(scratch, LAYOUT.name), font_paths=fonts, format="pdf")


def wording_of(pdf: bytes) -> bytes | None:
    """Give the checksum of a PDF's text, which leaves out its pictures and provenance."""
    found = re.findall(rf"<pdf:Keywords>{_WORDING}(\w+)<".encode(), pdf)
    return found[-1] if found else None


def _is_provenance(block: Block) -> bool:
    is_versions = isinstance(block, Paragraph) and block.style == "versions"
    return is_versions or isinstance(block, Checksums)


def _entries(block: Block, paper: Paper, files: dict[str, bytes]) -> Iterator[dict[str, Any]]:
    """Give a block as the layout takes it, and add its picture to `files`."""

    def image(png: bytes, size: tuple[float, float]) -> dict[str, Any]:
        files[name := f"{sha256(png)[:16]}.png"] = png
        return {"file": name, "width": size[0], "height": size[1]}

    kind = {"kind": type(block).__name__}
    match block:
        case Title(text, logo):
            yield kind | {"text": text, "logo": image(logo, logo_size(logo)) if logo else None}
        case Picture(png, caption, description, large):
            words = {"caption": caption, "description": description}
            yield kind | words | image(png, figure_size(png, paper, large))
        case TableView():
            yield from (kind | _table(part) for part in fitted(block, paper.text_width))
        case Checksums(table):
            rows = [[_breakable(path), checksum] for path, checksum in table.rows]
            yield kind | vars(table) | {"rows": rows, "gaps": [0, 0]}
        case _:
            yield kind | asdict(block)


def _table(part: Fitted) -> dict[str, Any]:
    """Give a fitted table as the layout takes it."""
    table = part.table
    headings = list(map(_breakable, table.headings))
    groups = [(_breakable(group), span) for group, span in table.groups]
    rows = [list(map(_breakable, row)) for row in table.rows]
    broken = replace(table, headings=headings, groups=groups, rows=rows)
    return {**vars(broken), "size": part.size, "widths": part.widths, "gaps": part.gaps}


def _breakable(text: str) -> str:
    """Put zero-width spaces into very long words, which Typst would print over the next column."""
    return " ".join(
        "\u200b".join(word) if text_width(word, True) > LONGEST_WORD else word
        for word in text.split(" ")
    )
