"""Finding the files that a path stands for."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import InputError
from ...core.labels import nearest_hint

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".gz", ".bz2", ".xz", ".zip")


def as_path(path: object) -> Path:
    """The path of something that exists."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, but got a {type(path).__name__}.")
    found = Path(os.path.expanduser(path))
    # macOS writes an accent as a character of its own, and a keyboard does not.
    for name in (found.name, *(unicodedata.normalize(form, found.name) for form in ("NFC", "NFD"))):
        if os.path.exists(found.parent / name):
            return found.parent / name
    hint = "Download it first." if "://" in str(path) else "Check the path."
    if os.path.isdir(found.parent):
        nearest = nearest_hint(found.name, os.listdir(found.parent))
        hint = nearest if nearest.startswith("Did") else hint
    raise InputError(f"There is no file {str(path)[:300]!r}. {hint}", kind="unreadable")


def list_files(path: object) -> list[Path]:
    """The files that a path, a folder or a list of them stands for."""
    if isinstance(path, Iterator | list | tuple):
        files = [file for entry in path for file in list_files(entry)]
    elif (found := as_path(path)).is_dir():
        files = files_in(found)
    else:
        files = [found]
    if not files:
        raise InputError(f"There are no CSV, workbook or Parquet files in {path}.")
    return files


def files_in(folder: Path) -> list[Path]:
    """The data files of a folder."""
    return [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in _SUFFIXES
        and not file.name.lower().startswith((".", "~", "readme"))
    ]


def stem(path: Path) -> str:
    """The file's name without its extensions: `BRK.B.csv.gz` is `BRK.B`."""
    if path.suffix.lower() in _SUFFIXES:
        return stem(Path(path.stem))
    return unicodedata.normalize("NFC", path.name)
