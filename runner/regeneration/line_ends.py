"""Telling a file whose line ends git or an editor has changed from one with other data."""

import hashlib
from pathlib import Path

_BLOCK = 2**20


def only_line_ends_differ(path: Path, checksum: str) -> bool:
    """Whether the file would have this SHA-256 with all its lines ending in LF, or in CRLF."""
    with_lf, with_crlf = hashlib.sha256(), hashlib.sha256()
    try:
        with path.open("rb") as file:
            # A block runs to the end of a line, so that none ends between CR and LF.
            while block := file.read(_BLOCK) + file.readline():
                plain = block.replace(b"\r\n", b"\n")
                with_lf.update(plain)
                with_crlf.update(plain.replace(b"\n", b"\r\n"))
    except OSError:
        return False
    return checksum in (with_lf.hexdigest(), with_crlf.hexdigest())
