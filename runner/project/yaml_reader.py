"""Reading YAML into a tree of text. Nothing is guessed about a scalar, and no code runs."""

import codecs
import re
from pathlib import Path

import yaml

from ..problems import Place, Problem, ProjectError, shown
from .tree import Block, Items, Node, Text

MOST_BYTES = 2_000_000
MOST_DEPTH = 40
MOST_VALUES = 500_000

_NULLS = ("", "~", "null", "Null", "NULL")
_WITH_VARIABLE = re.compile(r"(?:\$\{[^{}]*\}|[^,\[\]{}#:]|:(?=\S))+")
_SYNTAX_FIXES = {
    "character '\\t'": "Indent with spaces, not tabs.",
    "escape": "Write paths with / or in single quotes: in double quotes, \\ starts an escape.",
    "mapping values are not allowed": "Check the indentation, and quote any text that holds ': '.",
    "alias": "Put text that starts with * in quotes.",
}


def read_yaml(file: Path, problems: list[Problem], named_at: Place | None = None) -> Block:
    """Read a project file. Faults that leave it readable go into `problems`."""
    try:
        with file.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        cause = f"Cannot read {shown(file)}: {error.strerror}."
        fix = "Check the name of the project file, or start one with 'crimeflow init FOLDER'."
        raise ProjectError([*problems, Problem(cause, fix, named_at)]) from None
    if len(data) > MOST_BYTES:
        cause = f"This is over {MOST_BYTES:,} bytes, too large for a project file."
        raise ProjectError([Problem(cause, "Name the YAML file, not the data.", Place(file, 1))])
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        place = Place(file, data.count(b"\n", 0, error.start) + 1)
        problem = Problem("This line is not UTF-8 text.", "Save the file as UTF-8.", place)
        raise ProjectError([*problems, problem]) from None
    root = parse_yaml(text, file, problems)
    if not isinstance(root, Block):
        cause = "A project file holds keys such as version, inputs and routines."
        fix = "Run 'crimeflow init FOLDER' to see an example."
        raise ProjectError([*problems, Problem(cause, fix, Place(file, 1))])
    return root


def parse_yaml(text: str, file: Path, problems: list[Problem]) -> Node:
    reader = _Reader(file, re.split(r"\r\n|\r|\n", text), problems)
    try:
        root = reader.compose()
        return None if root is None else reader.convert(root, depth=0)
    except RecursionError:
        raise reader.too_large_error(Place(file, 1)) from None


