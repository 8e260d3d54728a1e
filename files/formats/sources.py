"""From a path to its content: unpacked, decoded and within the size limits."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import mmap
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from ...core.errors import InputError, warn
from ...core.labels import list_labels, nearest_hint
from ..cells.words import ASSETS, DATES, FIELDS, GROUPS, word
from ..options import FREE_EXPANSION_BYTES, MAX_BYTES, MAX_EXPANSION

Content: TypeAlias = bytes | mmap.mmap

NPY, PARQUET, ZIP = b"\x93NUMPY", b"PAR1", b"PK\x03\x04"

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".gz", ".bz2", ".xz", ".zip")
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ("cp932", "gb18030", "cp949", "cp950", "cp1251")
# Western languages have an accent here and there. Other scripts, read as Western, are all accents.
_GARBLED = re.compile("[\xa1-\xff\u0152-\u02dc\u2018-\u203a]{3}[\xc0-\xff]|[\u0192\ufffd]")
_HEADINGS = frozenset(name for name in (*DATES, *ASSETS, *GROUPS, *FIELDS) if not name.isascii())


def as_path(path: object) -> Path:
    """The path of something that exists."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, but got a {type(path).__name__}.")
    found = Path(os.path.expanduser(path))
    if os.path.exists(found):
        return found
    hint = "Download it first." if "://" in str(path) else "Check the path."
    if os.path.isdir(found.parent):
        nearest = nearest_hint(found.name, os.listdir(found.parent))
        hint = nearest if nearest.startswith("Did") else hint
    raise InputError(f"There is no file {str(path)[:300]!r}. {hint}")


def list_files(path: object) -> list[Path]:
    """The files that a path, a folder or a list of them stands for."""
    if isinstance(path, Iterator | list | tuple):
        files = [file for entry in path for file in list_files(entry)]
    elif (found := as_path(path)).is_dir():
        files = [
            file
            for file in sorted(found.iterdir())
            if file.suffix.lower() in _SUFFIXES
            and not file.name.lower().startswith((".", "~", "readme"))
        ]
    else:
        files = [found]
    if not files:
        raise InputError(f"There are no CSV, workbook or Parquet files in {path}.")
    return files


def stem(path: Path) -> str:
    """The file's name without its extensions: `BRK.B.csv.gz` is `BRK.B`."""
    return stem(Path(path.stem)) if path.suffix.lower() in _SUFFIXES else path.name


def starts_with(path: Path, signature: bytes) -> bool:
    """Whether a file is of a format, whatever its name. A pipe, read only once, is not."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(signature)) == signature


def unpacked_limit(packed: int, most: int = MAX_BYTES) -> int:
    """How many bytes a compressed file may expand to."""
    return min(most, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed))


def too_large(limit: int) -> InputError:
    """The refusal of a file that holds more than `limit` bytes."""
    return InputError(
        f"The content is larger than the limit of {limit / 1e6:,.0f} MB for this file. Unpack it "
        "if it is compressed; beyond that, save the numbers as a .npy file, which has no limit."
    )


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked unless it is a workbook."""
    if path.stat().st_size > MAX_BYTES:
        raise too_large(MAX_BYTES)
    if path.is_file():
        content = path.read_bytes()
    else:
        with path.open("rb") as pipe:
            content = _read_up_to(pipe, MAX_BYTES)
    try:
        stream = _unpacking(content)
        return content if stream is None else _read_up_to(stream, unpacked_limit(len(content)))
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        RuntimeError,
        ValueError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(f"The compressed file is damaged or cut short: {error}.") from None


def map_ascii(path: Path) -> mmap.mmap | None:
    """The file's content without a copy of it, if it needs neither unpacking nor decoding."""
    if not path.is_file() or path.stat().st_size > MAX_BYTES:
        return None
    try:
        with path.open("rb") as file:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (OSError, ValueError):  # Not every file system can map.
        return None
    # Signed, the bytes beyond ASCII are negative. Every binary format has some, or a NUL.
    if np.frombuffer(content, np.int8).min() <= 0:
        return None
    _refuse_markup(content)
    return content


def _unpacking(content: bytes) -> IO[bytes] | None:
    for signature, unpack in _UNPACKERS.items():
        if content.startswith(signature):
            return unpack(io.BytesIO(content))  # type: ignore[no-any-return]
    if not content.startswith(ZIP):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = [name for name in archive.namelist() if name[-1:] != "/" and "__MACOSX" not in name]
    if "[Content_Types].xml" in names:
        return None
    if len(names) != 1:
        raise InputError(
            f"The archive holds {len(names)} files ({list_labels(names, 3)}), not one table. "
            "Unpack it and read the folder, or save a spreadsheet as .xlsx."
        )
    return archive.open(names[0])


def _read_up_to(stream: IO[bytes], limit: int) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(1 << 22):
        chunks.append(chunk)
        if (size := size + len(chunk)) > limit:
            raise too_large(limit)
    return b"".join(chunks)


def as_utf8(content: bytes) -> bytes:
    """Text in UTF-8, from that, UTF-16 or one of Windows' code pages."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old .xls or a locked workbook. Save it as .xlsx or CSV.")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    content = content.removeprefix(codecs.BOM_UTF8)
    if encoding or not content.isascii():
        try:
            content = unicodedata.normalize("NFC", content.decode(encoding or "utf-8")).encode()
        except UnicodeError:
            content = content if 0 in content else _from_code_page(content).encode()
    if 0 in content:
        raise InputError("This is not text (it has NUL bytes), a workbook, Parquet or .npy.")
    _refuse_markup(content)
    return content


def _refuse_markup(content: Content) -> None:
    if content[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"{", b"[{")):
        raise InputError("This is a web page, XML or JSON, not a table. Export it as CSV.")


def _from_code_page(content: bytes) -> str:
    """The code page is the one in which a heading is a known word, or else the Western one."""
    head = content[: 1 << 14]
    for encoding in _OTHER_SCRIPTS:
        cells = re.split(r"[,;\t\r\n]", head.decode(encoding, errors="replace"))
        if any(word(cell) in _HEADINGS for cell in cells if not cell.isascii()):
            return content.decode(encoding, errors="replace")
    if _GARBLED.search(head.decode("cp1252", errors="replace")):
        warn("The file's encoding is unknown, so names may be garbled. Save it as CSV UTF-8.")
    return content.decode("cp1252", errors="replace")
