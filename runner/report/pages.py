"""Writing the document as HTML and Markdown, through templates in which users' text stays text."""

import re
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import jinja2
import jinja2.sandbox
from markupsafe import Markup

from ... import templates
from ...routines.model.messages import Language, is_for_reader
from ..problems import Place, Problem, ProjectError
from ..project.project import Project
from .display import TableView, paragraphs, table_view, value_text
from .document import Article, Document, Figure, Note, Prose

_BUILT_IN = Path(templates.__file__).parent
# Markdown's own signs, an underscore at the edge of a word, and what would start a list or rule.
_MARKDOWN = re.compile(
    r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])|^[-+=](?!\d)|(?<=\d)[.)](?=\s|$)"
)


@dataclass(frozen=True)
class _NoteView:
    subject: str
    text: str


@dataclass(frozen=True)
class _StepView:
    """`notes` are the warnings for the reader, without the advice to the analyst."""

    id: str
    title: str
    basis: str
    findings: list[str]
    warnings: list[str]
    notes: list[str]
    values: dict[str, str]
    figures: list[Figure]
    tables: list[TableView]


@dataclass(frozen=True)
class _SectionView:
    title: str
    paragraphs: list[str]
    steps: list[_StepView]


def template_variables(document: Document, language: Language) -> dict[str, object]:
    """Word the document as plain text, under the names that users' templates rely on."""

    def line(prose: Prose) -> str:
        return " ".join(paragraphs(prose, language))

    def notes(given: list[Note]) -> list[_NoteView]:
        return [_NoteView(n.subject, " ".join(n.sentences)) for n in language.worded(given)]

    steps = {name: _step_view(article, language) for name, article in document.articles.items()}
    return {
        "title": line(document.title),
        "vars": document.variables,
        "paragraphs": paragraphs(document.text, language),
        "headlines": language.worded(document.headlines),
        "public": language.worded(document.public_note),
        "findings": notes(document.findings),
        "reconciliation": notes(document.reconciliation),
        "sections": [
            _SectionView(
                line(chapter.title),
                paragraphs(chapter.text, language),
                [steps[name] for name in chapter.articles],
            )
            for chapter in document.chapters
        ],
        "steps": steps,
        "warnings": notes(document.warnings),
        "inputs": table_view(document.inputs, language),
        "study": notes(document.study),
        "methods": notes(document.methods),
        "parameters": table_view(document.parameters, language),
        "files": document.files,
        "versions": document.versions,
    }


def _step_view(article: Article, language: Language) -> _StepView:
    return _StepView(
        id=article.id,
        title=article.title,
        basis=language.words(article.basis),
        findings=language.worded(article.findings),
        warnings=language.worded(article.warnings),
        notes=[language.words(w, advice=False) for w in article.warnings if is_for_reader(w)],
        values={name: value_text(value, language) for name, value in article.values.items()},
        figures=language.worded(article.figures),
        tables=[table_view(table, language) for table in article.tables],
    )


def escape_markdown(value: object) -> str:
    r"""Make text show as itself.

    >>> print(escape_markdown("1. *a* <b> auto_theft, in 2019."))
    1\. \*a\* \<b\> auto_theft, in 2019.
    """
    if isinstance(value, Markup):
        return str(value)
    text = " ".join(str(value).split())

    def escaped(sign: re.Match[str]) -> str:
        harmless = sign[0] in ".)" and not text[: sign.start()].isdigit()
        return sign[0] if harmless else f"\\{sign[0]}"

    return _MARKDOWN.sub(escaped, text)


def environment_for(suffix: str, own_templates: Path | None = None) -> jinja2.Environment:
    built_in = jinja2.FileSystemLoader(_BUILT_IN)
    own = [jinja2.FileSystemLoader(own_templates, "utf-8-sig")] if own_templates else []
    return jinja2.sandbox.ImmutableSandboxedEnvironment(
        loader=jinja2.ChoiceLoader([jinja2.PrefixLoader({"crimeflow": built_in}), *own, built_in]),
        autoescape=suffix == "html",
        finalize=escape_markdown if suffix == "md" else None,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def filled_template(project: Project, suffix: str, content: Mapping[str, object]) -> str:
    try:
        return (
            environment_for(suffix, project.templates)
            .get_template(f"report.{suffix}.j2")
            .render(content)
        )
    except Exception as error:
        if project.templates is None:
            raise
        raise ProjectError([_template_problem(error, project, project.templates)]) from error


def _template_problem(error: Exception, project: Project, folder: Path) -> Problem:
    place = project.tree.block("report").key_place("templates")
    # Jinja rewrites tracebacks so that their frames are the lines of the templates.
    for frame in traceback.extract_tb(error.__traceback__):
        if Path(frame.filename).resolve().is_relative_to(folder.resolve()) and frame.lineno:
            place = Place(Path(frame.filename), frame.lineno, 1, frame.line or "")
    fix = "The manual's page on the report lists what a template can use."
    if isinstance(error, RecursionError):
        fix = 'To build on a built-in template, extend it as "crimeflow/report.html.j2".'
    elif isinstance(error, UnicodeError):
        fix = "Save the templates as UTF-8."
    return Problem(f"The report template failed: {type(error).__name__}: {error}", fix, place)
