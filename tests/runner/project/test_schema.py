import jsonschema
import pytest
import yaml

from crimeflow import runner
from helpers import ROOT

PROJECTS = [*ROOT.glob("examples/*/*.yaml"), *ROOT.glob("configs/starter/*.yaml")]


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(runner.schema())
    return jsonschema.Draft202012Validator(runner.schema())


@pytest.mark.parametrize("file", PROJECTS, ids=lambda file: f"{file.parent.name}/{file.name}")
def test_the_shipped_projects_pass(validator, file):
    assert not list(validator.iter_errors(yaml.safe_load(file.read_bytes())))


@pytest.mark.parametrize(
    ("keys", "valid"),
    [
        ("routine: select, period: 2019, where: {a: 1, b: [x], c: {not: {min: 2}}}", True),
        ("routine: density, bandwidth: 1 km, kernel: $kernel", True),
        ("routine: density, bandwith: 1 km", False),
        ("routine: density, bandwidth: 1 km, kernel: round", False),
        ("routine: densty", False),
    ],
)
def test_steps_inside_a_foreach(validator, keys, valid):
    text = f"routines: [{{foreach: {{a: [1]}}, routines: [{{id: a, points: b, {keys}}}]}}]"
    assert validator.is_valid(yaml.safe_load(text)) == valid
