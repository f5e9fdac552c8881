import pickle
import re
import runpy
import subprocess
import sys
from datetime import date

import pytest
from babel.messages.pofile import read_po

from crimeflow import runner
from crimeflow.routines.model.contract.results import CHANGE, Value
from crimeflow.routines.model.text.arguments import (
    Count,
    Listed,
    Name,
    Number,
    PValue,
    Share,
    Unit,
    Weekday,
    names,
)
from crimeflow.routines.model.text.messages import ENGLISH, say
from crimeflow.routines.model.text.periods import Period
from crimeflow.routines.model.text.terms import row_origin, shown_cell, term, unit_in_words
from crimeflow.routines.model.text.units import Length, unit_for_reading
from crimeflow.runner.problems import ProjectError
from crimeflow.runner.project.catalogues import TRANSLATIONS_FOLDER, fault_of, read_catalogue
from crimeflow.runner.project.model import ReportSettings
from crimeflow.runner.report.content.document import Column, ShownTable
from crimeflow.runner.report.wording.formatting import table_view
from crimeflow.runner.report.wording.language import language_of
from helpers import CALLS, ROOT, files_in

STEPS = """
routines:
  - {id: march, routine: select, points: calls, period: 2024-03, by: kind}
  - {id: areas, title: My event zone, routine: aggregate, points: march, zones: beats}
"""


def language(code="en", **settings):
    return language_of(ReportSettings(language=code, **settings))


def plain(text):
    return re.sub("[\xa0\u202f]", " ", text)


def events(n):
    return say("{n:# event|# events}", n=Count(n))


@pytest.fixture(scope="module")
def templates():
    return runpy.run_path(str(ROOT / "scripts/translations.py"))["templates"]()


def test_templates_are_found_in_calls_choices_and_docstrings(templates):
    assert {"Summary", "Is a file missing?", "{low} to {high}[ {unit}]"} <= templates.keys()
    assert templates["Keep the events that meet every condition."] == "select"


@pytest.mark.parametrize("code", ["es", "fr"])
def test_every_sentence_has_a_sound_translation(code, templates):
    catalogue = read_catalogue(TRANSLATIONS_FOLDER / f"{code}.po")
    how = "run python scripts/translations.py, and translate what it adds"
    assert sorted(templates.keys() ^ catalogue.keys()) == [], how
    assert [text for text in catalogue if fault_of(text, catalogue[text])] == []


def test_the_blank_catalogue_is_current(templates):
    with (TRANSLATIONS_FOLDER / "crimeflow.pot").open("rb") as file:
        assert {entry.id for entry in read_po(file) if entry.id} == templates.keys()


def test_french_has_its_own_spaces_and_apostrophes():
    for text in read_catalogue(TRANSLATIONS_FOLDER / "fr.po").values():
        prose = re.sub(r"(?<!\w)'[^']*'|\{\w+(!c)?:?|weights: .*}}|\d:\d", "", text)
        assert not re.search(r"(?<!\xa0)[:;?»]|«(?!\xa0)|\w'\w", prose), text


@pytest.mark.parametrize(
    ("argument", "spanish", "french"),
    [
        (Count(12345), "12.345", "12 345"),
        (Number(1234.56, "events/km2", 6), "1.234,56 hechos por km²", "1 234,56 faits par km²"),
        (Share(0.0712), "7,1 %", "7,1 %"),
        (Share(0.9999), "más del 99 %", "plus de 99 %"),
        (PValue(1e-9), "p < 0,001", "p < 0,001"),
        (Length(1.5, "km"), "1,5 km", "1,5 km"),
        (date(2019, 8, 1), "1 de agosto de 2019", "1er août 2019"),
        (Period.parse("2019-07"), "julio de 2019", "juillet 2019"),
        (Period.parse("2018..2019"), "2018 – 2019", "2018 – 2019"),
        (Weekday(5), "los sábados", "le samedi"),
        (names(["Centro", "Isla"]), "Centro e Isla", "Centro et Isla"),
        (names("ABCDE", "or", 2), "A, B o 3 más", "A, B ou 3 autres"),
        (
            row_origin("line 1.csv", "line", 1234),
            "line 1.csv, línea 1234",
            "line 1.csv, ligne 1234",
        ),
        (
            say("{low}–{high}[ {unit}]", low=Number(500), high=Number(1000), unit=Unit("m")),
            "500–1.000 m",
            "500–1 000 m",
        ),
        (term("Feb"), "feb", "févr."),
        (Unit(say("mean {column}", column=Name("zones"))), "media de zones", "moyenne de zones"),
        (events(0), "0 hechos", "0 fait"),
        (events(1), "1 hecho", "1 fait"),
        (events(2), "2 hechos", "2 faits"),
        (events(None), "algunos hechos", "quelques faits"),
    ],
)
def test_arguments_follow_the_locale(argument, spanish, french):
    assert [plain(language(code).argument(argument)) for code in ("es", "fr")] == [spanish, french]