class _Reader:
    def __init__(self, file: Path, lines: list[str], problems: list[Problem]) -> None:
        self.file, self.lines, self.problems = file, lines, problems
        self.values = 0

    def place(self, line: int, column: int) -> Place:
        """Turn PyYAML's line and column, which count from 0, into a place."""
        line = min(line, len(self.lines) - 1)
        return Place(self.file, line + 1, column + 1, self.lines[line])

    def too_large_error(self, place: Place) -> ProjectError:
        cause = f"This file nests over {MOST_DEPTH} deep or expands to over {MOST_VALUES:,} values."
        fix = "Look for an alias (*name) that repeats itself."
        return ProjectError([*self.problems, Problem(cause, fix, place)])

    def compose(self) -> yaml.Node | None:
        """Parse, quoting each bare ${variable} in brackets so that later faults are found too."""
        lines = list(self.lines)
        while True:
            text = "\n".join(lines)
            try:
                return yaml.compose(text, Loader=yaml.BaseLoader)
            except yaml.MarkedYAMLError as error:
                if not self._quote_variable(error, lines):
                    raise ProjectError([*self.problems, self._syntax_problem(error)]) from None
            except yaml.reader.ReaderError as error:
                place = Place(self.file, text.count("\n", 0, error.position) + 1)
                problem = Problem("This line has a control character.", "Retype the line.", place)
                raise ProjectError([*self.problems, problem]) from None

    def _quote_variable(self, error: yaml.MarkedYAMLError, lines: list[str]) -> bool:
        """Quote and report the bare ${variable} that caused an error. Give False if none did."""
        mark = error.problem_mark
        if mark is None or mark.line >= len(lines):
            return False
        line, dollar = lines[mark.line], mark.column - 1
        if dollar < 0 or not re.match(r"\$\{[^{}]*\}", line[dollar:]):
            return False
        start = max(line.rfind(opener, 0, dollar) + len(opener) for opener in (": ", *",[{"))
        start += len(line[start:]) - len(line[start:].lstrip())
        match = _WITH_VARIABLE.match(line, start)
        if match is None or match.end() <= dollar + 1 or match[0][0] in "\"'":
            return False
        scalar = match[0].rstrip()
        quoted = "'" + scalar.replace("'", "''") + "'"
        lines[mark.line] = line[:start] + quoted + line[start + len(scalar) :]
        cause = "Inside { } or [ ], YAML takes the braces of ${...} for its own."
        quotes_added = len(line) - len(self.lines[mark.line])
        place = self.place(mark.line, start - quotes_added)
        self.problems.append(Problem(cause, f'Put the value in quotes: "{scalar}".', place))
        return True

    def _syntax_problem(self, error: yaml.MarkedYAMLError) -> Problem:
        mark, opened = error.problem_mark, error.context_mark
        cause = f"This is not valid YAML: {error.problem or error.context}."
        said = f"{error.problem} {error.context}"
        fix = next((fix for words, fix in _SYNTAX_FIXES.items() if words in said), "")
        if not fix and opened is not None and ("flow" in said or "quoted" in said):
            fix = f"Look for a missing comma, bracket or quote from line {opened.line + 1}."
        fix = fix or "Check the indentation, and that each key is followed by ': '."
        return Problem(cause, fix, self.place(mark.line, mark.column) if mark else self.place(0, 0))

    def convert(self, node: yaml.Node, depth: int) -> Node:
        """Turn PyYAML's node into our own. Refuse tags, and a tree that is too large."""
        place = self.place(node.start_mark.line, node.start_mark.column)
        self.values += 1
        if depth > MOST_DEPTH or self.values > MOST_VALUES:
            raise self.too_large_error(place)
        if node.tag.removeprefix("tag:yaml.org,2002:") not in ("str", "seq", "map"):
            fix = "Remove it, or put text that starts with ! in quotes."
            self.problems.append(Problem("YAML tags are not allowed here.", fix, place))
        if isinstance(node, yaml.ScalarNode):
            return None if node.style is None and node.value in _NULLS else Text(node.value, place)
        if isinstance(node, yaml.SequenceNode):
            return Items([self.convert(item, depth + 1) for item in node.value], place)
        return self._convert_mapping(node, depth, place)

    def _convert_mapping(self, node: yaml.Node, depth: int, place: Place) -> Block:
        """Convert a mapping, report repeated keys, and merge in the defaults of `<<`."""
        block = Block((), place)
        merged: list[Node] = []
        for key_node, value_node in node.value:
            at = self.place(key_node.start_mark.line, key_node.start_mark.column)
            value = self.convert(value_node, depth + 1)
            if not isinstance(key_node, yaml.ScalarNode):
                fix = "Put text that starts with { or [ in quotes."
                self.problems.append(Problem("A key must be plain text.", fix, at))
            elif key_node.value == "<<" and isinstance(value, Block | Items):
                merged += value if isinstance(value, Items) else [value]
            elif key_node.value in block:
                first = block.key_place(key_node.value).line
                cause = f"The key '{key_node.value}' is given twice; the first is on line {first}."
                self.problems.append(Problem(cause, "Remove or rename one of them.", at))
            else:
                block[Text(key_node.value, at)] = value
        for defaults in merged:
            if not isinstance(defaults, Block):
                self.problems.append(Problem("<< merges only mappings.", "Remove it.", place))
                continue
            for key, value in defaults.items():
                block.setdefault(key, value)
        return block
