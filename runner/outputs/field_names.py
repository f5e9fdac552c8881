"""Column names that fit a GIS format, and stay distinct."""

import re
import unicodedata
from collections.abc import Collection, Iterable


def fitted_names(
    names: Iterable[str], longest: int | None = None, reserved: Collection[str] = ()
) -> dict[str, str]:
    """Map each name to one that no other has in any case; with `longest`, a short ASCII one.

    >>> list(fitted_names(["population_2011", "population_2021", "año"], 10).values())
    ['population', 'populati_2', 'ano']
    """
    wanted = {name: _plain(name)[:longest] if longest else name for name in names}
    taken = {name.lower() for name in reserved}
    fitted = {}
    # Names that fit as they are choose first, so that none of them has to change.
    for name in sorted(wanted, key=lambda name: wanted[name] != name):
        candidate, copies = wanted[name], 1
        while candidate.lower() in taken:
            copies += 1
            suffix = f"_{copies}"
            candidate = wanted[name][: longest and longest - len(suffix)] + suffix
        taken.add(candidate.lower())
        fitted[name] = candidate
    return {name: fitted[name] for name in wanted}


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W+", "_", letters).strip("_")
    return plain if plain[:1].isalpha() else f"f{plain}"
