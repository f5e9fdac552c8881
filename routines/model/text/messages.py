"""Messages: whole sentences as data, which a `Language` puts into words.

A template is English with named places:

    {name}             the argument; {name!c} starts it with a capital
    {n:# day|# days}   the form for one or for several, with # for the number; a third form, put
                       first, is for none
    [, at {place}]     a clause that is left out if an argument in it is None, or is not public

A translation can name the forms of its language instead: {n:one=# dzień|few=# dni|other=# dnia}.

No code searches, slices or joins the words of a message. What it needs is in `arguments`.
"""

import dataclasses
import re
import string
from collections.abc import Mapping
from datetime import date, time
from functools import cache
from typing import Any, Literal, Self, TypeAlias, TypeVar, cast

from . import phrases
from .arguments import (
    Cell,
    Coordinate,
    Count,
    Listed,
    Name,
    Number,
    Part,
    PValue,
    Share,
    Unit,
    Weekday,
)
from .periods import WEEKDAYS, Period, day_label
from .units import Length, unit_for_reading

Audience = Literal["reader", "analyst"]
# Plain text is an argument too, and counts as a `Cell`.
Argument: TypeAlias = (
    Count | Part | Number | Share | PValue | Unit | Name | Cell | Coordinate | Listed
) | (Weekday | Length | Period | date | time | str | None)

_Item = TypeVar("_Item")
CLAUSE = re.compile(r"\[([^\[\]]*\{[^\[\]]*)\]")
_SEPARATORS = {"space": " ", "comma": ", ", "semicolon": "; "}


class Message(str):
    """A template, its arguments, whom it is for, and any advice to the analyst that follows it.

    To Python it is also its English text, since findings and warnings are lists of strings there.
    """

    template: str
    arguments: dict[str, Argument]
    audience: Audience
    advice: "Message | None"

    def __new__(
        cls,
        template: str,
        arguments: Mapping[str, Argument],
        audience: Audience = "reader",
        advice: "Message | None" = None,
    ) -> Self:
        message = super().__new__(cls, ENGLISH.sentence(template, arguments, advice))
        message.template, message.arguments = template, dict(arguments)
        message.audience, message.advice = audience, advice
        return message

    @property
    def parts(self) -> tuple[Any, ...]:
        """The template, arguments, audience and advice, which are stored instead of the words."""
        return self.template, self.arguments, self.audience, self.advice

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Message, self.parts

    def advised(self, template: str, /, **arguments: Argument) -> "Message":
        """Follow this with a sentence for the analyst alone."""
        return Message(self.template, self.arguments, self.audience, advise(template, **arguments))


def say(template: str, /, **arguments: Argument) -> Message:
    """Make a sentence, title or label for the reader of the report.

    >>> say("There {n:was # event|were # events}[ in {zone}].", n=Count(1200), zone=None)
    'There were 1,200 events.'
    """
    return Message(template, arguments)


def advise(template: str, /, **arguments: Argument) -> Message:
    """Make a sentence for the analyst. It goes to the console, result.json and the appendix."""
    return Message(template, arguments, "analyst")


def is_for_reader(text: str) -> bool:
    return not isinstance(text, Message) or text.audience == "reader"


def required_arguments(template: str) -> frozenset[str]:
    """Name the places that stand in no optional clause."""
    return places(CLAUSE.sub("", template))


@cache
def places(template: str) -> frozenset[str]:
    """Give the names of a template's {places}."""
    return frozenset(name for _, name, _, _ in string.Formatter().parse(template) if name)


