"""Reading the web pages and XML spreadsheets that records systems save under the name .xls."""

import re
from html.parser import HTMLParser

from ...project.project import SourceFile
from .sheet import damaged_error

_MOST_COLUMNS = 16_384


def is_markup(text: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!doctype|!--|html|head|meta|style|div|table)", text, re.I))


def markup_pages(text: str, file: SourceFile) -> dict[str, list[list[object]]]:
    """Give the cells of each table or worksheet. Typed numbers become numbers."""
    parser = _TableParser()
    parser.feed(text)
    if parser.open_tables:
        raise damaged_error(file)
    return parser.pages


class _TableParser(HTMLParser):
    """Collects the cells of HTML tables and of Excel 2003 XML worksheets into `pages`."""

    def __init__(self) -> None:
        super().__init__()
        self.pages: dict[str, list[list[object]]] = {}
        self.open_tables: list[list[list[object]]] = []
        self._name: str | None = None
        self._text: list[str] | None = None
        self._span, self._numeric = 1, False
        # For each column that a cell spans downwards, the last row that it covers.
        self._covered: dict[int, int] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name.removeprefix("ss:"): value or "" for name, value in attrs}
        tag = tag.removeprefix("ss:")

        def number_in(name: str) -> int:
            written = given.get(name, "")
            return min(int(written[:6]), _MOST_COLUMNS) if written.isdecimal() else 0

        if tag in ("table", "tr", "row", "td", "th", "cell", "comment"):
            self._end_cell()
        if tag == "worksheet":
            self._name = given.get("name")
        elif tag == "table":
            self.open_tables.append([])
            self.pages[self._name or str(len(self.pages) + 1)] = self.open_tables[-1]
            self._name, self._covered = None, {}
        elif tag in ("tr", "row") and self.open_tables:
            self.open_tables[-1].append([])
        elif tag in ("td", "th", "cell") and self.open_tables and self.open_tables[-1]:
            rows = self.open_tables[-1]
            row = rows[-1]
            while len(row) < number_in("index") - 1 or self._covered.get(len(row), 0) >= len(rows):
                row.append("")
            self._text, self._numeric = [], False
            self._span = max(number_in("colspan"), number_in("mergeacross") + 1)
            last = len(rows) + number_in("rowspan") - 1
            self._covered |= dict.fromkeys(range(len(row), len(row) + self._span), last)
        elif tag == "data":
            self._numeric = given.get("type") == "Number"
        elif tag == "br":
            self.handle_data(" ")

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._end_cell()
        if tag == "table" and self.open_tables:
            self.open_tables.pop()

    def _end_cell(self) -> None:
        """Add the open cell to its row, with an empty cell for each further column it spans."""
        if self._text is None:
            return
        text, self._text = " ".join("".join(self._text).split()), None
        number = self._numeric and re.fullmatch(r"-?\d+\.\d+", text)
        self.open_tables[-1][-1] += [float(text) if number else text, *[""] * (self._span - 1)]
