"""Reading a column as text or as numbers. Case and stray spaces never tell texts apart."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Flags, Floats, Integers

# In a column of numbers, dates or ids, these mean that there is none.
NO_VALUE = ("", "na", "n/a", "n.a.", "nan", "nat", "none", "nil", "-", "--", ".", "?")
_WHOLE = re.compile(r"-?[0-9]+\.0+")
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def fold(text: str) -> str:
    """Reduce a text to what tells it from others.

    >>> fold(" Auto  THEFT"), fold("5.0"), fold("0110")
    ('auto theft', '5', '0110')
    """
    plain = " ".join(unicodedata.normalize("NFKC", text).split()).casefold()
    # Some exports write every whole number with a point.
    return plain.partition(".")[0] if _WHOLE.fullmatch(plain) else plain


def find_column(name: str, columns: Iterable[str]) -> str | None:
    """Give the column of exactly this name, or else the only one that differs just in case."""
    alike = [column for column in columns if fold(column) == fold(name)]
    if name in alike:
        return str(name)
    return alike[0] if len(alike) == 1 else None


def cell_text(value: object) -> str:
    """Write a cell as a CSV file would hold it."""
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    return str(value).strip()


def distinct_texts(column: pd.Series) -> tuple[Integers, list[str]]:
    """Give a column's distinct texts, and each row's place among them. Blank comes last.

    A categorical column keeps the texts of the rows that an earlier selection left out.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, values = column.cat.codes.to_numpy(), column.cat.categories
    else:
        codes, values = pd.factorize(column)
    texts = [*map(cell_text, values.tolist()), ""]
    return np.where(codes < 0, len(texts) - 1, codes).astype(np.int64), texts


def numbered(keys: Integers) -> Integers:
    """Number the distinct keys from 0, as they first appear.

    >>> numbered(np.array([7, 3, 7, 9])).tolist()
    [0, 1, 0, 2]
    """
    if len(keys) and keys[0] == keys.min() == 0 and len(first_rows(keys)) == keys.max() + 1:
        return keys
    return np.asarray(pd.factorize(keys, size_hint=1024)[0], dtype=np.int64)


def first_rows(codes: Integers) -> Integers:
    """Give the first row with each code, of codes that are numbered as they first appear.

    >>> first_rows(np.array([0, 1, 0, 2, 1])).tolist()
    [0, 1, 3]
    """
    highest, is_first = np.maximum.accumulate(codes), np.ones(len(codes), dtype=bool)
    is_first[1:] = highest[1:] > highest[:-1]
    return np.flatnonzero(is_first)


def written_order(column: pd.Series) -> list[str] | None:
    """Give the groups of a derived column as the project lists them, also those with no rows.

    >>> written_order(pd.Series(pd.Categorical(["a"], ["b", "a"], ordered=True)))
    ['b', 'a']
    """
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        return [cell_text(group) for group in column.dtype.categories]
    return None


def categories(column: pd.Series) -> tuple[Integers, list[str]]:
    """Group a column's rows by text, each under its commonest spelling.

    The groups are in their written order if they have one, and else sorted.
    """
    codes, texts = distinct_texts(column)
    counts = np.bincount(codes, minlength=len(texts))
    spellings: dict[str, str] = {}
    present = np.flatnonzero(counts).tolist()
    for index in sorted(present, key=lambda i: (-counts[i], texts[i].isupper(), texts[i])):
        spellings.setdefault(fold(texts[index]), texts[index])
    order = sorted(spellings)
    if written_order(column):
        order = [folded for folded in dict.fromkeys(map(fold, texts)) if folded in spellings]
    places = {folded: place for place, folded in enumerate(order)}
    groups = np.array([places.get(fold(text), -1) for text in texts], dtype=np.int64)
    return groups[codes], [spellings[folded] for folded in places]


def as_numbers(column: pd.Series) -> tuple[Floats, Flags]:
    """Give a column's numbers, NaN where there is none, and the cells that hold something else."""
    if pd.api.types.is_numeric_dtype(column.dtype):
        numbers = column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        unreadable = np.isinf(numbers)
    elif (plain := _plain_numbers(column)) is not None:
        return plain, np.zeros(len(plain), dtype=bool)
    else:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        texts = pd.Series(distinct).astype("str").str.strip().fillna("")
        readable = texts.where(texts.str.fullmatch(_NUMBER))
        numbers = readable.astype("float64[pyarrow]").to_numpy(np.float64, True, np.nan)
        unreadable = ~np.isfinite(numbers) & (texts != "").to_numpy()
        unreadable[unreadable] = ~texts[unreadable].str.lower().isin(NO_VALUE).to_numpy()
        numbers, unreadable = numbers[codes], unreadable[codes]
    numbers[unreadable] = np.nan
    return numbers, unreadable


def _plain_numbers(column: pd.Series) -> Floats | None:
    """Convert text quickly if every cell is a finite number or empty, and else give None."""
    if not isinstance(column.dtype, pd.StringDtype):
        return None
    cells = pa.array(column)
    if pc.any(empty := pc.equal(cells, "")).as_py():
        cells = pc.if_else(empty, None, cells)
    try:
        numbers = cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return np.array(numbers) if pc.all(pc.is_finite(numbers)).as_py() else None


def beside(given: pd.DataFrame, computed: pd.DataFrame) -> pd.DataFrame:
    """Put computed columns after a user's own, which gain `input_` if their name is taken."""
    ours = {fold(name) for name in computed.columns}
    taken = ours | {fold(str(name)) for name in given.columns}
    renamed = {}
    for name in given.columns:
        if fold(str(name)) in ours:
            renamed[name] = f"input_{name}"
            while fold(renamed[name]) in taken:
                renamed[name] = f"input_{renamed[name]}"
            taken.add(fold(renamed[name]))
    parts = [given.rename(columns=renamed), computed]
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sort as a reader would, with numbers by size. Rows such as "(no zone)" go last.

    >>> in_natural_order(["D 14", "(no zone)", "d 5", "Airport"])
    ['Airport', 'd 5', 'D 14', '(no zone)']
    """

    def key(name: str) -> tuple[bool, list[tuple[int, str]], str]:
        # The odd parts are numbers without leading zeros, so the longer is the larger.
        parts = enumerate(re.split(r"0*([0-9]+)", fold(name)))
        sized = [(len(part) if index % 2 else 0, part) for index, part in parts]
        return name.startswith("("), sized, name

    return sorted(names, key=key)
