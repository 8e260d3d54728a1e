"""The arguments that settle doubts about a file, and the limits on its size."""

from __future__ import annotations

import os
from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from ..core.errors import InputError, whole_number
from ..scenarios.currencies import Conversion

PathLike: TypeAlias = "str | os.PathLike[str]"

MAX_BYTES = 2_000_000_000
MAX_COLUMNS = 50_000
MAX_CELLS = 250_000_000
MAX_UNTIDY_CELLS = 30_000_000  # Each is held as a Python string.
MAX_WORKBOOK_BYTES = 500_000_000
# Real tables shrink about fivefold. Small files may shrink as much as they like.
MAX_EXPANSION = 100
FREE_EXPANSION_BYTES = 50_000_000


class Format(StrEnum):
    """What a table can come in, as a message names it."""

    TEXT = "a text file"
    WORKBOOK = "a workbook"
    PARQUET = "a Parquet file"
    ARRAY = "a .npy file"
    FRAME = "a DataFrame"


_WITH_CELLS = set(Format) - {Format.ARRAY}
_APPLIES_TO = {
    "encoding": {Format.TEXT},
    "sheet": {Format.WORKBOOK},
    "table": {Format.TEXT, Format.WORKBOOK},
} | dict.fromkeys(["dayfirst", "decimal", "column", "probability"], _WITH_CELLS)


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
    encoding: str | None = None
    exclude: tuple[Hashable, ...] = ()
    sparse: bool = False
    scenario_count: int | None = None
    lazy: bool = False
    references: tuple[str, ...] = ()
    conversion: Conversion | None = None

    def __post_init__(self) -> None:
        if self.sparse and self.lazy:
            raise inapplicable("lazy", "a long file that is read as sparse")
        for name, value in (("references", self.references), ("rates", self.conversion)):
            if value and (self.sparse or self.lazy):
                raise inapplicable(name, "a sparse or lazy reading")
        if self.scenario_count is not None:
            whole_number(self.scenario_count, "scenario_count")
            if not self.sparse:
                raise inapplicable("scenario_count", "a file that is not read as sparse")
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
        try:
            "".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f"Unknown encoding {self.encoding!r}. Name one such as 'utf-8' or 'cp1250'.",
                kind="unknown_name",
                argument="encoding",
            ) from None

    def require_use(self, formats: Collection[Format]) -> None:
        """Refuse an option that none of the files has a use for."""
        for name, usable in _APPLIES_TO.items():
            if getattr(self, name) is not None and usable.isdisjoint(formats):
                raise inapplicable(name, " or ".join(sorted(set(formats))))


def inapplicable(option: str, target: str) -> InputError:
    """The refusal of an option that would be ignored, which shows a mistake about the file."""
    cause = f"The option {option!r} cannot apply to {target}."
    return InputError(cause, argument=option, advice="Leave it out, or check the file.")


@contextmanager
def refusing_damage(what: str) -> Iterator[None]:
    """Libraries fail on a damaged file with errors of any class."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        cause = f"The {what} is damaged or cut short: {error}."
        raise InputError(cause, kind="unreadable") from None


def unpacked_limit(packed: int, most: int = MAX_BYTES) -> int:
    """How many bytes a compressed file may expand to."""
    return min(most, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed))


def check_bytes(size: int, limit: int) -> None:
    """Refuse content that is too large to hold."""
    if size > limit:
        raise InputError(
            f"The content is larger than the limit of {limit / 1e6:,.0f} MB for this file. Unpack "
            "it if it is compressed; beyond that, save the numbers as a .npy file, which has no "
            "limit.",
            kind="too_large",
        )


def check_size(rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    """Refuse a table that is too wide or too large to hold."""
    if columns > MAX_COLUMNS:
        raise InputError(
            f"There are {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Assets go across "
            "and scenarios down.",
            kind="too_large",
        )
    if rows * columns > most_cells:
        raise InputError(
            f"There are {rows * columns:,} cells or more, and the limit for such a file is "
            f"{most_cells:,}. Save the numbers as a .npy file, which has no limit.",
            kind="too_large",
        )
