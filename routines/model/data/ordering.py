"""The one order in which a report lists zones and categories."""

import re
from collections.abc import Iterable

from .columns import fold


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sort as a reader would, with numbers by size. Rows such as "(no zone)" go last.

    >>> in_natural_order(["D 14", "(no zone)", "d 5", "Airport"])
    ['Airport', 'd 5', 'D 14', '(no zone)']
    """

    def key(name: str) -> tuple[bool, list[tuple[int, str]], str]:
        parts = enumerate(re.split(r"0*([0-9]+)", fold(name)))
        return name.startswith("("), [(len(part) * (at % 2), part) for at, part in parts], name

    return sorted(names, key=key)
