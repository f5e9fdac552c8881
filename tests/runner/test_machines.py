"""Locks, names, encodings and settings that differ from one computer to the next."""

import contextlib
import importlib
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tomllib
from pathlib import Path

import filelock
import pyproj
import pytest
from typer.testing import CliRunner

from crimeflow import runner
from crimeflow.runner import windows_paths
from crimeflow.runner.cli import app
from crimeflow.runner.outputs import locking
from crimeflow.runner.planning.code import pinned_versions, versions
from helpers import CALLS, HEAD, NO_REPORT, ROOT, files_in

MODE = "routines: [{id: one, routine: mode, points: calls}]\n"
MORE = CALLS + "1,1,2024-03-03,Theft,1\n"


def crimeflow(*arguments, **environment):
    command = [sys.executable, "-m", "crimeflow.runner", *arguments]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def lock(monkeypatch, methods, refuses):
    """Have these methods of Path fail as on Windows, where `refuses` says so of a path."""

    def refusing(action):
        def method(*arguments, **options):
            if locked := [path for path in arguments if isinstance(path, Path) and refuses(path)]:
                raise PermissionError(13, "In use", str(locked[0]))
            return action(*arguments, **options)

        return method

    for name in methods:
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))


def test_a_scanner_that_holds_every_file_for_a_moment(folder, monkeypatch):
    folder.run(MODE)
    folder.write("calls.csv", MORE)
    with monkeypatch.context() as patch:
        patch.setattr("crimeflow.runner.retries.PATIENCE_SECONDS", 60)
        for method in ("replace", "unlink"):
            seen = set()
            lock(patch, [method], lambda path, seen=seen: not (path in seen or seen.add(path)))
        folder.run(MODE.replace("one", "two"))
    expected = files_in(folder.run(output=folder.path / "expected").output)
    assert files_in(folder.output) == expected


@pytest.mark.parametrize("name", ["locations.gpkg", "manifest.json"])
def test_an_exclusive_lock_names_the_file_and_leaves_no_staging(folder, monkeypatch, name):
    before = files_in(folder.run(MODE).output)
    folder.write("calls.csv", MORE)
    with monkeypatch.context() as patch:
        lock(patch, ["open", "replace"], lambda p: p.name == name and "output" in p.parts)
        with pytest.raises(runner.RunError, match=f"{name}: In use"):
            folder.run()
    assert files_in(folder.output) == before
    assert not list(folder.output.glob(".*"))


@pytest.mark.skipif(os.name != "nt", reason="only Windows locks an open file")
def test_a_file_that_is_really_open(folder):
    before = files_in(folder.run(MODE).output)
    folder.write("calls.csv", MORE)
    with (
        (folder.output / "one/locations.gpkg").open("rb"),
        pytest.raises(runner.RunError, match=r"locations\.gpkg"),
    ):
        folder.run()
    assert files_in(folder.output) == before
    assert not list(folder.output.glob(".*"))


