"""Writing the document as HTML and Markdown, through templates in which users' text stays text."""

import functools
import re
import traceback
from pathlib import Path

import jinja2
import jinja2.sandbox
from markupsafe import Markup

from .... import templates
from ....routines.model.text.phrases import one_line
from ...problems import Place, Problem, ProjectError
from ...project.project import Project
from ..writers import Draft, Writer

_BUILT_IN = Path(templates.__file__).parent
# Markdown's own signs, an underscore at the edge of a word, and what would start a list or rule.
_MARKDOWN = re.compile(
    r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])|^[-+=](?!\d)|(?<=\d)[.)](?=\s|$)"
)
# Pictures, the data of the interactive map, the versions, and checksums, which are compared apart.
_MACHINE_BOUND = re.compile(
    r"data:image/png[^\"]*|<script.*?</script>|Made with [^\n]*|\b[0-9a-f]{64}\b", re.DOTALL
)


def escape_markdown(value: object) -> str:
    r"""Make text show as itself.

    >>> print(escape_markdown("1. *a* <b> auto_theft, in 2019."))
    1\. \*a\* \<b\> auto_theft, in 2019.
    """
    if isinstance(value, Markup):
        return str(value)
    text = one_line(str(value))

    def escaped(sign: re.Match[str]) -> str:
        harmless = sign[0] in ".)" and not text[: sign.start()].isdigit()
        return sign[0] if harmless else f"\\{sign[0]}"

    return _MARKDOWN.sub(escaped, text)


def environment_for(suffix: str, own_templates: Path | None = None) -> jinja2.Environment:
    """Give a sandbox that escapes for "html" or "md", and prefers the user's own templates."""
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


# Only our own templates stay compiled between reports, since a user may be editing theirs.
_built_in_environment = functools.cache(environment_for)


def _fill_template(draft: Draft) -> tuple[bytes, list[str]]:
    """Give the file from the template for its suffix, and no warnings."""
    own, suffix = draft.project.templates, draft.name.rpartition(".")[2]
    try:
        environment = environment_for(suffix, own) if own else _built_in_environment(suffix)
        template = environment.get_template(f"report.{suffix}.j2")
        return template.render(vars(draft.view), web_map=draft.web_map).encode(), []
    except Exception as error:
        if own is None:
            raise
        raise ProjectError([_template_problem(error, draft.project, own)]) from error


def _template_problem(error: Exception, project: Project, folder: Path) -> Problem:
    """Word an error in one of the user's templates, at its line if the traceback shows that."""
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


def _wording(content: bytes) -> list[str]:
    """Give the lines of a page, without the parts that differ from machine to machine."""
    return re.split(r"\r\n?|\n", _MACHINE_BOUND.sub("", content.decode(errors="replace")))


TEMPLATE = Writer(_fill_template, _wording)
