"""`read_limits`: limits on weights, kept in a spreadsheet."""

from __future__ import annotations

import difflib
import math
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from ...core.errors import InputError, naming, warn
from ...files.options import PathLike
from ...files.records import read_records
from ...measures.terms import Constraint
from ..terms.linear import Weight
from .universe import Groups, Universe

_NUMBERS = ("lower", "upper", "penalty")
# A book can hold 1.3 of a group. A limit of 2 or 30 is far more often a percentage.
_LOOKS_LIKE_PERCENT = 2


def read_limits(
    source: PathLike | pd.DataFrame,
    groups: Groups = None,
    *,
    assets: Iterable[Hashable] | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> dict[str, Constraint]:
    """Named limits on the weight of assets and groups, for `problem.subject_to(**limits)`.

    Args:
        source: A CSV, workbook or DataFrame with the columns `name`, `target` (an asset or a
            group), `lower`, `upper` and, for soft limits, `penalty`. A blank is no limit, as is
            `n/a` or `NaN` with a warning. `12%` is 0.12.
        groups: Each asset's group, as a mapping, a Series or a file; or each group's list of
            assets, where they overlap.
        assets: The problem's assets. Every target is then checked here, and groups that cover a
            wider market are cut down to them.
        decimal: The decimal mark, "." or ",", if no number in the file shows it.
        sheet: A worksheet's name, or its number from 1.
        encoding: A text file's encoding, such as "cp1250". By default it is detected.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"name": ["tech"], "target": ["Tech"], "upper": ["30%"]})
    >>> tf.read_limits(table, {"AAPL": "Tech", "MSFT": "Tech", "XOM": "Energy"})
    {'tech': Weight([AAPL, MSFT]) <= 0.3}
    """
    universe = Universe.of(groups, assets)
    columns = ("name", "target"), _NUMBERS
    table = read_records(
        source, *columns, _NUMBERS, decimal=decimal, sheet=sheet, encoding=encoding
    )
    where = "The table" if isinstance(source, pd.DataFrame) else source
    if table[["lower", "upper"]].isna().to_numpy().all():
        raise InputError(f"{where} has no limits: it needs numbers under 'lower' or 'upper'.")
    large = (table[["lower", "upper"]].abs() >= _LOOKS_LIKE_PERCENT).to_numpy().any()
    written = read_records(source, *columns, sheet=sheet, encoding=encoding) if large else table
    limits, seen = {}, dict[str, int]()
    rows = zip(table.to_dict("records"), written.to_dict("records"), strict=True)
    for number, (row, cells) in enumerate(rows, start=1):
        name = row["name"] or row["target"]
        with naming(f"{where}, row {number} ({name!r})"):
            if seen.setdefault(name, number) != number:
                raise InputError(f"Row {seen[name]} has the same name. Rename one.")
            limit = _limit(row, cells, universe)
        if limit.lower > -math.inf or limit.upper < math.inf:
            limits[name] = limit
    for name in sorted(limits.keys() & {"bounds", "budget"}):
        warn(f"The limit named {name!r} will replace the problem's own {name}. Is that meant?")
    return limits


def _limit(row: dict[Hashable, Any], cells: dict[Hashable, str], universe: Universe) -> Constraint:
    for side in ("lower", "upper"):
        if _LOOKS_LIKE_PERCENT <= abs(row[side]) < math.inf and "%" not in cells[side]:
            raise InputError(
                f"The {side} limit, {row[side]:g}, looks like a percentage. Write {row[side]:g}% "
                f"or {row[side] / 100:g}; if so large a weight is meant, {100 * row[side]:g}%."
            )
    lower, upper, penalty = (None if math.isnan(row[name]) else row[name] for name in _NUMBERS)
    limit = Weight(_members(row["target"], universe)).between(lower, upper)
    return limit if penalty is None else limit.soft(penalty)


def _members(target: str, universe: Universe) -> list[Hashable]:
    if not target:
        raise InputError("It has no target. Name an asset or a group.")
    # Without the assets, a name that the groups lack may be an asset in no group. The problem
    # checks those, but knows no groups, so a near miss of a group must be caught here.
    if universe.assets is None and target not in universe.members | universe.grouped:
        by_text = {group.casefold(): group for group in universe.members}
        if close := difflib.get_close_matches(target.casefold(), by_text, n=1, cutoff=0.7):
            raise InputError(
                f"Unknown asset or group {target!r}. Did you mean {by_text[close[0]]!r}? If it is "
                "an asset in no group, pass the problem's assets as assets=."
            )
    return universe.expand(target)
