"""The command line. Each command imports the library itself, so that `--help` is quick."""

import atexit
import contextlib
import dataclasses
import gc
import io
import json
import os
import sys
import textwrap
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from .. import runner
from .processes import ProcessPool, import_without_gc

_MANY_STEPS = 12

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

File = Annotated[Path, typer.Argument(metavar="FILE", help="The project file.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a variable another value; repeatable."),
]
Only = Annotated[
    list[str] | None,
    typer.Option("--only", metavar="ID", help="Just this step and what it reads; repeatable."),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Processors to use; by default all.")
]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"crimeflow {version('crimeflow')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Crime analysis from one YAML file: a report and GIS files, the same every time."""


@app.command()
def run(
    file: File,
    assignments: Set = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write here, not to outputs.folder.")
    ] = None,
    each: Annotated[
        list[str] | None,
        typer.Option(
            "--each",
            metavar="NAME=VALUES",
            help="A report for each of A,B or 2019-01..2019-06; repeatable.",
        ),
    ] = None,
    only: Only = None,
    force: Annotated[bool, typer.Option("--force", help="Recompute what is cached too.")] = False,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Do the work on this Dask cluster.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only a JSON summary.")] = False,
    debug: Debug = False,
) -> None:
    """Run a project, and write its report and GIS files."""
    variables = _variables(assignments)
    if each:
        if only:
            raise typer.BadParameter("it does not go with --each.", param_hint="--only")
        with _explained(debug):
            batch = runner.run_each(
                file,
                _variables(each, "--each"),
                variables=variables,
                output=output,
                force=force,
                jobs=jobs,
                scheduler=scheduler,
                progress=not as_json,
            )
        if as_json:
            print(json.dumps(dataclasses.asdict(batch), default=str))
        else:
            _print_warnings(batch.warnings)
            print(f"Wrote {batch.index}")
        return
    # On two processors, a worker's imports would slow the steps, so they run beside our own.
    is_early = (jobs or os.cpu_count()) == 2 and not (scheduler or only) and _has_many_steps(file)
    with ProcessPool.started_early() if is_early else contextlib.nullcontext(), _explained(debug):
        summary = runner.run(
            file,
            variables=variables,
            output=output,
            only=only or (),
            force=force,
            jobs=jobs,
            scheduler=scheduler,
            progress=not as_json,
            all_columns=False,
        )
    if as_json:
        timings = {
            part: {name: {"cached": o.cached, "seconds": o.seconds} for name, o in outcomes.items()}
            for part, outcomes in (("steps", summary.steps), ("inputs", summary.inputs))
        }
        print(json.dumps({**timings, "output": str(summary.output), "warnings": summary.warnings}))
        return
    _print_warnings(summary.warnings)
    print(f"Wrote {summary.report or summary.output}")
    if not summary.complete:
        print("The report and the other steps were left as they were. Run without --only for all.")


@app.command()
def check(file: File, assignments: Set = None, debug: Debug = False) -> None:
    """Validate a project and its data, with every error at once."""
    variables = _variables(assignments)
    with _explained(debug):
        warnings = runner.check(file, variables=variables)
    _print_warnings(warnings)
    print(f"{file} is ready to run.")


@app.command()
def plan(file: File, assignments: Set = None, only: Only = None, debug: Debug = False) -> None:
    """Show the order of the steps, what would run, and why."""
    variables = _variables(assignments)
    with _explained(debug):
        steps = runner.plan(file, variables=variables, only=only or ())
    width = max(len(step.id) for step in steps)
    routine_width = max(len(step.routine) for step in steps)
    for step in steps:
        state = "cached" if step.cached else f"will run: {'; '.join(step.reasons)}"
        print(f"{step.id:<{width}}  {step.routine:<{routine_width}}  {state}")


@app.command()
def verify(
    file: File,
    assignments: Set = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Compare with this, not outputs.folder.")
    ] = None,
    jobs: Jobs = None,
    debug: Debug = False,
) -> None:
    """Recompute a project without the cache, and fail if its outputs differ."""
    variables = _variables(assignments)
    with _explained(debug):
        found = runner.verify(file, variables=variables, output=output, jobs=jobs, progress=True)
    for difference in found:
        print(f"{difference.kind.capitalize()} {difference.name}: {difference.change}")
    print("The outputs are not what the project gives." if found else "The outputs are reproduced.")
    raise typer.Exit(1 if found else 0)


