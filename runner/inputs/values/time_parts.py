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
from .date_spellings import usual_clocks, usual_dates

_CLOCK = (
    r"(?P<hour>\d{1,4})(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:[.,]\d+)?)?)?\s*"
    r"(?:(?P<half>[ap])\.?\s?m\.?)?\s*"
    r"(?P<zone>z|(?:utc|gmt)?(?P<sign>[-+])(?P<zone_hour>0\d|1[0-4]):?(?P<zone_minute>\d\d)?|utc|gmt)?"
)
_DAY = r"(?:(?P<compact>(?:19|20)\d{6})|(?P<a>\d{1,4})[-/.](?P<b>\d{1,4})(?:[-/.](?P<c>\d{1,4}))?)"
_AFTER_DAY = rf"(?:(?:t|,?\s+){_CLOCK})?"
_OF_DAY = "0123456789-/."


@dataclass(frozen=True, eq=False)
class _Matches:
    """A pattern's groups in some distinct texts, and each row's place among those."""

    groups: pa.StructArray
    codes: Integers

    @classmethod
    def of(cls, texts: pa.Array, codes: Integers, pattern: str) -> "_Matches":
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
    """Cells that do not fit are first rewritten in the usual spelling."""
    filled = _filled(texts)
    parts = _days_and_clocks(codes, texts, filled[codes])
    odd = np.zeros(len(texts), dtype=bool)
    odd[codes[parts.filled & parts.misfit]] = True
    if not odd.any():
        return parts
    usual = pa.array(usual_dates(texts.filter(odd).to_pylist(), order), texts.type)
    return _days_and_clocks(codes, pc.replace_with_mask(texts, odd, usual), parts.filled)


def clock_parts(codes: Integers, texts: pa.Array) -> Parts:
    """If any cell does not fit, all are rewritten, since together they show what 500 means."""
    filled, pattern = _filled(texts), rf"(?:\d+[-/.]\d+[-/.]\d+[t ])?{_CLOCK}"
    parts = Parts(filled[codes], _Matches.of(texts, codes, pattern))
    if not (parts.filled & parts.misfit).any():
        return parts
    usual = pa.array(usual_clocks(pc.if_else(filled, texts, "").to_pylist()), texts.type)
    return Parts(parts.filled, _Matches.of(usual, codes, pattern))


def _filled(texts: pa.Array) -> Flags:
    empty = pc.is_in(texts, pa.array(NO_VALUE, texts.type))
    return ~np.asarray(empty.to_numpy(zero_copy_only=False), dtype=bool)


def _days_and_clocks(codes: Integers, texts: pa.Array, filled: Flags) -> Parts:
    """Millions of moments are made of a few thousand days and clock times."""
    rest = pc.ascii_ltrim(texts, _OF_DAY)
    days = _Matches.of(_without_end(texts, rest), codes, _DAY)
    return Parts(filled, days, _Matches.of(rest, codes, _AFTER_DAY))


def _without_end(texts: pa.Array, ends: pa.Array) -> pa.Array:
    """Cut each text before its end. What is left is ASCII, and mostly of a few lengths."""
    lengths = pc.subtract(pc.binary_length(texts), pc.binary_length(ends)).to_numpy()
    cut = pa.repeat(pa.scalar("", texts.type), len(texts))
    # No day is written longer than 2019-0007-0014.
    for length in np.flatnonzero(np.bincount(lengths)[:15]).tolist():
        cut = pc.if_else(lengths == length, pc.utf8_slice_codeunits(texts, 0, length), cut)
    return cut
