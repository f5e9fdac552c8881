"""The page, and the size of a picture on it. All lengths are in points."""

import struct
from dataclasses import dataclass

from ...project.model import PaperName

_MM = 72 / 25.4
MARGIN = 48.0
# With its heading and a table of ten rows, a map then takes well under a page.
_HIGHEST_FIGURE = 108 * _MM
# A close-up and its list of events fill a page, of letter paper too.
_HIGHEST_LARGE_FIGURE = 130 * _MM
_LOGO_BOX = (48 * _MM, 17 * _MM)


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