@app.command()
def diff(
    before: Annotated[Path, typer.Argument(metavar="A", help="An output folder.")],
    after: Annotated[Path, typer.Argument(metavar="B", help="A later one.")],
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it to this new file, in UTF-8.")
    ] = None,
    debug: Debug = False,
) -> None:
    """List what differs between two output folders, in Markdown."""
    from .problems import disk_problem
    from .regeneration.differences import as_markdown

    if output is not None and output.exists():
        raise typer.BadParameter(f"{output} is already there.", param_hint="--output")
    with _explained(debug):
        text = as_markdown(runner.diff(before, after))
        if output is None:
            print(text, end="")
            return
        try:
            output.write_bytes(text.encode())
        except OSError as error:
            raise runner.RunError([disk_problem("write", output, error)]) from error


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to put it.")] = Path(),
    starter: Annotated[
        str | None, typer.Option(metavar="NAME", help="monthly (the default), hotspots or risk.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Write it for these incidents.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="CODE", help="Their coordinate system, as EPSG:2263.")
    ] = None,
    debug: Debug = False,
) -> None:
    """Write a starter project that runs."""
    with _explained(debug):
        file = runner.init(folder, data=data, crs=crs, starter=starter)
    also = ". Read its comments" if data else " and sample data"
    print(f'Wrote {file}{also}. Next: crimeflow run "{file}"')


@app.command()
def routines(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A routine.")] = None,
    debug: Debug = False,
) -> None:
    """List the routines, or the parameters and results of one."""
    with _explained(debug):
        found = runner.routines(name)
    if name is None:
        width = max(len(info.name) for info in found)
        for info in found:
            print(f"{info.name:<{width}}  {info.summary}")
        return
    (info,) = found
    print(f"{info.name}: {info.summary}\n\n{textwrap.fill(info.method, 88)}\n\nParameters")
    for key in info.parameters:
        default = f"default {key.default}" if key.default not in ("", "required") else key.default
        details = "; ".join(filter(None, (key.takes, default)))
        _print_entry(f"{key.name} ({details})", key.description)
    print("\nResults")
    for result in info.results:
        _print_entry(f"{result.name} ({result.kind})", result.description)


@app.command()
def schema(debug: Debug = False) -> None:
    """Print the JSON Schema of project files, for an editor."""
    with _explained(debug):
        print(json.dumps(runner.schema(), indent=2))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a file or pipe in a code page that lacks most of the world's
            # letters. A terminal keeps its own encoding, and what that lacks must not end a run.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    # OpenBLAS's idle threads would spin for a while, on cores that the run's other processes need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    atexit.register(gc.freeze)  # The system frees everything faster than a last collection.
    app(prog_name="crimeflow")


def _has_many_steps(file: Path) -> bool:
    """Guess from a project's text, with no library, whether it will have work for a worker."""
    try:
        return file.read_bytes().count(b"routine:") >= _MANY_STEPS
    except OSError:
        return False


def _variables(assignments: list[str] | None, option: str = "--set") -> dict[str, str]:
    """Split each NAME=VALUE that was given with an option."""
    for assignment in assignments or ():
        if "=" not in assignment:
            raise typer.BadParameter(f"write NAME=VALUE, not '{assignment}'.", param_hint=option)
    return dict(assignment.split("=", 1) for assignment in assignments or ())


def _print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _print_entry(heading: str, text: str) -> None:
    """Print a heading with its text wrapped and indented below it."""
    body = textwrap.fill(text, 88, initial_indent=" " * 6, subsequent_indent=" " * 6)
    print(f"  {heading}\n{body}".replace("`", ""))


@contextlib.contextmanager
def _explained(debug: bool) -> Iterator[None]:
    """Import the libraries, and turn any error in the block into its message and exit code."""
    try:
        import_without_gc("api")
        yield
    except Exception as error:
        if debug:
            traceback.print_exc()
        if isinstance(error, runner.ProjectError | runner.RunError):
            count = len(error.problems)
            noun = "problem" if count == 1 else "problems"
            print(f"\n{error}\n\n{count} {noun} found.", file=sys.stderr)
            raise typer.Exit(error.exit_code) from None
        print(
            f"\ncrimeflow failed unexpectedly: {type(error).__name__}: {error}\n"
            "  Fix: Run again with --debug, and report what it prints.",
            file=sys.stderr,
        )
        raise typer.Exit(1) from None
