"""Small data sets and projects for the tests."""

import json
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from crimeflow import runner
from crimeflow.routines import Layer, Message, Points, Study
from crimeflow.routines.model.contract.runtime import SERIAL
from crimeflow.routines.registry import find_routine

ROOT = Path(__file__).resolve().parents[1]

CALLS = """\
x,y,when,kind,size
500,500,2024-03-01 00:10,Theft,1
500,500,2024-03-02 22:00,Theft,2
1000,500,2024-03-15 12:00,Assault,3
1500,600,2024-03-31 23:30,Theft,4
1200,200,2024-04-01 08:00,Auto Theft,5
"""
BEATS = """\
name,wkt
west,"POLYGON ((0 0, 1000 0, 1000 1000, 0 1000, 0 0))"
east,"POLYGON ((1000 0, 2000 0, 2000 1000, 1000 1000, 1000 0))"
"""
# Five lines, so that the text after it starts on line 6.
HEAD = """\
version: 1
inputs:
  calls: {path: calls.csv, x: x, y: y, crs: local, units: m, time: when}
  beats: {path: beats.csv, geometry: wkt, crs: local, units: m}
measurement: {boundary: beats}
"""
NO_REPORT = "report: {formats: []}\n"


def points(xy, time=None, **columns):
    return Points(xy=np.array(xy, dtype=float), table=pd.DataFrame(columns), time=time)


def scattered(n=300, seed=0, size=10_000):
    """Clustered points, a third of them repeats, with weights in `w`."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0.15, 0.85, (5, 2)) * size
    xy = (centres[rng.integers(0, 5, n)] + rng.normal(0, size / 14, (n, 2))).clip(1, size - 1)
    xy[: n // 3] = xy[rng.integers(n // 3, n, n // 3)]
    return points(xy, w=rng.uniform(0.2, 3, n))


def zones(*shapes, **columns):
    label = "name" if "name" in columns else None
    return Layer(geometry=list(shapes), table=pd.DataFrame(columns), label=label)


def square_study(size=10_000, cell="100 m", **options):
    return Study.around(zones(shapely.box(0, 0, size, size)), cell_size=cell, **options)


def call(name, study, runtime=SERIAL, **parameters):
    routine = find_routine(name)
    result = routine.function(routine.parameters(**parameters), study, runtime)
    # So every test of a routine also finds a sentence that is built as plain text.
    assert plain_texts(result) == []
    return result


def plain_texts(result):
    texts = [*result.findings, *result.warnings, result.basis]
    texts += [item.title for item in (*result.tables.values(), *result.charts.values())]
    texts += [value.label for value in result.values.values()]
    texts += [text for headline in result.headlines for text in vars(headline).values()]
    return [text for text in texts if text and not isinstance(text, Message)]


def amounts(result):
    return {name: value.amount for name, value in result.values.items()}


class Folder:
    """A project folder that starts with the calls and beats above."""

    def __init__(self, path):
        self.path = path
        self.file = path / "project.yaml"
        self.output = path / "output"
        self.write("calls.csv", CALLS)
        self.write("beats.csv", BEATS)

    def write(self, name, content):
        target = self.path / name
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content if isinstance(content, bytes) else content.encode())
        return target

    def project(self, text="", head=HEAD):
        return self.write("project.yaml", head + textwrap.dedent(text).lstrip("\n"))

    def run(self, text=None, head=HEAD, report=False, **options):
        if text is not None:
            self.project(textwrap.dedent(text) + ("" if report else f"\n{NO_REPORT}"), head)
        return runner.run(self.file, **options)

    def read_input(self, settings, more=""):
        """Run a project with one input, `data`, and give its result."""
        summary = self.run(head=f"version: 1\ninputs:\n  data: {{{settings}}}\n{more}\n", text="")
        return summary.inputs["data"].result

    def result(self, step):
        return json.loads((self.output / step / "result.json").read_bytes())


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}
