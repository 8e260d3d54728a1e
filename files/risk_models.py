"""`read_factor_model` and `read_covariance`: a vendor's risk model, from its files."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.errors import InputError, naming, positive_number
from ..core.labels import list_labels, require_known, require_unique
from ..scenarios.risk_models import Covariance, FactorModel
from .cells.words import ASSETS, spelling, word
from .formats.blocks import Block, Holds
from .formats.grid import Grid
from .listings import listing
from .options import Options, PathLike
from .records import HEADER_WITHIN, open_grid, parts_of_one, records_below, with_title

_PARTS_OF_ONE = {"decimal": 1, "percent": 100}
_SAYS_SPECIFIC = re.compile(r"spec|idio|resid")
_SAYS_VARIANCE, _SAYS_VOLATILITY = re.compile(r"var(iance)?\b"), re.compile(r"risk|vol|std|sigma")


class _Table(NamedTuple):
    """A file's numbers as written, and what its headings or its cells say of their unit."""

    numbers: pd.DataFrame
    stated_parts: pd.Series[int]
    has_percent_signs: bool


def read_factor_model(
    loadings: PathLike,
    covariance: PathLike,
    specific_risk: PathLike | None = None,
    *,
    specific_variance: PathLike | None = None,
    periods: float = 1,
    unit: str | None = None,
    decimal: str | None = None,
) -> FactorModel:
    """A vendor's `FactorModel`, from its three files.

    Args:
        loadings: A row per asset and a column per factor; or a row per asset and factor, where an
            omitted pair is zero.
        covariance: Of the factors: square, one triangle, or a row per pair.
        specific_risk: A row per asset, with a standard deviation.
        specific_variance: The same with a variance, in place of `specific_risk`.
        periods: How many rows of your scenarios the model's period spans. Variances are divided by
            it: 252 turns an annual model into a daily one.
        unit: "decimal", or "percent" if risks are in percent and variances in percent squared.
        decimal: The decimal mark, "." or ",", if no number in a file shows it.
    """
    specific = specific_variance if specific_risk is None else specific_risk
    if specific is None or (specific_risk is not None and specific_variance is not None):
        raise InputError(
            "Give the specific risk once: as standard deviations with specific_risk=, or as "
            "variances with specific_variance=."
        )
    span = positive_number(periods, "periods")
    betas = _read(loadings, decimal, omitted=0.0).numbers
    matrix = _matrix(covariance, unit, decimal)
    variances = _specific(specific, specific_risk is None, unit, decimal)
    matrix.index = pd.Index(_respelled(matrix.index, betas.columns))
    matrix.columns = pd.Index(_respelled(matrix.columns, betas.columns))
    variances.index = pd.Index(_respelled(variances.index, betas.index))
    with naming("The factor model's files"):
        return FactorModel(betas, matrix / span, variances / span)


def read_covariance(
    path: PathLike, *, periods: float = 1, unit: str | None = None, decimal: str | None = None
) -> Covariance:
    """A `Covariance` of assets, from a file with a square table, one triangle, or a row per pair.

    The keywords are those of `read_factor_model`.
    """
    matrix = _matrix(path, unit, decimal)
    with naming(path):
        return Covariance(matrix / positive_number(periods, "periods"))


def _respelled(names: pd.Index, usual: pd.Index) -> list[str]:
    """VALUE in one file is Value in another."""
    by_spelling = {spelling(name): name for name in usual}
    return [name if name in usual else by_spelling.get(spelling(name), name) for name in names]


def _matrix(path: PathLike, unit: str | None, decimal: str | None) -> pd.DataFrame:
    table = _read(path, decimal, omitted=np.nan)
    with naming(path):
        matrix = table.numbers / _parts(table, unit, squared=True) ** 2
    if set(matrix.index) != set(matrix.columns):
        return matrix
    matrix = matrix.reindex(matrix.columns)
    return matrix.fillna(matrix.T)


def _specific(
    path: PathLike, is_variance: bool, unit: str | None, decimal: str | None
) -> pd.Series[float]:
    table = _read(path, decimal, omitted=np.nan)
    with naming(path):
        columns = table.numbers.columns.tolist()
        likely = [name for name in columns if _SAYS_SPECIFIC.search(spelling(name))] or columns
        if len(likely) > 1:
            raise InputError(
                f"Cannot tell which column is the specific risk: {list_labels(likely)}. Keep one.",
                kind="ambiguous",
            )
        (name,) = likely
        _check_heading(name, is_variance)
        chosen = table._replace(stated_parts=table.stated_parts[[name]])
        values = table.numbers[name] / _parts(chosen, unit, is_variance) ** (1 + int(is_variance))
        if (values < 0).any():
            raise InputError(f"Negative values, for: {list_labels(values.index[values < 0])}.")
    return pd.Series(values if is_variance else values**2)


