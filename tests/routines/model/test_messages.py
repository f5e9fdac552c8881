import ast
import json
import pickle
import string
from datetime import date, time

import pytest

from crimeflow.routines import Cell, Count, Length, Name, Number, Part, advise, say
from crimeflow.routines.model.text.arguments import Listed, PValue, Weekday
from crimeflow.routines.model.text.messages import ENGLISH, Language
from crimeflow.routines.model.text.periods import Period
from crimeflow.runner.planning.codec import decode, encode
from helpers import ROOT

EVERY_KIND = say(
    "{when!c}: {n:# event|# events}, {share} {list}, {far}, {area}, {p}, {day} {clock}, {days}.",
    when=say("in {period}", period=Period.parse("2019-07")),
    n=Count(1200),
    share=Part(1, 8),
    list=Listed([Name("a"), Cell("b"), "c"], "or"),
    far=Length(500, "m"),
    area=Number(0.3649, "km2", 2),
    p=PValue(0.0004),
    day=date(2019, 7, 4),
    clock=time(22, 59),
    days=Weekday(5),
).advised("Set {key}.", key=Name("unique_by"))


def test_each_kind_of_argument_is_worded():
    assert EVERY_KIND == (
        "In July 2019: 1,200 events, 12% a, b or c, 500 m, 0.36 km², p < 0.001, 4 July 2019 22:59, "
        "Saturdays. Set unique_by."
    )
    assert ENGLISH.words(EVERY_KIND, advice=False).endswith("Saturdays.")


@pytest.mark.parametrize(
    ("n", "words"), [(0, "none is"), (1, "1 is"), (2, "2 are"), (None, "some are")]
)
def test_plurals(n, words):
    assert say("{n:none is|# is|# are}", n=Count(n)) == words


def test_signs_in_an_argument_are_not_read_as_a_template():
    name = "[{n}] # | {"
    assert say("[{a} ]{n:# x|# y}[ {b}]", a=Name(name), n=Count(2), b=None) == f"{name} 2 y"


def test_an_argument_of_no_kind_is_refused():
    with pytest.raises(TypeError, match="such as a Count"):
        say("There are {n}.", n=3)


@pytest.mark.parametrize(
    "copied", [lambda m: decode(encode(m)), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_the_cache_and_the_cluster_keep_the_parts_and_not_the_words(copied):
    assert copied(EVERY_KIND).parts == EVERY_KIND.parts
    assert copied(advise("Look.")).audience == "analyst"
    assert b"July" not in b"".join(encode(EVERY_KIND).values())


def test_programs_still_get_strings():
    assert json.loads(json.dumps([EVERY_KIND])) == [" ".join([EVERY_KIND])]


def test_another_language_can_reorder_a_sentence():
    class Backwards(Language):
        def translated(self, template):
            return {"{n} in {zone}.": "{zone}: {n}.", "the west": "l'ouest"}[template]

    assert (
        Backwards().words(say("{n} in {zone}.", n=Count(3), zone=say("the west"))) == "l'ouest: 3."
    )


def test_every_template_is_a_literal_whose_places_are_its_arguments():
    """Otherwise it could not be listed for a translator, or would fail only when it is needed."""
    calls = [
        (file.name, node)
        for package in ("routines", "runner")
        for file in (ROOT / package).rglob("*.py")
        if file.name != "messages.py"
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func).rpartition(".")[2] in ("say", "advise", "advised")
    ]
    assert len(calls) > 300
    for file, node in calls:
        assert isinstance(node.args[0], ast.Constant), (file, node.lineno)
        places = {name for _, name, _, _ in string.Formatter().parse(node.args[0].value) if name}
        given = {keyword.arg for keyword in node.keywords}
        assert places == given or None in given, (file, node.lineno)
