"""From a path to its content: unpacked, decoded and within the size limits."""

from __future__ import annotations

import io
import itertools
import re
import unicodedata
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ...core.errors import InputError, warn
from ...core.labels import list_labels
from ..options import MAX_BYTES, Format, check_bytes, refusing_damage, unpacked_limit

_NPY, _PARQUET, _ZIP, _OLD_OFFICE = b"\x93NUMPY", b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKUP = (b"<!doctype", b"<html", b"<?xml", b"{", b"[{")
# What spreadsheets save in. Each further candidate makes a guess from a few names less sure.
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5hkscs"),
)
# A0 is a no-break space, which stands before the sign of a currency.
_FOREIGN_WORD = re.compile(rb"(?!\xa0)(?:[A-Za-z\x80-\xff][\x80-\xff]|[\x80-\xff][A-Za-z])")
_LINES_SAMPLED = 500
_BYTES_SAMPLED = 4096


@dataclass(frozen=True)
class Content:
    """What a file holds. Text is in UTF-8, and an array stays on disk.

    `guess` is the encoding that the text was taken to be in, if nothing proved it.
    If it `is_as_saved`, the file has these very bytes.
    """

    path: Path
    format: Format
    data: bytes = b""
    guess: str = ""
    is_as_saved: bool = False

    def warn_of_guess(self, names: Iterable[object]) -> None:
        """Show the names whose spelling rests on the guess."""
        if self.guess and (foreign := [name for name in names if not str(name).isascii()]):
            warn(
                f"{self.path.name}: Guessed the encoding {self.guess}, which gives "
                f"{list_labels(dict.fromkeys(foreign), 3)}.",
                argument="encoding",
                advice=f"Confirm with encoding={self.guess!r}, or name another.",
            )


def read_content(path: Path, encoding: str | None) -> Content:
    """The content of a file of any format, whatever its name."""
    with path.open("rb") as file:
        if path.is_file():
            if file.peek().startswith(_NPY):
                return Content(path, Format.ARRAY)
            check_bytes(path.stat().st_size, MAX_BYTES)
        saved = path.read_bytes() if path.is_file() else _read_up_to(file, MAX_BYTES)
    with refusing_damage("compressed file"):
        data = _unpacked(saved)
    if data.startswith(_PARQUET):
        return Content(path, Format.PARQUET, data)
    if data.startswith(_ZIP):
        return Content(path, Format.WORKBOOK, data)
    if data.startswith(_OLD_OFFICE):
        cause = "This is an old .xls or a locked workbook. Save it as .xlsx or CSV."
        raise InputError(cause, kind="unreadable")
    text, guess = data, ""
    if not data.isascii() or 0 in data:  # ASCII is spared two copies of what may be gigabytes.
        taken = encoding or _detect_encoding(data)
        text = _as_utf8(data, taken)
        guess = "" if encoding or taken.startswith("utf") else taken
    if text[:_BYTES_SAMPLED].lstrip().lower().startswith(_MARKUP):
        cause = "This is a web page, XML or JSON, not a table. Export it as CSV."
        raise InputError(cause, kind="unreadable")
    is_as_saved = path.is_file() and text == saved
    return Content(path, Format.TEXT, text, guess, is_as_saved)


def _unpacked(data: bytes) -> bytes:
    from xopen import xopen

    limit = unpacked_limit(len(data))
    if not data.startswith(_ZIP):
        with xopen(io.BytesIO(data), "rb", threads=0) as stream:
            return data if isinstance(stream, io.BytesIO) else _read_up_to(stream, limit)
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if name[-1:] != "/" and "__MACOSX" not in name]
    if "[Content_Types].xml" in names:
        return data  # A workbook.
    if len(names) != 1:
        raise InputError(
            f"The archive holds {len(names)} files ({list_labels(names, 3)}), not one table. "
            "Unpack it and read the folder, or save a spreadsheet as .xlsx."
        )
    return _read_up_to(archive.open(names[0]), limit)


def _read_up_to(stream: IO[bytes], limit: int) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(1 << 22):
        content.write(chunk)
        check_bytes(content.tell(), limit)
    return content.getvalue()


def _detect_encoding(data: bytes) -> str:
    import chardet

    head = data[:_BYTES_SAMPLED]
    is_wide = head.count(0) > 1  # UTF-16 or UTF-32, whose words cannot be told as bytes.
    has_pounds = re.search(rb"[^\w\x80-\xff]\xa3\d", head)  # Further east, that byte is a letter.
    found = chardet.detect(
        head if is_wide else _foreign_names(data),
        include_encodings=_ENCODINGS,
        exclude_encodings=("cp1250", "cp1251") if has_pounds else None,
        empty_input_encoding="cp1252",
        compat_names=False,
    )
    return found["encoding"] or "utf-8"


def _foreign_names(data: bytes) -> bytes:
    """Each once: a detector is lost among digits, and takes a name that recurs for Chinese."""
    lines = filter(_FOREIGN_WORD.search, itertools.filterfalse(bytes.isascii, io.BytesIO(data)))
    cells = re.split(rb"[\d,;\t\r\n]+", b"".join(itertools.islice(lines, _LINES_SAMPLED)))
    # The space in front keeps a name such as BMW from passing for the signature of an image.
    return b"".join(b" " + name for name in dict.fromkeys(filter(_FOREIGN_WORD.search, cells)))


def _as_utf8(data: bytes, encoding: str) -> bytes:
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise InputError(
            f"This is not text in {encoding}, nor a workbook, Parquet or .npy.",
            kind="unreadable",
            argument="encoding",
            advice="If it is text, name its encoding with encoding=.",
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        cause = f"Line {line} has a NUL byte, so this is not plain text. Export it as CSV."
        raise InputError(cause, kind="unreadable")
    return unicodedata.normalize("NFC", text.removeprefix("\ufeff")).encode()
