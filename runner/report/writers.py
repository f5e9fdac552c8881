"""What the writer of a report format is given and gives, and finding that of each format."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass

from ..execution.workers import Workers
from ..planning.cache import Cache
from ..project.project import Project
from ..project.report_formats import REPORT_FORMATS
from .web.interactive_map import WebMap
from .wording.worded_report import ReportView


@dataclass(frozen=True)
class Draft:
    """A report to be written as the file `name`, such as brief.pdf."""

    name: str
    view: ReportView
    web_map: WebMap | None
    project: Project
    cache: Cache
    workers: Workers


@dataclass(frozen=True)
class Writer:
    """How a format is written, and how `diff` reads it.

    `write` gives the file, and the warnings about what it cannot show. `wording` gives what is
    equal for two files that differ only in pictures, versions and checksums, or None if unknown.
    """

    write: Callable[[Draft], tuple[bytes, list[str]]]
    wording: Callable[[bytes], object]


def writer_for(suffix: str) -> Writer:
    """Give the writer that a row of `REPORT_FORMATS` names."""
    writer: Writer = pkgutil.resolve_name(f"{__package__}.{REPORT_FORMATS[suffix].writer}")
    return writer
