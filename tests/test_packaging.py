import ast
import doctest
import importlib
import os
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from crimeflow import runner
from crimeflow.routines.model.contract.runtime import DEFERRED
from helpers import ROOT

PACKAGES = ("configs", "routines", "runner", "templates")
MODULES = [
    module.name
    for package in ("routines", "runner")
    for module in pkgutil.walk_packages([str(ROOT / package)], f"crimeflow.{package}.")
    if not module.name.endswith("__main__")
]


def test_routines_call_nothing_that_opens_a_file_or_prints():
    # numba keeps its compiled code in files, which hold no data.
    files = set((ROOT / "routines").rglob("*.py")) - {ROOT / "routines/model/compiled.py"}
    assert files
    for file in files:
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Call):
                called = ast.unparse(node.func).rpartition(".")[2]
                assert not re.fullmatch(
                    r"open|print|read_(csv|file)|to_(csv|file)|save.*", called
                ), file


def test_every_deferred_part_of_scipy_is_loaded_before_the_threads_need_it():
    text = "".join(file.read_text("utf-8") for file in (ROOT / "routines").rglob("*.py"))
    parts = set(re.findall(r"from scipy(?:\.| import )([\w.]+)", text))
    assert parts
    assert {f"scipy.{part}" for part in parts} <= set(DEFERRED)


def test_help_imports_no_heavy_library():
    script = "import sys, crimeflow.runner.cli; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"set()"


def test_the_wheel_is_whole_and_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for package in PACKAGES:
        shutil.copytree(
            ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    expected = {
        f"crimeflow/{p.relative_to(source).as_posix()}" for p in source.rglob("*") if p.is_file()
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("crimeflow/")} == expected
        wheel.extractall(site)
    # -S skips the hook of an editable install, so nothing can come from the checkout.
    paths = os.pathsep.join(
        [str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    )
    for arguments in (["init", "demo"], ["run", "demo/project.yaml"]):
        command = [sys.executable, "-S", "-m", "crimeflow.runner", *arguments]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}, check=True)
    assert b"February 2025" in (tmp_path / "demo/output/2025-02/report.html").read_bytes()


def _source_of(module):
    return Path(module.__file__).read_text("utf-8")


def test_docstring_examples():
    # Without readline, as on Windows, doctest searches the path again for every docstring.
    modules = map(importlib.import_module, MODULES)
    results = [doctest.testmod(module) for module in modules if ">>>" in _source_of(module)]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


def test_generated_files_are_current():
    for name, text in runpy.run_path(str(ROOT / "scripts/generate.py"))[
        "generated_files"
    ]().items():
        assert (ROOT / name).read_text("utf-8") == f"{text}\n", "run python scripts/generate.py"


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/*.md"))],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_links_in_the_manual_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_reference_names_every_key_and_result_under_its_routine():
    _, *sections = (ROOT / "docs/routines.md").read_text("utf-8").split("\n## ")
    text = dict(section.split("\n", 1) for section in sections)
    for info in runner.routines():
        for item in (*info.parameters, *info.results):
            assert f"`{item.name.partition('.COLUMN.')[0]}`" in text[info.name], info.name


def test_the_manuals_notebook_example(capsys):
    page = (ROOT / "docs/python.md").read_text("utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[-1])
    assert capsys.readouterr().out == "0.7071 km\n"
