"""The formats of the report. A new one needs a row here, and the `Writer` that the row names."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReportFormat:
    """One format of the report.

    `writer` is the `module:name` of its `Writer` within `runner.report`. Of the reports that a run
    writes, it offers the one with the lowest `rank` for opening. The version of `library` counts
    only for a project that asks for the format. An `interactive` format has a map that zooms.
    """

    writer: str
    rank: int
    library: str | None = None
    interactive: bool = False


# By the suffix of the file, which is also the format's name in a project.
REPORT_FORMATS = {
    "html": ReportFormat("web.templating:TEMPLATE", rank=1, interactive=True),
    "md": ReportFormat("web.templating:TEMPLATE", rank=4),
    "pdf": ReportFormat("paper.files:PDF", rank=2, library="typst"),
    "docx": ReportFormat("paper.files:WORD", rank=3, library="python-docx"),
}
