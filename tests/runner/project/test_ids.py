import pytest

from crimeflow import runner
from crimeflow.runner.project.ids import slug
from helpers import NO_REPORT

EACH = """
routines:
  - foreach: {kind: [%s]}
    routines:
      - {id: $kind, routine: select, points: calls, where: {kind: $kind}}
      - {id: "${kind}_top", routine: mode, points: $kind}
"""


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Vol qualifié", "vol_qualifie"),
        ("Łódź", "łodz"),
        ("Trộm cắp", "trom_cap"),
        ("İstanbul Straße", "istanbul_strasse"),
        ("Разбой", "разбои"),
        ("Κλοπή", "κλοπη"),
        ("절도", "절도"),
    ],
)
def test_released_ids_stay(text, name):
    assert slug(text) == name


@pytest.mark.parametrize(
    "kinds", [("ガス", "カス"), ("चोरी", "चार"), ("ข้าว", "ข่าว"), ("má", "ma"), ("мои", "мой")]
)
def test_words_that_differ_by_a_mark_are_two_steps_and_two_reports(folder, kinds):
    rows = "".join(f"{n},1,2024-03-01,{kind}\n" for n, kind in enumerate((kinds[0], *kinds), 1))
    folder.write("calls.csv", "x,y,when,kind\n" + rows)
    steps = folder.run(EACH % ", ".join(kinds)).steps
    assert [len(steps[f"{kind}_top"].result.tables["locations"].frame) for kind in kinds] == [2, 1]
    folder.project("vars: {kind: a}\n" + NO_REPORT)
    batch = runner.run_each(folder.file, {"kind": kinds}, output=folder.path / "batch")
    assert tuple(output.name for output in batch.outputs) == kinds


def test_a_step_is_still_found_by_its_released_id(folder):
    steps = folder.run(EACH % "ガス" + "  - {id: more, routine: mode, points: カス}").steps
    assert list(steps) == ["ガス", "ガス_top", "more"]
