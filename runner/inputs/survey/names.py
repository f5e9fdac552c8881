"""Finding columns by the words in their names, and keeping the keys that are found."""

import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..values.date_spellings import unaccented

OCCURRED = (
    r"\bocc|ocorr|ocurr|hecho|incident|offen|crime|\b(start|from|fr|begin|tat)|発生|发生|발생"
)
_CLERICAL = (
    r"report|rpt|updat|modif|creat|edit|clear|enter|birth|nasc|\b(dob|end|to)\b|comunic|elabor"
)


@dataclass
class Keys:
    """An input's keys, and for each one that is a guess, what the analyst should check."""

    values: dict[str, Any] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    def __or__(self, other: "Keys") -> "Keys":
        return Keys(self.values | other.values, self.doubts | other.doubts)


def words(name: str) -> str:
    """Split a name such as OccDate or X_COORD_CD into plain words."""
    return " ".join(re.findall(r"[^\W\d_]+", unaccented(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))))


def has(name: str, pattern: str) -> bool:
    """Tell whether the words of a column's name match a pattern."""
    return bool(re.search(unaccented(pattern), words(name)))


def is_clerical(name: str) -> bool:
    """Tell whether a column is about the record, as a report date is, and not the event."""
    return has(name, _CLERICAL)


def named(table: pd.DataFrame, *patterns: str) -> list[str]:
    """Give the columns that fit each pattern in turn, with those about the event first."""
    names = sorted(table.columns, key=lambda name: (is_clerical(name), not has(name, OCCURRED)))
    return [name for pattern in patterns for name in names if has(name, pattern)]


def filled(column: pd.Series) -> pd.Series:
    texts = column.dropna().astype("str")
    return texts[texts != ""]