def _check_heading(heading: str, is_variance: bool) -> None:
    says_variance = bool(_SAYS_VARIANCE.search(word(heading)))
    says_volatility = bool(_SAYS_VOLATILITY.search(word(heading))) and not says_variance
    if is_variance and says_volatility:
        cause = f"{heading!r} sounds like a standard deviation."
        raise InputError(cause, argument="specific_risk", advice="Give it as specific_risk=.")
    if says_variance and not is_variance:
        cause, advice = f"{heading!r} sounds like a variance.", "Give it as specific_variance=."
        raise InputError(cause, argument="specific_variance", advice=advice)


def _parts(table: _Table, unit: str | None, squared: bool) -> int:
    """What a standard deviation in this file is to be divided by."""
    if unit is not None:
        require_known(unit, _PARTS_OF_ONE, "unit")
    if table.has_percent_signs:
        return 1
    stated = int(table.stated_parts.max())
    if unit is None and squared and stated > 1:
        raise InputError(
            "The heading or title speaks of percent, and a variance can be in percent or in "
            "percent squared. If it is the latter, set the model's unit to percent; otherwise "
            "write each number with a percent sign.",
            kind="ambiguous",
        )
    return stated if stated > 1 and not squared else _PARTS_OF_ONE[unit or "decimal"]


def _read(path: PathLike, decimal: str | None, omitted: float) -> _Table:
    """A row per name and a column per heading. A file with a row per pair is pivoted."""
    with open_grid(path, Options(decimal=decimal)) as grid:
        block = _block_of(grid)
        headings = block.header[0] if block.header else [""] * len(block.columns)
        holds = [block.content(place) for place in range(len(headings))]
        if block.header and holds == ["numbers"] * len(block.lines) and headings[0]:
            key, names = -1, pd.Index(headings)  # A square table may leave out its rows' names.
        else:
            key = _names_column(block, holds)
            names = pd.Index(list(map(str, block.columns[key])))
        places = [place for place, held in enumerate(holds) if held == "numbers" and place != key]
        if not places:
            raise InputError("There are no numbers beside the names.")
        columns = pd.Index([headings[place] for place in places])
        values = block.numbers({place: headings[place] for place in places}, decimal)
        numbers = pd.DataFrame(np.column_stack(values), names, columns)
        texts = [place for place, held in enumerate(holds) if held == "text" and place != key]
        if len(places) == 1 and texts and not names.is_unique:
            numbers = _pivoted(
                numbers.iloc[:, 0], list(map(str, block.columns[texts[-1]])), omitted
            )
        require_unique(numbers.index, "the names of the rows")
        require_unique(numbers.columns, "the headings")
        stated = pd.Series([parts_of_one(block, place) for place in places], columns)
        return _Table(numbers, stated, any(map(block.has_percent_signs, places)))


def _block_of(grid: Grid) -> Block:
    """The rows under their header, with the lines above it as the title."""
    for place, row in enumerate(grid.rows[:HEADER_WITHIN]):
        # A square table's header repeats its first column, also where the names are numbers.
        if len(row) > 2 and row[1:] == [below[0] for below in grid.rows[place + 1 :]]:
            block = records_below(grid, place)
            break
    else:
        block = listing(grid, None, numeric=True)
    if not block.header and len(block.columns) > 2:
        raise InputError("The columns have no names. Head each with that of its factor or asset.")
    return with_title(block, grid)


def _names_column(block: Block, holds: list[Holds]) -> int:
    """The column that is headed as the assets', or else the first that holds no dates."""
    named = block.headed(ASSETS)
    if named is not None and holds[named] == "text":
        return named
    return next((place for place, held in enumerate(holds) if held in ("text", "numbers")), 0)


def _pivoted(values: pd.Series[float], seconds: list[str], omitted: float) -> pd.DataFrame:
    pairs = pd.MultiIndex.from_arrays([values.index, seconds])
    require_unique(pairs, "the pairs of names")
    table = values.set_axis(pairs).unstack(fill_value=omitted)  # type: ignore[arg-type]
    return table.reindex(index=values.index.unique(), columns=pd.unique(pd.Index(seconds)))
