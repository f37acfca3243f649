"""The one place where files become text."""

import codecs
import os
import re
from dataclasses import dataclass
from pathlib import Path

from m2m_env.checks import limits
from m2m_env.errors import InputError, warn
from m2m_env.files.outputs import note_input

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINE_END = re.compile(r"\r*\n|\r")
PREAMBLE_LINES = 50
"""How far down a file its header may begin."""


@dataclass(frozen=True)
class TextFile:
    name: str
    lines: list[str]  # the last is empty if the file ends with a line break
    sheet: str | None = None  # if the lines are the rows of a workbook

    def _place(self, line: int) -> str:
        return (
            f"{self.name}, line {line}"
            if self.sheet is None
            else f"{self.name}, sheet {self.sheet!r}, row {line}"
        )

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._place(line)}: {cause}")

    def warn(self, line: int, cause: str) -> None:
        warn(f"{self._place(line)}: {cause}")

    def filled_lines(self) -> list[tuple[int, str]]:
        """Numbered lines that hold something, without the padding and quotes that spreadsheets add."""
        trimmed = (line.replace('"', "").replace("\xa0", " ").strip(" \t,;\f") for line in self.lines)
        return [(number, line) for number, line in enumerate(trimmed, 1) if line]


def with_plain_quotes(line: str) -> str:
    """Word processors curl quotes, and put in spaces that do not break."""
    return line.translate(str.maketrans("\u201c\u201d\u2018\u2019\xa0", "\"\"'' "))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    note_input(path)
    try:
        if (size := Path(path).stat().st_size) > limits.MAX_FILE_BYTES:
            raise InputError(f"{path} has {size:,} bytes; the limit is {limits.MAX_FILE_BYTES:,}")
        with Path(path).open("rb") as file:
            return file.read(size or limits.MAX_FILE_BYTES)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> TextFile:
    return as_text(os.fspath(path), read_bytes(path), encoding)


def as_text(name: str, data: bytes, encoding: str | None) -> TextFile:
    text = _decode(name, data, encoding).replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name}, line {line}: this is not a text file; save it as plain text or CSV")
    if (count := max(text.count("\n"), text.count("\r"))) > limits.MAX_ROWS:
        raise InputError(f"{name} has {count:,} lines; the limit is {limits.MAX_ROWS:,}")
    if not text.strip():
        raise InputError(f"{name}, line 1: the file is empty")
    return TextFile(name, _LINE_END.split(text))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.4 * len(head):
            return encoding
    return None


def _decode(name: str, data: bytes, given: str | None) -> str:
    encoding = _marked_encoding(data) or given
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(f"{name}, line {line}: the file is cut off or is not {encoding}") from None
    if b"\0" not in data:
        advice = "not UTF-8, so read as Windows-1252; set `encoding` if that is wrong"
        warn(f"{name}, line {line}: {advice}")
    # Latin-1 keeps the five bytes that Windows-1252 leaves undefined distinct.
    return data.decode("latin-1").translate(
        {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}
    )
