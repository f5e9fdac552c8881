"""The interactive map's part of the HTML report. Leaflet is inlined, so nothing is fetched."""

import functools
import re
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from ...project.model import Tiles


@dataclass(frozen=True)
class WebMap:
    """What the HTML template needs for the interactive map."""

    titles: list[str]
    words: dict[str, str]
    attribution: str
    data: Markup
    leaflet_js: Markup
    leaflet_css: Markup


def web_map(frame: dict[str, Any], layers: list[tuple[str, Any]], tiles: Tiles | None) -> WebMap:
    """Join the study area's frame and the titled layers. A map with no CRS gets no tiles."""
    tiles = None if frame["local"] else tiles
    data = frame | {"tiles": tiles and tiles.url, "layers": [layer for _, layer in layers]}
    return WebMap(
        titles=[title for title, _ in layers],
        words=frame["words"],
        attribution=tiles.attribution if tiles else "",
        data=htmlsafe_json_dumps(data, separators=(",", ":")),
        leaflet_js=Markup(re.sub(r"//# sourceMappingURL=.*", "", _leaflet("leaflet.js"))),
        # The pictures that it names are for controls that are not used.
        leaflet_css=Markup(re.sub(r"url\([^)]*\)", "none", _leaflet("leaflet.css"))),
    )


@functools.cache
def _leaflet(name: str) -> str:
    """Read one of Leaflet's files from the package that ships them."""
    path = metadata.distribution("XStatic-Leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    return Path(str(path)).read_text(encoding="utf-8")