def test_a_country_keeps_its_own_signs():
    assert language("es_MX").words(events(12345)) == "12,345 hechos"
    assert language("en-US").argument(date(2019, 7, 14)) == "July 14, 2019"


@pytest.mark.parametrize(
    ("period", "spanish", "french"),
    [
        ("2019-07", "en julio de 2019", "en juillet 2019"),
        ("2019-07-14", "el 14 de julio de 2019", "le 14 juillet 2019"),
        (
            "2018-08..2019-07",
            "en el periodo de agosto de 2018 a julio de 2019",
            "pendant la période d’août 2018 à juillet 2019",
        ),
    ],
)
def test_a_period_suits_its_preposition(period, spanish, french):
    phrase = say("in {period}", period=Period.parse(period))
    assert [language(code).words(phrase) for code in ("es", "fr")] == [spanish, french]


def test_a_rough_share_takes_no_article():
    text = say("That is {share} of the {events}.", share=Share(0.999), events=events(2000))
    assert plain(language("es").words(text)) == "Es más del 99 % de los 2.000 hechos."


def test_small_areas_get_no_more_digits_by_lining_up():
    areas = [(0.033313, 0.000512), (0.35612, 0.033313)]
    columns = [Column("", list(map(Value, column))) for column in areas]
    rows = table_view(ShownTable("", columns), language("en")).rows
    assert rows == [["0.0333", "0.3561"], ["0.000512", "0.0333"]]


def test_cells_are_rounded_as_in_english():
    columns = [
        Column("", [Value(1234.5), Value(2.25)]),
        Column("", [Value(-0.123, CHANGE, flag="down"), Value(None)]),
        Column("", [Value(shown_cell("new", name)) for name in ("class", "group")]),
    ]
    rows = table_view(ShownTable("", columns), language("es")).rows
    assert [[*map(plain, row)] for row in rows] == [
        ["1.234", "▼ −12 %", "nuevo"],
        ["2,25", "n/d", "new"],
    ]


@pytest.mark.parametrize(
    "unit", ["weighted events/km2/day", "natural log of events per 1,000 a/b", "mean size", "ha"]
)
def test_units_read_the_same_in_english(unit):
    assert ENGLISH.argument(unit_in_words(unit)) == unit_for_reading(unit)


def test_own_words_keep_capitals_and_articles_and_leave_names_alone():
    own = language(words={"event": "call for service", "zone": "area"})
    text = say("Events in a zone: {events} in {zone}.", events=events(2), zone=Name("event zone"))
    assert own.words(text) == "Calls for service in an area: 2 calls for service in event zone."
    assert (
        own.words(say("A {zone} in {place}", zone=say("zone"), place=Name("A"))) == "An area in A"
    )
    assert own.argument(Unit("events/km2")) == "calls for service per km²"
    assert own.words(say("the UTM zone of the study area")) == "the UTM zone of the study area"


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("robbery", "A robbery, robberies"),
        ("incident", "An incident, incidents"),
        ("use of force", "A use of force, uses of force"),
        ("MVT case", "An MVT case, MVT cases"),
        ("crash", "A crash, crashes"),
        ({"one": "knife", "many": "knives"}, "A knife, knives"),
    ],
)
def test_english_articles_and_plurals(word, expected):
    assert language(words={"event": word}).words(say("An event, events")) == expected


def test_own_words_in_spanish_and_french():
    title = say("Zones with the most {what}", what=say("events"))
    spanish = language("es", words={"event": "crimen", "zone": "cantón"})
    french = language("fr", words={"event": "incident", "zone": "arrondissement"})
    assert spanish.words(title) == "Cantones con más crímenes"
    assert french.words(title) == "Arrondissements comptant le plus d’incidents"
    assert french.words(say("in {zone}", zone=Name("5"))) == "dans l’arrondissement 5"