def test_our_own_lock_says_that_it_waits_and_gives_up(folder, monkeypatch, caplog):
    folder.run(MODE)
    monkeypatch.setattr(locking, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(locking, "_LONGEST_WAIT_SECONDS", 0.05)
    with (
        filelock.FileLock(folder.path / ".crimeflow/output.lock"),
        pytest.raises(runner.RunError, match=r"Another run has held .*output\.lock"),
    ):
        folder.run()
    assert "for another run to finish" in caplog.text


@pytest.mark.parametrize(
    ("written", "names"),
    [("output", ["aux_", "com1_", "auxiliary"]), ("output/$unit", ["AUX_", "com1_", "Auxiliary"])],
)
def test_a_reserved_name_makes_no_folder(folder, written, names):
    folder.project(f"vars: {{unit: a}}\noutputs: {{folder: {written}}}\n{NO_REPORT}")
    batch = runner.run_each(folder.file, {"unit": "AUX,com1,Auxiliary"})
    assert [output.name for output in batch.outputs] == names
    assert all((output / "manifest.json").is_file() for output in batch.outputs)


def test_names_that_windows_forbids(monkeypatch):
    monkeypatch.setattr(windows_paths, "ON_WINDOWS", True)
    found = windows_paths.usable_folder(Path("base"), "../nul.txt/Theft: other?/Main St.")
    assert found == Path("base/../nul_.txt/Theft_ other_/Main St")


@pytest.mark.parametrize(
    ("path", "long"),
    [(r"C:\a\b", r"\\?\C:\a\b"), (r"\\server\share\a", r"\\?\UNC\server\share\a")],
)
def test_the_long_form_of_a_path(path, long):
    assert windows_paths.long_form(path + r"\c\..") == windows_paths.long_form(long) == long
    assert windows_paths.usual_form(long) == path


def test_an_output_beyond_260_characters(folder):
    deep = folder.path.joinpath(*["d" * 90] * 3)
    summary = folder.run(MODE, output=deep)
    assert any("many Windows programs" in text for text in summary.warnings) == (os.name == "nt")
    assert runner.verify(folder.file, output=deep) == []
    shutil.rmtree(windows_paths.unlimited(folder.path / ("d" * 90)))


def test_a_name_that_no_system_takes(folder):
    with pytest.raises(runner.RunError, match="d" * 300):
        folder.run(MODE, output=folder.path / ("d" * 300))


def test_redirected_output_is_utf8(folder):
    folder.run("title: A", output=folder.path / "a")
    folder.run("title: Łódź", output=folder.path / "b")
    both = str(folder.path / "a"), str(folder.path / "b")
    assert "Łódź".encode() in crimeflow("diff", *both, PYTHONIOENCODING="cp1252")
    file = folder.path / "diff.md"
    codes = [
        CliRunner().invoke(app, ["diff", *both, "--output", str(file)]).exit_code for _ in "12"
    ]
    assert codes == [0, 2]
    assert "Łódź".encode() in file.read_bytes()


def test_the_proj_and_gdal_files_of_another_program(folder):
    other = folder.write("postgis/proj.db", b"").parent
    with contextlib.closing(sqlite3.connect(other / "proj.db")) as database:
        database.execute("create table metadata (key, value)")
    steps = "routines: [{id: d, routine: density, points: calls, bandwidth: 300 m}]\n"
    steps += "grid: {columns: 4}\noutputs: {vector: [gpkg, mif], raster: [tif, polygons]}"
    expected = files_in(folder.run(steps, HEAD.replace("local, units: m", "EPSG:32617")).output)
    shutil.rmtree(folder.output)
    variables = dict.fromkeys(("PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), str(other))
    crimeflow("run", folder.file, "--force", **variables)
    assert files_in(folder.output) == expected


def test_a_project_folder_that_cannot_hold_the_cache(folder, caplog):
    folder.write(".crimeflow", "Not even root can make a folder here.")
    assert not folder.run(MODE).steps["one"].cached
    assert (folder.output / "one/locations.csv").is_file()
    assert "CRIMEFLOW_CACHE" in caplog.text


def test_a_moved_cache_leaves_the_project_folder_alone(folder, tmp_path_factory, monkeypatch):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    monkeypatch.setenv("CRIMEFLOW_CACHE", str(elsewhere / "cache"))
    folder.project(MODE + NO_REPORT)
    before = files_in(folder.path)
    assert [folder.run(output=elsewhere / "out").steps["one"].cached for _ in "12"] == [False, True]
    assert all(step.cached for step in runner.plan(folder.file))
    assert files_in(folder.path) == before
    # Verifying must not trust the cache, wherever that is.
    shutil.rmtree(elsewhere / "cache")
    assert runner.verify(folder.file, output=elsewhere / "out") == []
    assert not (elsewhere / "cache").exists()


def test_loops_compile_with_nowhere_to_keep_them():
    from crimeflow.routines.model.compiled import compiled

    # numba finds no place for a function that has no file, as for one in a read-only folder.
    assert compiled(eval("lambda x: x + 1"))(1) == 2


def test_compiled_code_is_kept_until_anything_in_it_changes(folder, monkeypatch):
    head = "from crimeflow.routines.model.compiled import compiled\n"
    inner = head + "@compiled\ndef inner(x):\n    return x + {}\n"
    outer = head + "import sizes\nfrom inner import inner\nfrom sizes import A\n"
    outer += "@compiled\ndef outer(x):\n    return inner(x) * A + sizes.B[0]\n"
    sizes = "import numpy\nA, B = {}, numpy.array([{}])"
    monkeypatch.syspath_prepend(folder.path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(folder.path / "kept"))

    def answer_and_whether_cached(**sources):
        for name, source in sources.items():
            folder.write(f"{name}.py", source)
        importlib.invalidate_caches()
        function = importlib.import_module("outer").outer
        answer = function(1)
        for name in ("inner", "outer", "sizes"):
            del sys.modules[name]
        return answer, bool(function.stats.cache_hits)

    first = {"inner": inner.format(1), "outer": outer, "sizes": sizes.format(10, 0)}
    assert answer_and_whether_cached(**first) == (20, False)
    assert answer_and_whether_cached() == (20, True)
    files = files_in(folder.path / "kept").keys()
    assert answer_and_whether_cached(inner="\n" + inner.format(2)) == (30, False)
    assert answer_and_whether_cached(sizes=sizes.format(100, 0)) == (300, False)
    assert answer_and_whether_cached(sizes=sizes.format(100, 7)) == (307, False)
    assert files_in(folder.path / "kept").keys() == files
    for pattern in ("*.nbi", "*.nbc"):
        for path in (folder.path / "kept").rglob(pattern):
            path.write_bytes(b"")
        assert [answer_and_whether_cached() for _ in "12"] == [(307, False), (307, True)]


@pytest.mark.parametrize("ends", [("\n", "\r\n"), ("\r\n", "\n")])
def test_verify_says_when_only_line_ends_differ(folder, ends):
    folder.write("calls.csv", CALLS.replace("\n", ends[0]))
    folder.run("report: {formats: [md]}", report=True)
    folder.write("calls.csv", CALLS.replace("\n", ends[1]))
    (found,) = runner.verify(folder.file)
    assert found.name == "calls: calls.csv"
    assert found.change.startswith("only the line ends differ")
    folder.write("calls.csv", MORE.replace("\n", ends[1]))
    assert runner.verify(folder.file)[0].change == "changed"


def test_verify_says_so_of_an_output_too(folder):
    table = folder.run(MODE).output / "one/locations.csv"
    table.write_bytes(table.read_bytes().replace(b"\n", b"\r\n"))
    (found,) = runner.verify(folder.file)
    assert (found.name, found.change[:25]) == ("one/locations.csv", "only the line ends differ")


def test_what_an_older_manifest_lacks_is_no_difference(folder):
    path = folder.run(MODE).output / "manifest.json"
    manifest = json.loads(path.read_bytes())
    manifest.pop("transformations", None)
    del manifest["study"]["area_units"]
    path.write_bytes(json.dumps(manifest).encode())
    assert runner.verify(folder.file) == []


def test_every_library_has_a_lower_bound_and_is_in_the_cache_key():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    assert all(">=" in requirement for requirement in needed)
    names = {requirement.partition(">=")[0] for requirement in needed}
    pinned = {line.partition("==")[0] for line in pinned_versions().splitlines()}
    assert names - pinned == {"filelock", "loky", "rich", "typer"}
    # These count only for the documents and languages that use them.
    some = {"babel", "fonttools", "python-docx", "typst", "XlsxWriter"}
    assert (names & pinned) - set(versions()) == some


def test_a_starters_ci_is_pinned_and_warns(tmp_path):
    runner.init(tmp_path)
    pins = (tmp_path / "crimeflow-versions.txt").read_text("utf-8").splitlines()
    assert f"pyproj=={pyproj.__version__}" in pins
    for name in (".github/workflows/report.yml", ".gitlab-ci.yml"):
        text = (tmp_path / name).read_text("utf-8")
        assert re.search(rf"python\S* ?\"?3\.{sys.version_info.minor}\b", text)
        assert all(part in text for part in ("-c crimeflow-versions.txt", "CRIME_DB", "PRIVATE"))


def test_the_manual_binds_every_dask_port():
    commands = re.findall(r"^    dask .*", (ROOT / "docs/cluster.md").read_text("utf-8"), re.M)
    assert len(commands) == 2
    assert all("--host " in line and "--dashboard-address 127.0.0.1:0" in line for line in commands)


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^    (.*bin/pytest)$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert command.startswith("python3 -m venv ")
    assert command in (ROOT / ".ci/run").read_text("utf-8").splitlines()
