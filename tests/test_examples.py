import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from crimeflow import runner
from helpers import ROOT, amounts, files_in


def copy_of(example, target):
    ignore = shutil.ignore_patterns("output", ".crimeflow")
    return shutil.copytree(ROOT / "examples" / example, target, ignore=ignore)


@pytest.fixture(scope="module")
def toronto(tmp_path_factory):
    folder = copy_of("toronto", tmp_path_factory.mktemp("first") / "toronto")
    runner.run(folder / "project.yaml", jobs=1)
    return folder


def test_toronto_counts_match_the_raw_file(toronto):
    raw = pd.read_csv(toronto / "data/crimes.csv.gz")
    july = raw[raw["date"].str.startswith("2019-07")]
    output = toronto / "output/2019-07"
    groups = pd.read_csv(output / "current/groups.csv").set_index("group")["count"]
    assert groups.to_dict() == july["offence"].value_counts().to_dict()
    assert pd.read_csv(output / "per_area/zones.csv")["count"].sum() == len(july)
    assert (
        pd.read_csv(output / "night_cells/zones.csv")["count"].sum()
        == (~july["hour"].between(4, 21)).sum()
    )
    repeats = pd.read_csv(output / "repeats/locations.csv")["count"]
    assert repeats.tolist() == july.value_counts(["lon", "lat"]).tolist()


def test_toronto_changes_match_the_raw_file_and_the_report_can_be_sent(toronto):
    raw = pd.read_csv(toronto / "data/crimes.csv.gz")
    output = toronto / "output/2019-07"
    table = pd.read_csv(output / "by_offence/year_to_date.csv").set_index("group").drop("(all)")
    for column, year in (("count", 2019), ("before", 2018)):
        rows = raw[raw["date"].between(f"{year}-01-01", f"{year}-07-31")]
        assert table[column].to_dict() == rows["offence"].value_counts().to_dict()
    assert (output / "report.html").stat().st_size < 5_000_000


def test_another_folder_locale_time_zone_and_jobs_give_the_same_bytes(toronto, tmp_path):
    folder = copy_of("toronto", tmp_path / "ünï code")
    (folder / "matplotlibrc").write_text(
        "font.size: 30\nsavefig.facecolor: red\n", encoding="utf-8"
    )
    elsewhere = {"TZ": "Pacific/Kiritimati", "LC_ALL": "tr_TR.ISO-8859-9", "PYTHONHASHSEED": "7"}
    elsewhere |= {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONWARNDEFAULTENCODING": "1"}
    elsewhere |= {"OPENBLAS_NUM_THREADS": "2"}
    command = [sys.executable, "-m", "crimeflow.runner", "run", "project.yaml", "--jobs", "4"]
    subprocess.run(
        [*command, "--output", "there"], cwd=folder, env=os.environ | elsewhere, check=True
    )
    first, second = files_in(toronto / "output/2019-07"), files_in(folder / "there")
    assert [name for name in first | second if first.get(name) != second.get(name)] == []


def test_editing_a_comment_recomputes_nothing(toronto):
    with (toronto / "project.yaml").open("a", encoding="utf-8") as file:
        file.write("# A new comment\n")
    script = (
        "import json, sys; from crimeflow import runner; s = runner.run('project.yaml');"
        "print(json.dumps([[o.cached for o in (s.inputs | s.steps).values()], list(sys.modules)]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=toronto, capture_output=True, check=True
    )
    cached, modules = json.loads(done.stdout)
    assert cached and all(cached)
    assert not {"matplotlib", "numba", "rasterio"} & set(modules)


def test_leeds_accounts_for_every_row_and_resident(tmp_path):
    folder = copy_of("leeds", tmp_path / "leeds")
    summary = runner.run(folder / "project.yaml")
    raw = pd.concat(map(pd.read_csv, (folder / "data").glob("*.csv.gz")))
    crimes = amounts(summary.inputs["crimes"].result)
    assert (crimes["rows_read"], crimes["rows_unplaced"]) == (
        len(raw),
        raw["Latitude"].isna().sum(),
    )
    assert amounts(summary.inputs["areas"].result)["polygons_repaired"] == 2
    first_page = (summary.output / "report.md").read_text("utf-8").partition("\n## ")[0]
    for said in ("Shoplifting: down", "the usual swings are unknown", "None is larger than"):
        assert said in first_page
    residents = pd.read_csv(folder / "data/population.csv")["population"].sum()
    assert amounts(summary.steps["burglary_risk"].result)["baseline_total"] == residents


def test_every_selector_of_the_kernel_study_is_usable_on_stacked_data(toronto):
    summary = runner.run(toronto / "kernel-study.yaml")
    for step, column, low, high in [
        ("in_space", "sigma", 0.1, 2),
        ("for_risk", "sigma", 0.3, 3),
        ("in_time", "days", 7, 90),
    ]:
        assert (
            summary.steps[step].result.tables["comparison"].frame[column].between(low, high).all()
        )


def test_mesa_keeps_every_crime_on_its_streets(tmp_path):
    folder = copy_of("mesa", tmp_path / "mesa")
    runner.run(folder / "project.yaml", jobs=1)
    tables = [folder / f"output/blocks/{name}.csv" for name in ("segments", "junctions")]
    assert sum(pd.read_csv(file)["count"].sum() for file in tables) == 287