class Language:
    """English. Another language overrides `translated` and the writing of the arguments."""

    code = "en"
    key = "en"  # It tells this wording from any other, for the cache.
    before_colon = ""

    def translated(self, template: str) -> str:
        return template

    def words(self, text: str, advice: bool = True) -> str:
        """Word a message, with or without its advice. Plain text stays as it is."""
        if not isinstance(text, Message):
            return text
        return self.sentence(text.template, text.arguments, text.advice if advice else None)

    def worded(self, item: _Item) -> _Item:
        """Give a chart, table or list of texts with every message in it put into words."""
        found: Any = item
        if isinstance(item, str):
            found = self.words(item)
        elif isinstance(item, list | tuple):
            found = type(item)(map(self.worded, item))
        elif isinstance(item, dict):
            found = {key: self.worded(value) for key, value in item.items()}
        elif dataclasses.is_dataclass(item) and not isinstance(item, type):
            parts = {part.name: getattr(item, part.name) for part in dataclasses.fields(item)}
            found = dataclasses.replace(item, **self.worded(parts))
        return cast(_Item, found)

    def sentence(
        self, template: str, arguments: Mapping[str, Argument], advice: "Message | None" = None
    ) -> str:
        """Translate a template, drop the clauses that lack an argument, and fill in the rest."""

        def clause_or_nothing(found: re.Match[str]) -> str:
            return "" if any(arguments[name] is None for name in places(found[1])) else found[1]

        said = ""
        filled = CLAUSE.sub(clause_or_nothing, self.translated(template))
        for literal, name, forms, capital in string.Formatter().parse(filled):
            said += literal
            if name is not None:
                text = self.argument(given := arguments[name])
                if forms:
                    text = self._plural_form(forms.split("|"), given).replace("#", text)
                if capital:
                    text = text[:1].upper() + text[1:]
                said = self.append_argument(said, text, given)
        return said if advice is None else f"{said} {self.words(advice)}"

    def append_argument(self, before: str, text: str, argument: Argument) -> str:
        """Add an argument's `text` to a sentence. Some languages change the word before it."""
        return before + text

    def plural_category(self, amount: float) -> str:
        """Name the plural form that a number takes, as Unicode's CLDR does."""
        return "one" if amount == 1 else "other"

    def numerals(self, text: str) -> str:
        """Put the language's own signs into rounded English figures, such as 1,234.5 or 12%."""
        return text

    def unit(self, unit: str) -> str:
        return unit_for_reading(unit)

    def _plural_form(self, forms: list[str], argument: Argument) -> str:
        """Choose among the forms of {n:one|several} by the argument's amount."""
        if not isinstance(argument, Count | Number):
            if self is ENGLISH:
                raise TypeError(f"Only a Count or a Number has a plural, not {argument!r}.")
            # A translator cannot see which arguments are numbers.
            return forms[-1].removeprefix("other=")
        category = "other" if argument.amount is None else self.plural_category(argument.amount)
        if forms[-1].startswith("other="):
            named = dict(form.split("=", 1) for form in forms)
            if argument.amount == 0 and named.get("zero"):
                return named["zero"]
            return named.get(category, named["other"])
        if argument.amount == 0 and len(forms) == 3:
            return forms[0]
        return forms[-2 if category == "one" else -1]

    def _percent(self, share: float) -> str:
        if 0.995 <= share < 1:
            return self.sentence("over {share}", {"share": Share(0.99, 0)})
        if 0 < share < 0.001:
            return self.sentence("under {share}", {"share": Share(0.001, 1)})
        return self.numerals(phrases.percent(share))

    def argument(self, argument: Argument) -> str:
        """Write one argument as text, in the way that its kind calls for."""
        match argument:
            case str():
                return self.words(argument)
            case Name() | Cell():
                return argument.text
            case Count(amount=amount) if amount is not None:
                return self.numerals(phrases.number(amount))
            case Count():
                return self.sentence("some", {})
            case Number():
                figure = self.numerals(phrases.number(argument.amount, argument.digits))
                return f"{figure} {self.unit(argument.unit)}" if argument.unit else figure
            case Share() if argument.decimals is not None:
                return self.numerals(f"{argument.share:.{argument.decimals}%}")
            case Part() | Share():
                return self._percent(argument.share)
            case PValue(at_most=True):
                return self.sentence("p at most {p}", {"p": Number(argument.p, digits=2)})
            case PValue():
                figure = self.numerals(phrases.p_value(argument.p))
                return f"p = {figure}" if argument.p >= phrases.LEAST_P else f"p {figure}"
            case Unit():
                return self.unit(argument.unit)
            case Coordinate():
                return self.numerals(f"{argument.amount:.{argument.decimals}f}")
            case Length():
                return self.numerals(str(argument))
            case Period():
                return argument.label
            case date():
                return day_label(argument)
            case Weekday():
                return f"{WEEKDAYS[argument.day]}s"
            case time():
                return f"{argument.hour:02}:{argument.minute:02}"
            case Listed():
                items = map(self.argument, argument.items)
                if argument.joiner in _SEPARATORS:
                    return _SEPARATORS[argument.joiner].join(items)
                return phrases.listed(items, argument.joiner, argument.most)
        raise TypeError(f"Say what {argument!r} is, such as a Count, a Number or a Name.")


ENGLISH = Language()