def test_the_key_follows_the_wording_and_a_language_pickles(tmp_path):
    own = tmp_path / "own.po"
    kinds = [ENGLISH, language("es"), language("es_MX"), language("es", words={"zone": "barrio"})]
    for text in ("Uno", "Dos"):
        own.write_text(f'msgid "Summary"\nmsgstr "{text}"\n')
        kinds.append(language("es", translations=str(own)))
    assert len({kind.key for kind in kinds}) == len(kinds)
    copy = pickle.loads(pickle.dumps(kinds[-1]))
    assert (copy.key, copy.words(say("Summary"))) == (kinds[-1].key, "Dos")


def test_a_new_language_has_its_own_plurals_and_falls_back_to_english(tmp_path):
    (own := tmp_path / "pl.po").write_text(
        'msgid "{n:# event|# events}"\n'
        'msgstr "{n:one=# czyn|few=# czyny|many=# czynów|other=# czynu}"\n',
        "utf-8-sig",
    )
    polish = language("pl", translations=str(own))
    counts = Listed(map(events, (1, 22, 5, 1.5)))
    assert polish.argument(counts) == "1 czyn, 22 czyny, 5 czynów i 1,5 czynu"
    assert polish.words(say("Summary")) == "Summary"


def test_only_the_report_is_translated(folder):
    folder.write("calls.csv", CALLS.replace("Assault", "Monday"))
    folder.write("po/own.po", 'msgid "Results"\nmsgstr "Hallazgos"\n')
    folder.run(STEPS, report=True)
    english = files_in(folder.output)
    keys = "report: {language: es, words: {event: delito}, translations: po/own.po}"
    folder.run(STEPS + keys, report=True)
    spanish = files_in(folder.output)
    text = spanish["report.md"].decode()
    for expected in (
        *("# Informe de criminalidad", "Hallazgos", "Hubo 4 delitos en marzo de 2024."),
        *("My event zone", "| Monday |", "Cuenta los delitos en polígonos"),
    ):
        assert expected in text
    assert b'<html lang="es">' in spanish["report.html"]
    changed = {name for name in english if english[name] != spanish[name]}
    assert {name.partition("/")[0] for name in changed} == {
        *("report.md", "report.html", "summary.json", "manifest.json", "figures")
    }
    assert str(folder.path).encode() not in spanish["manifest.json"]


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ('msgid "in {zone}"\nmsgstr "en {zona}"', 1, "The English has no {zona}."),
        ('\nmsgid "in {zone}"\nmsgstr "en"', 2, "The translation lacks {zone}."),
        ('msgid "in {zone}"\nmsgstr "en {zone"', 1, "has no partner"),
        ('msgid "a[ {b}]"\nmsgstr "a {b}"', 1, "[clauses]"),
        ('msgid "{n:# a|# b}"\nmsgstr "{n:a|b}"', 1, "does not show the number"),
        ('msgid "{n:# a|# b}"\nmsgstr "{n:# a}"', 1, "a form for one"),
        ('msgid "{n:# a|# b}"\nmsgstr "{n:uno=# a|other=# b}"', 1, "one=, two="),
        ('msgid "Summary"\nmsgstr "Resumen', 2, "no line of a .po file"),
        ('msgstr "Resumen"', 1, "Each msgid needs one msgstr"),
        ('msgid "Page"\nmsgstr "Página"'.encode("cp1252"), 2, "not UTF-8"),
    ],
)
def test_a_broken_catalogue_is_an_error_at_its_line(folder, content, line, cause):
    folder.write("own.po", content)
    with pytest.raises(ProjectError) as raised:
        runner.check(folder.project("report: {language: es, translations: own.po}"))
    (problem,) = raised.value.problems
    assert cause in problem.cause
    assert (problem.place.file.name, problem.place.line) == ("own.po", line)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("language: Spanish", "is not the code of a language"),
        ("language: de", "There is no translation into 'de'."),
        ("translations: lost.po", "There is no file 'lost.po'."),
        ("language: de, translations: own.po, words: {event: Tat}", "plurals are unknown"),
        ("words: {event: 'a|b'}", "cannot be a word"),
    ],
)
def test_bad_keys_are_errors(folder, keys, cause):
    folder.write("own.po", "")
    with pytest.raises(ProjectError) as raised:
        runner.check(folder.project(f"report: {{{keys}}}"))
    (problem,) = raised.value.problems
    assert cause in problem.cause


def test_english_needs_no_babel():
    script = (
        "import sys; from crimeflow.runner.report.wording.language import *; "
        "language_of(ReportSettings(words={'event': 'crime'})); print('babel' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"False"
