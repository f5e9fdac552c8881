"""Rewriting the less usual spellings of dates and clock times as 2019-07-14 and 22:30."""

import re
import unicodedata
from datetime import datetime, timedelta
from functools import lru_cache

from ...project.input_model import DateOrder
from ..formats.sheet import SECONDS_PER_DAY, whole_seconds

# English, then Spanish, Portuguese, French, German, Italian and Dutch.
_MONTHS = (
    "january enero janeiro janvier januar gennaio januari",
    "february febrero fevereiro fevrier februar febbraio februari",
    "march marzo marco mars marz mrz maart mrt",
    "april abril avril aprile",
    "may mayo maio mai maggio mei",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto aout augustus",
    "september septiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember dicembre",
)
_GAP = r"(?:[-/., ]|de )*"
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?", r"(?P<month>[a-z]{3,10})"
_YEAR, _CLOCK = r"(?P<year>\d{4})", r"(?:(?:[t:]|,? +(?:at |- )?)(?P<clock>\d.*))?"
_WITH_MONTH_NAME = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_DAY}{_GAP}(?:of )?{_MONTH}{_GAP}(?P<year>\d{{4}}|\d\d){_CLOCK}",
        rf"{_MONTH}{_GAP}{_DAY}[-/., ]+{_YEAR}{_CLOCK}",
        rf"{_YEAR}{_GAP}{_MONTH}(?:{_GAP}{_DAY}{_CLOCK})?",
        rf"{_MONTH}{_GAP}{_YEAR}",
        rf"{_MONTH} +{_DAY} (?P<clock>\d\d:\d\d.*) {_YEAR}",
    )
]
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?[.,]* +")
# These name the local time that is written, so they add nothing.
_CLOCK_SUFFIX = re.compile(r" *(?:hrs?\.?|hours|uhr|[aecmp][sd]t|bst|ces?t|ae[sd]t|nz[sd]t)$")
_EXCEL_SERIAL = "[2-5][0-9]{4}"
_EXCEL_EPOCH, _UNIX_EPOCH = datetime(1899, 12, 30), datetime(1970, 1, 1)


@lru_cache(maxsize=1024)
def month_number(name: str) -> int | None:
    """Give the number of the only month whose name starts with these three letters or more."""
    start = unaccented(name).strip(". ")
    months = [n for n, names in enumerate(_MONTHS, start=1) if f" {start}" in f" {names}"]
    return months[0] if len(months) == 1 and len(start) >= 3 and start.isalpha() else None


def unaccented(text: str) -> str:
    """Give the text in lower case, with no accents and with single spaces."""
    letters = unicodedata.normalize("NFKD", text.lower())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def normalize_dates(texts: list[str], order: DateOrder | None) -> list[str]:
    """Respell a column's dates. Among Excel's days with fractions, a whole one is at 00:00."""
    if any(re.fullmatch(rf"{_EXCEL_SERIAL}\.[0-9]*[1-9][0-9]*", text) for text in texts):
        texts = [f"{text}.0" if re.fullmatch(_EXCEL_SERIAL, text) else text for text in texts]
    return [_normalize_date(text, order) for text in texts]


def _normalize_date(written: str, order: DateOrder | None) -> str:
    """Respell a date. The order of a numeric day and month is left for the column to settle.

    >>> _normalize_date("Sun, 14 Jul 2019 10:30 PM", None), _normalize_date("43660.9375", None)
    ('2019-7-14 10:30 pm', '2019-07-14 22:30:00')
    """
    text = _WEEKDAY.sub("", unaccented(written))
    text = re.sub(r"^(\d{4})年(\d\d?)月(\d\d?)日 ?", r"\1-\2-\3 ", text).strip()
    if found := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(?:(\d\d)t?(\d\d)(\d\d)(\d\d)?(z?))?", text):
        year, month, day, hour, minute, second, zone = found.groups()
        clock = f"-{day} {hour}:{minute}:{second or '00'}{zone}" if day else ""
        return f"{year}-{month}{clock}"
    if re.fullmatch(rf"{_EXCEL_SERIAL}(\.[0-9]+)?", text):
        moment = _EXCEL_EPOCH + timedelta(seconds=whole_seconds(float(text) * SECONDS_PER_DAY))
        return str(moment if "." in text else moment.date())
    # Seconds or milliseconds since 1970, from 2001 to 2030; later ones could be YYYYMMDDHH.
    if found := re.fullmatch(r"(?:/date\()?(1[0-8][0-9]{8})(?:[0-9]{3})?(?:\.0+|\)/)?", text):
        return f"{_UNIX_EPOCH + timedelta(seconds=int(found[1]))}z"
    for pattern in _WITH_MONTH_NAME:
        if (found := pattern.fullmatch(text)) and (month := month_number(found["month"])):
            parts = found.groupdict()
            year, day = parts["year"], parts.get("day")
            if len(year) == 2 and day:
                year, day = (day, year) if order == "ymd" else (year, day)
                year = str(int(year) + (2000 if int(year) < 70 else 1900))
            date = "-".join(str(part) for part in (year, month, day) if part)
            return f"{date} {_normalize_clock(parts['clock'])}" if parts.get("clock") else date
    if found := re.fullmatch(r"(\d+)([-/.]) ?(\d+)\2 ?(\d+)\.?(?:[ :_]+(?:- |at )?(\d.*))?", text):
        return f"{found[1]}-{found[3]}-{found[4]} {_normalize_clock(found[5] or '')}".strip()
    return text.removesuffix(".0")


def _normalize_clock(written: str) -> str:
    """Respell a clock time.

    >>> [_normalize_clock(text) for text in ("22h30", "0830 hrs", "10.30 pm", "noon")]
    ['22:30', '0830', '10:30 pm', '12:00']
    """
    text = _CLOCK_SUFFIX.sub("", unaccented(written))
    text = re.sub(r"^(\d\d?)\.(\d\d)\.(\d\d)", r"\1:\2:\3", text)
    text = re.sub(r"^(\d\d?)(?: ?h ?|\.)(\d\d)(?!\d)", r"\1:\2", text)
    text = re.sub(r"^(\d\d:\d\d:\d\d):\d{3}", r"\1", text)
    text = re.sub(r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3", text)
    return {"noon": "12:00", "midnight": "00:00"}.get(text, re.sub(r"(?<=\d)( ?h|\.0)$", "", text))


def normalize_clocks(texts: list[str]) -> list[str]:
    """Respell a column's distinct times, which together tell what a decimal number means."""
    filled = [text for text in texts if text]
    decimals = [text for text in filled if re.fullmatch(r"[0-9]+\.[0-9]*[1-9][0-9]*", text)]
    if decimals and all(re.fullmatch(r"0(\.[0-9]+)?|1", text) for text in filled):
        seconds = [whole_seconds(float(text or 0) * SECONDS_PER_DAY) for text in texts]
        return [
            text and f"{s // 3600}:{s // 60 % 60}:{s % 60}"
            for text, s in zip(texts, seconds, strict=True)
        ]
    # 22.75 or 8.5 shows that 22.30 could be decimal hours too, so none of them is read.
    unclear = set(decimals) if any(not re.search(r"\.[0-5]\d$", t) for t in decimals) else set()
    # Of 83000 and 500, which lost their leading zeros as numbers, 500 is five past midnight.
    long = sum(text.isdecimal() and len(text) in (5, 6) for text in filled) > len(filled) / 2
    if long:
        texts = [text.zfill(6) if text.isdecimal() else text for text in texts]
    return [text if text in unclear else _normalize_clock(text) for text in texts]
