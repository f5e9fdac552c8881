"""The checksum of something in memory or on disk."""

import hashlib
import json
from pathlib import Path

from .retries import patiently


def sha256(content: bytes | Path) -> str:
    """Give the SHA-256 of some bytes or of a file, in hexadecimal."""
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    with patiently(lambda: content.open("rb")) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(value: object) -> str:
    """Hash anything that JSON can hold. The order of keys does not count."""
    return sha256(json.dumps(value, sort_keys=True).encode())
