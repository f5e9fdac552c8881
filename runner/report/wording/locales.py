"""Numbers, dates, lists and plurals as a locale writes them, through Babel."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Literal

import babel
from babel import Locale, dates, lists, numbers

from ....routines.model.text.arguments import CellNumber, Listed, Name, Number, Weekday
from ....routines.model.text.messages import Argument, Message, say
from ....routines.model.text.periods import MONTHS, WEEKDAYS, Period
from ....routines.model.text.units import Length
from .language import Reworded, joined

_NUMERAL = re.compile(r"(\d+(?:,\d{3})*(?:\.(\d+))?)(%?)")
_WEEKDAY_PLURALS = (
    *(say("Mondays"), say("Tuesdays"), say("Wednesdays"), say("Thursdays")),
    *(say("Fridays"), say("Saturdays"), say("Sundays")),
)


class Localised(Reworded):
    def __init__(self, code: str, catalogue: Mapping[str, str], nouns: Mapping[str, str]) -> None:
        self._name = str(Locale.parse(code.replace("-", "_")))
        with_calendar = self._calendar_names() | dict(catalogue)
        super().__init__(self._name.replace("_", "-"), with_calendar, nouns)
        self.before_colon = "\N{NO-BREAK SPACE}" if self._base == "fr" else ""
        self.key += f" {babel.__version__}"

    def _calendar_names(self) -> dict[str, str]:
        """Map the English names of weekdays and months, full and short, to the locale's."""
        days, months = (names["stand-alone"] for names in (self._locale.days, self._locale.months))
        return {
            name[:length]: names[width][number]
            for width, length in (("abbreviated", 3), ("wide", None))
            for english, names, first in ((WEEKDAYS, days, 0), (MONTHS, months, 1))
            for number, name in enumerate(english, start=first)
        }

    @property
    def _locale(self) -> Locale:
        return Locale.parse(self._name)

    def numerals(self, text: str) -> str:
        """Rewrite each English figure or percentage in a text with the locale's signs."""
        locale = self._locale

        def written(found: re.Match[str]) -> str:
            figure, decimals, percent_sign = found.groups()
            if not figure.isdigit():
                whole = locale.decimal_formats[None].pattern.partition(".")[0]
                pattern = f"{whole}.{'0' * len(decimals)}" if decimals else whole
                amount, grouped = Decimal(figure.replace(",", "")), "," in figure
                figure = numbers.format_decimal(amount, pattern, locale, group_separator=grouped)
            if not percent_sign:
                return str(figure)
            percent = locale.percent_formats[None]
            return f"{percent.prefix[0]}{figure}{percent.suffix[0]}"

        return _NUMERAL.sub(written, text)

    def plural_category(self, amount: float) -> str:
        return self._locale.plural_form(amount)

    def append_argument(self, before: str, text: str, argument: Argument) -> str:
        """Add an argument's `text` to a sentence, and adapt the word before it or a period."""
        if self._base == "en":
            return super().append_argument(before, text, argument)
        if isinstance(argument, Period) and re.search(r"[^\W\d] $", before):
            phrase = self._after_a_word(argument)
            text = self.words(phrase) if phrase and phrase.template in self._catalogue else text
        return joined(before, text, self._base)

    def argument(self, argument: Argument) -> str:
        match argument:
            case Period():
                return " – ".join(dict.fromkeys(self._ends(argument)))
            case date():
                day = dates.format_date(argument, "long", self._locale)
                return re.sub("^1 ", "1er ", day) if self._base == "fr" else day
            case time():
                moment = datetime.combine(date(2000, 1, 1), argument)
                return dates.format_skeleton("Hm", moment, locale=self._locale)
            case CellNumber():
                return self.numerals(argument.text)
            case Weekday():
                return self.words(_WEEKDAY_PLURALS[argument.day])
            case Length() | Number():
                text = super().argument(argument)
                return re.sub(r"(?<=\d) ", "\N{NO-BREAK SPACE}", text, count=1)
            case Listed(joiner="and" | "or"):
                return self._listed(argument)
            case Listed(joiner="semicolon") if self._base == "fr":
                return "\N{NO-BREAK SPACE}; ".join(map(self.argument, argument.items))
        return super().argument(argument)

    def _listed(self, listed: Listed) -> str:
        words = [self.argument(item) for item in listed.items]
        if len(words) > listed.most + 1:
            rest = say("{n} more", n=Number(len(words) - listed.most))
            words = [*words[: listed.most], self.words(rest)]
        if len(words) < 2:
            return "".join(words)
        # The last item is joined apart, since its first sound can change the conjunction.
        style: Literal["or", "standard"] = "or" if listed.joiner == "or" else "standard"
        text = lists.format_list([*words[:-1], "\0"], style, self._locale)
        before, _, after = text.rpartition("\0")
        return joined(before, words[-1], self._base) + after

    def _ends(self, period: Period) -> list[str]:
        """Write a period's first and last moment, day, month or year, as coarsely as it allows."""
        if period.resolution == "time":
            moments = (period.start, period.stop)
            return [f"{self.argument(t.date())} {self.argument(t.time())}" for t in moments]
        ends = (period.start, period.stop - timedelta(days=1))
        if period.resolution == "day":
            return [self.argument(end.date()) for end in ends]
        return [self._month(end) if period.resolution == "month" else str(end.year) for end in ends]

    def _month(self, day: datetime) -> str:
        if "yMMMM" in self._locale.datetime_skeletons:
            return dates.format_skeleton("yMMMM", day, locale=self._locale)
        return dates.format_date(day, "LLLL y", self._locale)

    def _after_a_word(self, period: Period) -> Message | None:
        """Give a period as it follows a preposition, where its bare dates would not do."""
        first, last = map(Name, self._ends(period))
        whole_months = period.resolution in ("month", "year")
        if first == last:
            return None if whole_months else say("the day {day}", day=first)
        if whole_months:
            return say("the months from {first} to {last}", first=first, last=last)
        return say("the days from {first} to {last}", first=first, last=last)
