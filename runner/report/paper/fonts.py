"""The fonts of the PDF. None comes from the system, so that every machine gives the same bytes."""

import io
import unicodedata
from collections.abc import Iterable
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from ...problems import Problem, ProjectError, shown

_REGULAR, _BOLD, _MONO = "DejaVuSans.ttf", "DejaVuSans-Bold.ttf", "DejaVuSansMono.ttf"


def built_in_fonts() -> dict[str, bytes]:
    return {name: _built_in(name) for name in (_REGULAR, _BOLD, _MONO)}


def own_fonts(folder: Path | None) -> dict[str, bytes]:
    """Give the fonts in a project's folder of templates."""
    fonts = {}
    for path in sorted(folder.iterdir(), key=lambda path: path.name) if folder else ():
        if path.suffix.lower() in (".ttf", ".otf", ".ttc"):
            try:
                _widths(content := path.read_bytes())
            except Exception as error:  # A damaged font can fail in any way.
                cause = f"The font {shown(path)} cannot be read."
                fix = "Put a TrueType or OpenType font in its place, or remove it."
                raise ProjectError([Problem(cause, fix)]) from error
            fonts[path.name] = content
    return fonts


def without_glyph(texts: Iterable[str], fonts: Iterable[bytes]) -> str:
    """Give the characters that would print as boxes."""
    lacking = set("".join(texts)).difference(*map(_widths, fonts))
    return "".join(sorted(c for c in lacking if unicodedata.category(c) not in ("Cf", "Zs")))


def text_width(text: str, bold: bool) -> float:
    """Give the width in ems. A character from another font is taken to be square."""
    widths = _widths(_built_in(_BOLD if bold else _REGULAR))
    return sum(widths.get(character, 1.0) for character in text)


@cache
def _built_in(name: str) -> bytes:
    """Read one of the fonts that matplotlib ships."""
    # matplotlib is slow to import, and only its files are needed.
    file = distribution("matplotlib").locate_file(f"matplotlib/mpl-data/fonts/ttf/{name}")
    return Path(str(file)).read_bytes()


@cache
def _widths(content: bytes) -> dict[str, float]:
    """Give the width in ems of each character that a font file has."""
    from fontTools.ttLib import TTFont  # Slow to import.

    font = TTFont(io.BytesIO(content), fontNumber=0)
    advances, em = font["hmtx"], font["head"].unitsPerEm
    return {chr(code): advances[glyph][0] / em for code, glyph in font.getBestCmap().items()}
