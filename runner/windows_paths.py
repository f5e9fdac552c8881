"""Windows' limits on paths: reserved names, forbidden signs and 259 characters."""

import ntpath
import os
import re
from pathlib import Path

ON_WINDOWS = os.name == "nt"
LONGEST_PATH = 259
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³])(?= *(\.|$))", re.I)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
_LONG, _LONG_SHARE = "\\\\?\\", "\\\\?\\UNC\\"


def is_reserved(name: str) -> bool:
    """Say whether Windows keeps a file name for a device, as it does CON and aux.txt."""
    return bool(_DEVICE.match(name))


def usable_folder(base: Path, below: str) -> Path:
    """Give the folder `below` `base`, with each name that Windows cannot have changed.

    A reserved name is changed on every system, since outputs are copied to Windows, unless an
    earlier run has made the folder.
    """
    folder = base / Path(below).anchor
    for name in Path(below).parts[bool(Path(below).anchor) :]:
        if ON_WINDOWS and name != "..":
            name = _FORBIDDEN.sub("_", name).rstrip(". ") or "_"
        if is_reserved(name) and (ON_WINDOWS or not (folder / name).is_dir()):
            name = _DEVICE.sub(r"\1_", name, count=1)
        folder /= name
    return folder


def unlimited(path: Path) -> Path:
    """Give the form of a path below which Windows allows any length, whatever its settings."""
    return Path(long_form(str(path))) if ON_WINDOWS else path


def resolved(path: Path) -> Path:
    """Follow links if the system can. Some drives cannot, or not in a long path."""
    try:
        return path.resolve()
    except OSError:
        return Path(os.path.normpath(path.absolute()))


def long_form(path: str) -> str:
    """Give a Windows path with the prefix that lifts the limit on its length."""
    full = ntpath.abspath(path)
    if full.startswith((_LONG, "\\\\.\\")):
        return full
    return _LONG_SHARE + full[2:] if full.startswith("\\\\") else _LONG + full


def usual_form(path: str) -> str:
    """Give a Windows path without the prefix that `long_form` adds."""
    if path.startswith(_LONG_SHARE):
        return "\\\\" + path.removeprefix(_LONG_SHARE)
    return path.removeprefix(_LONG)
