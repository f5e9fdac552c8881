"""Taking dates and clock times apart. Each distinct text is matched once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ....routines.model.arrays import Flags, Floats, Integers
from ....routines.model.data.columns import NO_VALUE, distinct_texts
from ...project.input_model import DateOrder
from .date_spellings import normalize_clocks, normalize_dates

_CLOCK = (
    r"(?P<hour>\d{1,4})(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:[.,]\d+)?)?)?\s*"
    r"(?:(?P<half>[ap])\.?\s?m\.?)?\s*"
    r"(?P<zone>z|(?:utc|gmt)?(?P<sign>[-+])(?P<zone_hour>0\d|1[0-4]):?(?P<zone_minute>\d\d)?|utc|gmt)?"
)
_DAY = r"(?:(?P<compact>(?:19|20)\d{6})|(?P<a>\d{1,4})[-/.](?P<b>\d{1,4})(?:[-/.](?P<c>\d{1,4}))?)"
_AFTER_DAY = rf"(?:(?:t|,?\s+){_CLOCK})?"
_DAY_CHARACTERS = "-/.0123456789"


@dataclass(frozen=True, eq=False)
class _Matches:
    """A pattern's groups in some distinct texts, and each row's place among those."""

    groups: pa.StructArray
    codes: Integers

    @classmethod
    def of(cls, texts: pa.Array, codes: Integers, pattern: str) -> "_Matches":
        """Match each distinct text once. `codes` give each row's place among `texts`."""
        coded = texts.dictionary_encode()
        groups = pc.extract_regex(coded.dictionary, f"^{pattern}$")
        return cls(groups, coded.indices.to_numpy().astype(np.int64)[codes])

    @property
    def matched(self) -> Flags:
        return np.asarray(self.groups.is_valid().to_numpy(zero_copy_only=False)[self.codes])


class Parts:
    """The named parts of every cell of a column. A cell that does not fit has none."""

    def __init__(self, filled: Flags, *pieces: _Matches) -> None:
        self.filled, self._pieces = filled, pieces
        self.misfit: Flags = ~np.logical_and.reduce([piece.matched for piece in pieces])

    def digits(self, group: str) -> NDArray[np.int32]:
        """Give the length of a part in each row, or 0 where it is absent."""
        return self._per_row(group, pc.utf8_length, 0)

    def equals(self, group: str, text: str) -> Flags:
        return self._per_row(group, lambda texts: pc.equal(texts, text), False)

    def number(self, group: str) -> Floats:
        def numbers(texts: pa.Array) -> pa.Array:
            return pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.float64())

        return self._per_row(group, numbers, np.nan)

    def _per_row(
        self, group: str, read: Callable[[pa.Array], pa.Array], otherwise: float
    ) -> NDArray[Any]:
        """Apply `read` to a part's texts, and give each row's value; a misfit gets `otherwise`."""
        piece = next(piece for piece in self._pieces if group in piece.groups.type.names)
        per_text = read(pc.struct_field(piece.groups, group).fill_null(""))
        values: NDArray[Any] = per_text.to_numpy(zero_copy_only=False)[piece.codes]
        values[self.misfit] = otherwise
        return values


def coded_texts(column: pd.Series) -> tuple[Integers, pa.Array]:
    """Give each row's place among the column's distinct texts, and those in lower case."""
    if isinstance(column.dtype, pd.StringDtype):
        # Millions of them would be slow and large as Python's own texts.
        codes, distinct = pd.factorize(column.fillna(""))
        texts = pc.utf8_trim_whitespace(pa.array(distinct.array))
    else:
        codes, written = distinct_texts(column)
        texts = pa.array(written, pa.large_string())
    whole = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
    return codes, pc.utf8_lower(whole)


def date_parts(codes: Integers, texts: pa.Array, order: DateOrder | None) -> Parts:
    """Take each row's date and any clock time apart, first respelling those that do not fit."""
    filled = _filled(texts)
    parts = _match_days_and_clocks(codes, texts, filled[codes])
    odd = np.zeros(len(texts), dtype=bool)
    odd[codes[parts.filled & parts.misfit]] = True
    if not odd.any():
        return parts
    usual = pa.array(normalize_dates(texts.filter(odd).to_pylist(), order), texts.type)
    return _match_days_and_clocks(codes, pc.replace_with_mask(texts, odd, usual), parts.filled)


def clock_parts(codes: Integers, texts: pa.Array) -> Parts:
    """Take each row's clock time apart.

    If any cell does not fit, all are respelt, since together they show what 500 means.
    """
    filled, pattern = _filled(texts), rf"(?:\d+[-/.]\d+[-/.]\d+[t ])?{_CLOCK}"
    parts = Parts(filled[codes], _Matches.of(texts, codes, pattern))
    if not (parts.filled & parts.misfit).any():
        return parts
    usual = pa.array(normalize_clocks(pc.if_else(filled, texts, "").to_pylist()), texts.type)
    return Parts(parts.filled, _Matches.of(usual, codes, pattern))


def _filled(texts: pa.Array) -> Flags:
    empty = pc.is_in(texts, pa.array(NO_VALUE, texts.type))
    return ~np.asarray(empty.to_numpy(zero_copy_only=False), dtype=bool)


def _match_days_and_clocks(codes: Integers, texts: pa.Array, filled: Flags) -> Parts:
    """Match the day and the rest of each text apart: millions of moments share a few of each."""
    days = pc.replace_substring_regex(texts, f"(?s)[^{_DAY_CHARACTERS}].*", "", max_replacements=1)
    rest = pc.ascii_ltrim(texts, _DAY_CHARACTERS)
    return Parts(filled, _Matches.of(days, codes, _DAY), _Matches.of(rest, codes, _AFTER_DAY))
