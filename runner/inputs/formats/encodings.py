"""Turning a file's bytes into text."""

import codecs
import gzip
import re
import zlib
from typing import BinaryIO

from ....routines.model.arguments import Cell, Name
from ....routines.model.errors import DataError
from ....routines.model.messages import advise
from ...project.project import SourceFile
from .archives import MOST_UNPACKED, too_large
from .kinds import START_BYTES, refuse_other_kinds
from .sheet import EXPORT_AGAIN, damaged

# UTF-32 comes first, since its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CONFIRM_WESTERN = advise("Confirm that with 'encoding: cp1252', or name another.")
_BEST_COMPRESSION = 1032
# Western text has its accents one or two at a time; other alphabets and broken UTF-8 do not.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|[\x80-\xff]{5}")


class UnknownEncodingError(DataError):
    """The input has to name the file's encoding."""


def read_text(
    file: SourceFile, encoding: str | None, size: int = -1, any_kind: bool = False
) -> tuple[str, list[str]]:
    """Give the text of the first `size` bytes with plain line ends, and any warning."""
    data = _read_bytes(file, size)
    if not any_kind:
        refuse_other_kinds(file, data[:START_BYTES])
    stated = next((name for mark, name in _MARKS.items() if data.startswith(mark)), encoding)
    encoding = stated or _unmarked_encoding(data)
    warnings: list[str] = []
    if b"\0" in data[:4096].rstrip(b"\0") and not encoding.startswith(("utf-16", "utf-32")):
        fix = "Give it the ending of its format, or save it as CSV."
        cause = f"{file.name} is not a text file, nor of another kind that crimeflow reads."
        raise DataError(cause, fix, key="path")
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(data, final=len(data) != size)
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if re.search("end of data|truncated", str(error)) and len(data) - start < 4:
            raise damaged(file) from None
        line = data.count(b"\n", 0, start) + 1
        text = "" if stated or encoding != "utf-8" else _as_western(data)
        if not text:
            raise UnknownEncodingError(
                f"Line {line} of {file.name} is not {encoding} text.",
                "Name the file's encoding on the input, such as 'encoding: cp1252' for Western "
                "Windows, cp1250 for Central European or cp1251 for Cyrillic; or save it as UTF-8.",
                key="path",
            ) from None
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[max(0, start - 20) : start + 21])
        warnings.append(
            advise(
                "{file} is not UTF-8, so it was read as Western Windows text"
                "[: line {line} has '{word}']. {fix}",
                file=Name(file.name),
                line=Cell(str(line)),
                word=Cell(word[0] if word else ""),
                fix=CONFIRM_WESTERN,
            )
        )
    # Files that were joined end to end have marks inside, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if not text or text.isspace():
        cause = f"{file.name} is empty: it has not even a header."
        raise DataError(cause, EXPORT_AGAIN, key="path")
    return text.replace("\r\n", "\n").replace("\r", "\n"), warnings


def _read_bytes(file: SourceFile, size: int) -> bytes:
    with file.path.open("rb") as stream:
        zipped = stream.read(2) == b"\x1f\x8b"
        stream.seek(0)
        if not zipped:
            return stream.read(size)
        try:
            if size < 0 and file.path.stat().st_size * _BEST_COMPRESSION > MOST_UNPACKED:
                _measure_unpacked(stream, file)
            return gzip.GzipFile(fileobj=stream).read(size)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise damaged(file) from None


def _measure_unpacked(stream: BinaryIO, file: SourceFile) -> None:
    """A gzip file does not state a size that can be trusted, so it is counted first."""
    unpacked, size = gzip.GzipFile(fileobj=stream), 0
    while chunk := unpacked.read(2**22):
        if (size := size + len(chunk)) > MOST_UNPACKED:
            raise too_large(file)
    stream.seek(0)


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 with no mark shows by the zero byte beside each digit and plain letter."""
    even, odd = data[0:2048:2].count(0), data[1:2048:2].count(0)
    if max(even, odd) > len(data[:2048]) / 10 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _as_western(data: bytes) -> str:
    try:
        return "" if _NOT_WESTERN.search(data) else data.decode("cp1252")
    except UnicodeError:
        return ""
