"""The arguments that settle doubts about a file, and the limits on its size."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TypeAlias

from ..core.errors import InputError, whole_number

PathLike: TypeAlias = "str | os.PathLike[str]"

MAX_BYTES = 2_000_000_000
MAX_COLUMNS = 50_000
MAX_CELLS = 250_000_000
MAX_UNTIDY_CELLS = 30_000_000  # Each is held as a Python string.
MAX_WORKBOOK_BYTES = 500_000_000
# Real tables shrink about fivefold. Small files may shrink as much as they like.
MAX_EXPANSION = 100
FREE_EXPANSION_BYTES = 50_000_000


@dataclass(frozen=True)
class Options:
    """What the user has said about a file. None leaves the matter to the reader."""

    dayfirst: bool | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    table: int | None = None
    column: str | None = None
    probability: str | None = None
    assets: tuple[Hashable, ...] | None = None

    def __post_init__(self) -> None:
        if self.dayfirst not in (None, True, False):
            raise InputError(f"dayfirst must be True or False, not {self.dayfirst!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(
                f"The decimal mark must be '.' or ',', not {self.decimal!r}.", argument="decimal"
            )
        if self.table is not None:
            whole_number(self.table, "table, which counts from 1,")
        if self.assets == ():
            raise InputError("assets is empty. Name at least one, or leave it out.")


def check_size(rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    """Refuse a table that is too wide or too large to hold."""
    if columns > MAX_COLUMNS:
        raise InputError(
            f"There are {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Assets go across "
            "and scenarios down."
        )
    if rows * columns > most_cells:
        raise InputError(
            f"There are {rows * columns:,} cells or more, and the limit for such a file is "
            f"{most_cells:,}. Save the numbers as a .npy file, which has no limit."
        )
