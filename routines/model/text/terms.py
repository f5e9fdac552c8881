"""Words that routines write as data: classes, verdicts and units.

Files hold them in English. These functions make messages of them for a report to show.
"""

import re

from .arguments import Cell, Name, Number, Origin, Unit
from .messages import Message, say
from .periods import MONTHS, WEEKDAYS
from .units import unit_for_reading

CALENDAR = (*WEEKDAYS, *MONTHS, *(name[:3] for name in (*WEEKDAYS, *MONTHS)))
# Only routines fill the columns of these names. Any other can hold the user's own text.
_OWN_COLUMNS = ("band", "class", "direction", "distance", "month", "verdict", "weekday")
_STAND_INS = (say("(all)"), say("(blank)"), say("(no zone)"), say("(no position)"))
_TERMS = (
    *_STAND_INS,
    *(say("up"), say("down"), say("not significant"), say("no neighbors"), say("withheld")),
    *(say("hot"), say("cold"), say("not hot"), say("same place"), say("not comparable")),
    *(say("count"), say("hour"), say("days")),
    *(say("high-high"), say("high-low"), say("low-high"), say("low-low")),
    *(say("new"), say("persistent"), say("intermittent"), say("faded")),
    *(say("North"), say("Northeast"), say("East"), say("Southeast")),
    *(say("South"), say("Southwest"), say("West"), say("Northwest")),
    *(say("line"), say("row"), say("feature"), say("record"), say("negative binomial")),
    *(say("normal"), say("quartic"), say("epanechnikov"), say("triangular")),
    *(
        say("uniform"),
        say("exponential"),
        say("poisson"),
        say("binomial"),
        say("discrete triangular"),
    ),
    say("discrete epanechnikov"),
    *(Message(name, {}) for name in CALENDAR),
)
_UNITS = (
    *(say("event"), say("events"), say("weighted events"), say("points"), say("rows")),
    *(say("baseline event"), say("baseline events"), say("zone"), say("zones")),
    *(say("cell"), say("cells"), say("day"), say("days"), say("hours"), say("weeks")),
    *(say("month"), say("months"), say("week"), say("year"), say("years")),
    *(say("degrees"), say("degrees of arc"), say("probability"), say("p-value")),
    *(say("relative risk"), say("ratio")),
)
_BY_TEXT = {str(message): message for message in _TERMS}
_UNIT_BY_TEXT = {str(message): message for message in _UNITS}
_FIGURE = r"\d[\d,]*(?:\.\d+)?"


def term(text: str) -> str:
    """Make a message of a word that a routine wrote. An unknown one stays as it is."""
    if band := re.fullmatch(rf"({_FIGURE})(–| to )({_FIGURE})(?: (\w+))?", text):
        low, high, unit = _figure(band[1]), _figure(band[3]), Unit(band[4]) if band[4] else None
        if band[2] == "–":
            return say("{low}–{high}[ {unit}]", low=low, high=high, unit=unit)
        return say("{low} to {high}[ {unit}]", low=low, high=high, unit=unit)
    return _BY_TEXT.get(text, text)


def shown_cell(text: str, column: str) -> str:
    """Make a message of a table's cell, unless it can be the user's own text.

    >>> [type(shown_cell("new", column)).__name__ for column in ("class", "group")]
    ['Message', 'str']
    """
    return term(text) if column in _OWN_COLUMNS or text in _STAND_INS else text


def unit_in_words(unit: str) -> Message | Name:
    """Make a message of a unit as files hold it.

    >>> unit_in_words("natural log of events per 1,000 baseline events")
    'natural log of events per 1,000 baseline events'
    """
    if unit.startswith(start := "natural log of "):
        return say("natural log of {unit}", unit=unit_in_words(unit.removeprefix(start)))
    if unit.startswith(start := "mean "):
        return say("mean {column}", column=Name(unit.removeprefix(start)))
    if unit.startswith(start := "variance of "):
        return say("variance of {column}", column=Name(unit.removeprefix(start)))
    if rate := re.fullmatch(rf"(.+?) per (?:({_FIGURE}) )?(.+)", unit):
        # Only the baseline's events are ours. Anything else is the name of a column.
        ours = rate[3] in ("baseline event", "baseline events")
        base = _UNIT_BY_TEXT[rate[3]] if ours else Name(unit_for_reading(rate[3]))
        if rate[2]:
            base = say("{n} {unit}", n=_figure(rate[2]), unit=base)
        return say("{unit} per {other}", unit=unit_in_words(rate[1]), other=base)
    if "/" in unit:
        above, _, below = unit.rpartition("/")
        return say("{unit} per {other}", unit=unit_in_words(above), other=unit_in_words(below))
    return _UNIT_BY_TEXT.get(unit) or Name(unit_for_reading(unit))


def origin_in_words(origin: Origin) -> Message | Origin:
    if not (found := re.fullmatch(r"(?:(.+) )?(line|row|feature|record) (\d+)", origin.text)):
        return origin
    file = Cell(found[1]) if found[1] else None
    return say("[{file} ]{row} {number}", file=file, row=term(found[2]), number=Cell(found[3]))


def _figure(text: str) -> Number:
    return Number(float(text.replace(",", "")), digits=12)
