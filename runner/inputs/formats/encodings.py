"""Turning a file's bytes into text."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Cell, Name
from ....routines.model.text.messages import advise
from ...project.project import SourceFile
from .archives import MOST_UNPACKED, too_large_error
from .sheet import EXPORT_AGAIN, damaged_error
from .signatures import START_BYTES, refuse_other_kinds

# UTF-32 comes first, since its mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CONFIRM_WESTERN = advise("Confirm that with 'encoding: cp1252', or name another.")
BLOCK_BYTES = 2**22
# Western text has its accents one or two at a time; other alphabets and broken UTF-8 do not.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|[\x80-\xff]{5}")


class UnknownEncodingError(DataError):
    """The input has to name the file's encoding."""


@dataclass(frozen=True)
class TextFile:
    """A file whose first `size` bytes, or all of them, are known to be text in this encoding."""

    file: SourceFile
    encoding: str
    warnings: list[str]
    size: int = -1

    def blocks(self) -> Iterator[bytes]:
        """Yield the text as UTF-8, in whole lines with plain line ends."""
        for block in _whole_lines(self._as_utf8()):
            # Files that were joined end to end have marks inside, and DOS ended a file with Ctrl-Z.
            plain = block.replace(codecs.BOM_UTF8, b"") if b"\xef" in block else block
            plain = plain.rstrip(b"\x1a\0")
            yield plain.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in plain else plain

    def start(self, least: int) -> str:
        """Give at least so many characters after any blank ones, or all that there are."""
        text = ""
        for block in self.blocks():
            if len((text := text + block.decode()).lstrip()) >= least:
                break
        return text

    def whole(self) -> str:
        return b"".join(self.blocks()).decode()

    def _as_utf8(self) -> Iterator[bytes]:
        chunks = _chunks(self.file, self.size)
        if self.encoding == "utf-8" and self.size < 0:
            return chunks
        decoder = codecs.getincrementaldecoder(self.encoding)()
        return (decoder.decode(chunk).encode() for chunk in chunks)


def open_text(
    file: SourceFile, encoding: str | None, size: int = -1, any_kind: bool = False
) -> TextFile:
    """Find a file's encoding and check it on the first `size` bytes, or all, piece by piece.

    Unless `any_kind`, refuse a file that starts as another format does.
    """
    start = b"".join(_chunks(file, START_BYTES))
    if not any_kind:
        refuse_other_kinds(file, start)
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark))
    stated = next(marked, encoding)
    encoding = stated or _guess_unicode_encoding(start)
    if b"\0" in start[:4096].rstrip(b"\0") and not encoding.startswith(("utf-16", "utf-32")):
        fix = "Give it the ending of its format, or save it as CSV."
        cause = f"{file.name} is not a text file, nor of another kind that crimeflow reads."
        raise DataError(cause, fix, key="path")
    text = TextFile(file, encoding, [], size)
    if (fault := _first_undecodable_byte(text)) is not None:
        text = _as_western(text, fault, guessed=not stated and encoding == "utf-8")
    if not text.start(1).strip():
        cause = f"{file.name} is empty: it has not even a header."
        raise DataError(cause, EXPORT_AGAIN, key="path")
    return text


def _chunks(file: SourceFile, size: int) -> Iterator[bytes]:
    """Yield the first `size` bytes of a file, or all if that is negative, unpacking gzip."""
    with file.path.open("rb") as stream:
        zipped, done = stream.read(2) == b"\x1f\x8b", 0
        stream.seek(0)
        read = gzip.GzipFile(fileobj=stream).read if zipped else stream.read
        try:
            while chunk := read(BLOCK_BYTES if size < 0 else min(BLOCK_BYTES, size - done)):
                done += len(chunk)  # A gzip file states no size that can be trusted.
                if done > MOST_UNPACKED and zipped and size < 0:
                    raise too_large_error(file)
                yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise damaged_error(file) from None


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Regroup chunks of bytes so that each but the last ends at the end of a line."""
    waiting: list[bytes | memoryview] = []
    for chunk in chunks:
        # A carriage return at the very end can be half of a line end.
        if end := chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1:
            yield b"".join([*waiting, memoryview(chunk)[:end]])
            waiting = []
        waiting.append(chunk[end:])
    yield b"".join(waiting)


def _first_undecodable_byte(text: TextFile) -> int | None:
    """Give the offset of the first byte that does not fit the encoding, or None."""
    decoder, done = codecs.getincrementaldecoder(text.encoding)(), 0
    try:
        for chunk in _chunks(text.file, text.size):
            done += len(chunk)
            if text.encoding != "utf-8" or decoder.getstate()[0] or not chunk.isascii():
                decoder.decode(chunk)
        decoder.decode(b"", final=done != text.size)
    except UnicodeError as error:
        if not isinstance(error, UnicodeDecodeError):
            return 0
        left = len(error.object) - error.start
        if re.search("end of data|truncated", error.reason) and left < 4:
            raise damaged_error(text.file) from None
        return done - left
    return None


def _as_western(text: TextFile, fault: int, guessed: bool) -> TextFile:
    """Take text that is not UTF-8 for Western Windows if it looks it, and else refuse it."""
    file = text.file
    line = 1 + sum(chunk.count(b"\n") for chunk in _chunks(file, fault))
    if not guessed or not all(map(_looks_western, _whole_lines(_chunks(file, text.size)))):
        raise UnknownEncodingError(
            f"Line {line} of {file.name} is not {text.encoding} text.",
            "Name the file's encoding on the input, such as 'encoding: cp1252' for Western "
            "Windows, cp1250 for Central European or cp1251 for Cyrillic; or save it as UTF-8.",
            key="path",
        )
    near, done = b"", 0
    for chunk in _chunks(file, fault + 21):
        near, done = near + chunk[max(0, fault - 20 - done) :], done + len(chunk)
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", near.decode("cp1252", "ignore"))
    warning = advise(
        "{file} is not UTF-8, so it was read as Western Windows text"
        "[: line {line} has '{word}']. {fix}",
        file=Name(file.name),
        line=Cell(str(line)),
        word=Cell(word[0] if word else ""),
        fix=CONFIRM_WESTERN,
    )
    return TextFile(file, "cp1252", [warning], text.size)


def _guess_unicode_encoding(data: bytes) -> str:
    """Give UTF-16 if a zero byte stands beside many of the others, and else UTF-8."""
    even, odd = data[0:2048:2].count(0), data[1:2048:2].count(0)
    if max(even, odd) > len(data[:2048]) / 10 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _looks_western(data: bytes) -> bool:
    if data.isascii():
        return True
    try:
        data.decode("cp1252")
    except UnicodeError:
        return False
    return not _NOT_WESTERN.search(data)
