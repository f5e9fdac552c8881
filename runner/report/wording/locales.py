"""Numbers, dates, lists and plurals as a locale writes them, through Babel."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import babel
from babel import Locale, dates, lists, numbers

from ....routines.model.text.arguments import CellNumber, Listed, Name, Number, Weekday
from ....routines.model.text.messages import Argument, Message, say
from ....routines.model.text.periods import MONTHS, WEEKDAYS, Period
from ....routines.model.text.units import Length
from .own_words import Reworded, joined

_NUMERAL = re.compile(r"(\d+(?:,\d{3})*(?:\.(\d+))?)(%?)")
_EVERY = (
    *(say("Mondays"), say("Tuesdays"), say("Wednesdays"), say("Thursdays")),
    *(say("Fridays"), say("Saturdays"), say("Sundays")),
)


class Localised(Reworded):
    def __init__(self, code: str, catalogue: Mapping[str, str], nouns: Mapping[str, str]) -> None:
        self._name = str(Locale.parse(code.replace("-", "_")))
        super().__init__(self._name.replace("_", "-"), self._calendar() | dict(catalogue), nouns)
        self.before_colon = "\N{NO-BREAK SPACE}" if self._base == "fr" else ""

    @property
    def key(self) -> str:
        return f"{super().key} {babel.__version__}"

    def _calendar(self) -> dict[str, str]:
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
        locale = self._locale

        def written(found: re.Match[str]) -> str:
            figure = found[1]
            if not figure.isdigit():
                whole = locale.decimal_formats[None].pattern.partition(".")[0]
                pattern = f"{whole}.{'0' * len(found[2])}" if found[2] else whole
                amount, grouped = Decimal(figure.replace(",", "")), "," in figure
                figure = numbers.format_decimal(amount, pattern, locale, group_separator=grouped)
            if not found[3]:
                return figure
            percent = locale.percent_formats[None]
            return f"{percent.prefix[0]}{figure}{percent.suffix[0]}"

        return _NUMERAL.sub(written, text)

    def category(self, amount: float) -> str:
        return self._locale.plural_form(amount)

    def followed(self, before: str, text: str, argument: Argument) -> str:
        if self._base == "en":
            return super().followed(before, text, argument)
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
                return dates.format_skeleton(
                    "Hm", datetime.combine(date(2000, 1, 1), argument), locale=self._locale
                )
            case CellNumber():
                return self.numerals(argument.text)
            case Weekday():
                return self.words(_EVERY[argument.day])
            case Length() | Number():
                return re.sub(
                    r"(?<=\d) ", "\N{NO-BREAK SPACE}", super().argument(argument), count=1
                )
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
        text = lists.format_list(
            [*words[:-1], "\0"], "or" if listed.joiner == "or" else "standard", self._locale
        )
        before, _, after = text.rpartition("\0")
        return joined(before, words[-1], self._base) + after

    def _ends(self, period: Period) -> list[str]:
        start, stop = period.start, period.stop
        if start.time() != time() or stop.time() != time():
            return [f"{self.argument(t.date())} {self.argument(t.time())}" for t in (start, stop)]
        ends = (start, stop - timedelta(days=1))
        if start.day != 1 or stop.day != 1:
            return [self.argument(end.date()) for end in ends]
        if start.month != 1 or stop.month != 1:
            return [self._month(end) for end in ends]
        return [str(end.year) for end in ends]

    def _month(self, day: datetime) -> str:
        if "yMMMM" in self._locale.datetime_skeletons:
            return dates.format_skeleton("yMMMM", day, locale=self._locale)
        return dates.format_date(day, "LLLL y", self._locale)

    def _after_a_word(self, period: Period) -> Message | None:
        """Give a period as it follows a preposition, where its bare dates would not do."""
        first, last = map(Name, self._ends(period))
        whole_months = all(t.day == 1 and t.time() == time() for t in (period.start, period.stop))
        if first == last:
            return None if whole_months else say("the day {day}", day=first)
        if whole_months:
            return say("the months from {first} to {last}", first=first, last=last)
        return say("the days from {first} to {last}", first=first, last=last)
