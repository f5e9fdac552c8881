"""The vocabulary that routines write as data: classes, verdicts and simple units.

Files hold these words in English, and this module looks up the message for each. A phrase made of
parts is not looked up: its routine gives a message as the unit, or in `Table.wording`.
"""

from .arguments import Cell, Name
from .messages import Message, say
from .periods import MONTHS, WEEKDAYS
from .units import unit_for_reading

CALENDAR = (*WEEKDAYS, *MONTHS, *(name[:3] for name in (*WEEKDAYS, *MONTHS)))
# Only routines fill the columns of these names. Any other can hold the user's own text.
_OWN_COLUMNS = ("class", "direction", "distance", "month", "verdict", "weekday")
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
    *(say("uniform"), say("exponential"), say("poisson"), say("binomial")),
    *(say("discrete triangular"), say("discrete epanechnikov")),
    *(Message(name, {}) for name in CALENDAR),
)
_UNITS = (
    *(say("event"), say("events"), say("weighted events"), say("points"), say("rows")),
    *(say("cell"), say("cells"), say("day"), say("days"), say("hours"), say("weeks")),
    *(say("month"), say("months"), say("week"), say("year"), say("years")),
    *(say("degrees"), say("degrees of arc"), say("probability"), say("p-value")),
    *(say("relative risk"), say("ratio"), say("zone"), say("zones")),
)
_BY_TEXT = {str(message): message for message in _TERMS}
_UNIT_BY_TEXT = {str(message): message for message in _UNITS}


def term(text: str) -> str:
    """Give the message for a word that a routine wrote. An unknown one stays as it is."""
    return _BY_TEXT.get(text, text)


def shown_cell(text: str, column: str) -> str:
    """Make a message of a table's cell, unless it can be the user's own text.

    >>> [type(shown_cell("new", column)).__name__ for column in ("class", "group")]
    ['Message', 'str']
    """
    return term(text) if column in _OWN_COLUMNS or text in _STAND_INS else text


def unit_in_words(unit: str) -> Message | Name:
    """Give the message for a unit, in which a slash stands for "per".

    >>> unit_in_words("events/km2/day")
    'events per km² per day'
    """
    if isinstance(unit, Message):
        return unit
    above, slash, below = unit.rpartition("/")
    if slash:
        return say("{unit} per {other}", unit=unit_in_words(above), other=unit_in_words(below))
    return _UNIT_BY_TEXT.get(unit) or Name(unit_for_reading(unit))


def row_origin(file: str | None, counted_as: str, number: int) -> Message:
    """Say where a row was read, as in "crimes.csv line 12". No public report shows it."""
    return say(
        "[{file} ]{row} {number}",
        file=Cell(file) if file else None,
        row=term(counted_as),
        number=Cell(str(number)),
    )
