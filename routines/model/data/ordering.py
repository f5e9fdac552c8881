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
        # The odd parts are numbers without leading zeros, so the longer is the larger.
        parts = enumerate(re.split(r"0*([0-9]+)", fold(name)))
        sized = [(len(part) if index % 2 else 0, part) for index, part in parts]
        return name.startswith("("), sized, name

    return sorted(names, key=key)
