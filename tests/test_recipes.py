"""Every recipe of the manual runs as it is printed."""

import re

import pytest

from crimeflow import runner
from helpers import ROOT

INTRO, *RECIPES = (ROOT / "docs/recipes.md").read_text("utf-8").split("\n## ")


def block(text, kind):
    return "".join(re.findall(rf"```{kind}\n(.*?)```", text, re.DOTALL))


@pytest.fixture(scope="module")
def practice(tmp_path_factory):
    folder = runner.init(tmp_path_factory.mktemp("practice")).parent
    (folder / "base.yaml").write_text(block(INTRO, "yaml"), "utf-8")
    return folder


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda text: text.partition("\n")[0])
def test_a_recipe_gives_an_answer(practice, recipe):
    (practice / "schools.csv").write_text(block(recipe, "csv"), "utf-8")
    (practice / "question.yaml").write_text(block(recipe, "yaml"), "utf-8")
    summary = runner.run(practice / "question.yaml")
    for outcome in summary.steps.values():
        assert outcome.result.findings and not outcome.result.skipped
    assert list(summary.output.glob("report.*"))
