"""The one place where input is opened, decompressed and decoded."""

import codecs
import importlib
import io
import mmap
import os
import re
import stat
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import BinaryIO, TypeAlias

from adaridge._warnings import warn

Path: TypeAlias = str | os.PathLike[str]

HEAD = 1 << 16
# A methylation array has under a million probes, and a number takes at most 25 bytes.
MOST_COLUMNS = 1_000_000
LONGEST_LINE = 32 << 20
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class LineError(ValueError):
    """A fault in one line of a file, counted from 1."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)

    def __str__(self) -> str:
        return "line {}: {}".format(*self.args)


@dataclass(frozen=True)
class Content:
    """``path`` is set while ``data`` is the very file on disk, which polars reads faster by itself.

    ``decimal`` is the decimal mark, if the user has named it.
    """

    data: bytes | mmap.mmap
    path: str | None = None
    decimal: str | None = None

    def rewritten(self, data: bytes) -> "Content":
        return Content(data, decimal=self.decimal)


def display_name(path: Path) -> str:
    return "standard input" if path == "-" else os.fsencode(path).decode(errors="replace")


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Put the file's name before the cause of an error."""
    try:
        yield
    except ValueError as error:
        raise ValueError(
            f"{display_name(path)}{',' if isinstance(error, LineError) else ':'} {error}"
        ) from None


def bare_name(path: Path) -> str:
    """The file's name without its folder and the extension of its compression."""
    name = "stdin" if path == "-" else os.path.basename(display_name(path))
    return re.sub(r"\.(b?gz|bz2|xz)$", "", name, flags=re.IGNORECASE)


def _open(path: Path) -> Content:
    if path == "-":
        return Content(sys.stdin.buffer.read())
    with open(path, "rb") as file:
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode) and status.st_size > 16 * HEAD:
            return Content(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), os.path.abspath(path))
        return Content(file.read())


def _unpacked(file: BinaryIO) -> bytes:
    """All of it, unless it is text with a line that will be refused: that may have no end."""
    parts = [file.read(HEAD)]
    is_text = b"\0" not in parts[0] and not parts[0].startswith(b"PAR1")
    while part := file.read(LONGEST_LINE + 1):
        parts.append(part)
        if is_text and b"\n" not in part and b"\r" not in part:
            break
    return b"".join(parts)


def load(path: Path, decimal: str | None = None) -> Content:
    """The decompressed bytes of a file, or of standard input for ``"-"``."""
    content = _open(path)
    for magic, kind in _COMPRESSIONS.items():
        if content.data[: len(magic)] == magic:
            module = importlib.import_module(kind)
            try:
                with module.open(io.BytesIO(content.data)) as file:
                    content = Content(_unpacked(file))
            except (EOFError, OSError, getattr(module, "LZMAError", zlib.error)) as error:
                raise ValueError(f"the {kind} data is truncated or damaged ({error})") from None
    if not len(content.data):
        raise ValueError("the file is empty")
    return replace(content, decimal=decimal)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in [("utf-16-le", head[1::2]), ("utf-16-be", head[::2])]:
        if 0.9 * len(high_bytes) < high_bytes.count(0) and head.count(0) < 0.6 * len(head):
            return encoding
    return None


def _refuse_long_lines(content: Content) -> None:
    data, start = content.data, 0
    while start + LONGEST_LINE < len(data):
        end = data.rfind(b"\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            line = 1 + sum(data[at : min(at + HEAD, start)].count(b"\n") for at in range(0, start, HEAD))
            raise LineError(line, f"the line is longer than {LONGEST_LINE >> 20} MiB, the most that is read")
        start = end + 1


def too_many_columns(line: int, count: int) -> LineError:
    return LineError(line, f"there are {count:,} columns, and at most {MOST_COLUMNS:,} are read")


def as_text(content: Content) -> Content:
    """Text with one byte to an ASCII character, no byte-order mark, and lines that end in LF or CRLF."""
    if encoding := _wide_encoding(content.data[:HEAD]):
        try:
            content = content.rewritten(content.data[:].decode(encoding).encode())
        except UnicodeDecodeError as error:
            raise ValueError(f"the {encoding} text is truncated or damaged ({error.reason})") from None
    head = content.data[:HEAD]
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook or a zip archive; save the table as CSV or TSV")
    if b"\0" in head:
        raise ValueError("this is a binary file of an unknown kind, not a table")
    if head.startswith(codecs.BOM_UTF8):
        content = content.rewritten(content.data[:].replace(codecs.BOM_UTF8, b""))
    if re.search(rb"\r[^\n]", head):
        content = content.rewritten(re.sub(rb"\r+\n|\r", b"\n", content.data[:]))
    _refuse_long_lines(content)
    return content


def decode(data: bytes, quietly: bool = False) -> str:
    """UTF-8, or failing that the commonest code page. Only names can come out differently."""
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        if not quietly:
            line = data.count(b"\n", 0, error.start) + 1
            warn(f"line {line} is not UTF-8, so names were read as Windows-1252", UnicodeWarning)
        return data.decode("cp1252", errors="replace")
