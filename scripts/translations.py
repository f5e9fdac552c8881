"""Bring the catalogues up to date with the sentences in the source, and count what they lack."""

import ast
import io
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from crimeflow.routines.model.text.messages import Message
from crimeflow.routines.registry import BUILT_IN

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "templates" / "translations"
# The calls whose first argument is a template.
CALLS = ("say", "advise", "advised", "sentence")
HEADER = """\
# {comment}
msgid ""
msgstr ""
"Language: {code}\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=utf-8\\n"
"Content-Transfer-Encoding: 8bit\\n"

"""


def templates() -> dict[str, str]:
    """Give each template, with the first file or routine that has it."""
    found: dict[str, str] = {}
    files = [file for folder in ("routines", "runner") for file in (ROOT / folder).rglob("*.py")]
    for name in sorted(file.relative_to(ROOT).as_posix() for file in files):
        for template in _templates_in(ast.parse((ROOT / name).read_bytes())):
            found.setdefault(template, name)
    for name, routine in BUILT_IN.items():
        for paragraph in routine.paragraphs:
            assert isinstance(paragraph, Message), f"the docstring of {name} has a brace"
            found.setdefault(paragraph.template, name)
    return found


def _templates_in(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[first, *_]):
                if name in CALLS:
                    yield from _literals(first)


def _literals(node: ast.expr) -> Iterator[str]:
    """Give the string that an expression is, or those of both branches of a conditional."""
    match node:
        case ast.Constant(value=str(text)):
            yield text
        case ast.IfExp():
            yield from (*_literals(node.body), *_literals(node.orelse))


def translations_in(path: Path) -> dict[str, str]:
    entries = read_po(io.BytesIO(path.read_bytes()), abort_invalid=True)
    return {str(entry.id): str(entry.string) for entry in entries if entry.id and entry.string}


def write(path: Path, wanted: Mapping[str, str], translations: Mapping[str, str]) -> None:
    """Write a catalogue with no dates or line numbers, so it changes only with its sentences."""
    catalogue = Catalog()
    for template, source in sorted(wanted.items(), key=lambda pair: (pair[1], pair[0])):
        entry = catalogue.add(template, translations.get(template, ""), [(source, 0)])
        entry.flags.clear()
    write_po(body := io.BytesIO(), catalogue, width=0, omit_header=True, include_lineno=False)
    comment = "A model wrote these translations. No native speaker has reviewed them."
    code = path.stem
    if path.suffix == ".pot":
        comment, code = "Every sentence of a report, to translate. See docs/languages.md.", ""
    header = HEADER.format(comment=comment, code=code).encode()
    path.write_bytes(header + body.getvalue().rstrip() + b"\n")


def main() -> int:
    wanted, lacking = templates(), 0
    write(FOLDER / "crimeflow.pot", wanted, {})
    for path in sorted(FOLDER.glob("*.po")):
        translations = translations_in(path)
        write(path, wanted, translations)
        missing = len(wanted.keys() - translations.keys())
        lacking += missing
        print(f"{path.name}: {missing} of {len(wanted)} sentences to translate")
    return 1 if lacking else 0


if __name__ == "__main__":
    sys.exit(main())
