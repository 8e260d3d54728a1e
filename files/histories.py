"""`read_table` and `read_scenarios`."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from ..core.arrays import Indices
from ..core.dates import frequency
from ..core.errors import InputError, naming
from ..core.labels import as_probabilities, counted, list_labels, nearest_hint, show_label
from ..scenarios.joint import set_apart
from ..scenarios.plausibility import check_prices
from ..scenarios.references import kept_references, require_columns
from ..scenarios.scenario_set import Kind, Scenarios, unchecked
from ..scenarios.tables import MissingPolicy, fill_gaps
from .cells.words import says_basis_points, says_percent
from .doubts import warn_of_doubts
from .formats.sources import list_files, stem
from .joining import read_panel
from .meaning import infer_kind, infer_unit, warn_of_losses
from .options import Options, PathLike, inapplicable
from .panels import PROBABILITY, Panel
from .sparse_books import read_sparse
from .stores import open_store

_KINDS = ("auto", "prices", "returns", "log-returns", "pnl")
_UNREAD_DATE = re.compile(r"\d\D+\d+\D+\d|(?<!\w)(19|20)\d\d(?!\d)")
_UNITS = ("auto", "decimal", "percent")
_ROUNDING_OF_PROBABILITIES = 1e-4


def read_table(
    path: PathLike | Iterable[PathLike],
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    table: int | None = None,
    column: str | None = None,
    probability: str | None = None,
    assets: Iterable[Hashable] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A file's numbers as written: one column per asset, dates ascending, gaps as NaN.

    Nothing is rescaled, except that a cell with a percent sign is that many hundredths.

    Args:
        path: A CSV or other text file (compressed too), a workbook, Parquet or .npy; or a folder
            or a list of them, which are joined by date.
        dayfirst: Whether 01/02/2024 is in February, if no date in the file shows it.
        decimal: The decimal mark, "." or ",", if no number in the file shows it.
        sheet: A worksheet's name, or its number from 1. By default, the first with a table.
        table: Which of several tables, one below the other, counting from 1.
        column: The column of values in a long or open-high-low-close file. By default the
            adjusted close, or else the return, or else the close.
        probability: The column of probabilities, if it has another name than that. It is no asset.
        assets: The assets to keep, in this order.
        encoding: A text file's encoding, such as "cp1250". By default it is detected.
    """
    options = Options(
        dayfirst, decimal, sheet, table, column, probability, _listed(assets), encoding
    )
    return _assets_of(read_panel(list_files(path), options))


def read_scenarios(
    path: PathLike | Iterable[PathLike],
    kind: str = "auto",
    unit: str = "auto",
    missing: MissingPolicy = "error",
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    table: int | None = None,
    column: str | None = None,
    probability: str | None = None,
    assets: Iterable[Hashable] | None = None,
    encoding: str | None = None,
    sparse: bool = False,
    scenario_count: int | None = None,
    lazy: bool = False,
    references: str | Iterable[str] | None = None,
) -> Scenarios:
    r"""The scenarios in a file, as simple decimal returns or as profits.

    `.description` says how the file was read. Where that cannot be told, the error names the
    argument that settles it. `path` and the keywords are those of `read_table`.

    Args:
        kind: What the file holds: "prices", "returns", "log-returns" or "pnl".
        unit: Whether returns are "decimal" or "percent".
        missing: "error", "drop-rows", "drop-assets" or "fill-forward". The last carries a price
            over a gap, so a missing return is zero, and starts once every asset has started.
        sparse: Read a long file of scenario, position and loss, in which an absent row is no
            loss, into a sparse matrix.
        scenario_count: How many scenarios such a file stands for, with those that have no row.
        lazy: Open a Parquet or Zarr store as a Dask array, and leave it on disk. State `kind`.
        references: The columns that cannot be held, such as liabilities or an index. They are
            read as the assets are, and become the scenarios' `references`.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "prices.csv")
    ...     _ = file.write_text("Datum;A;B\n31.01.2024;110,0;49,0\n30.01.2024;100,0;50,0\n")
    ...     market = tf.read_scenarios(file)
    >>> market.values.round(4).tolist()
    [[0.1, -0.02]]
    >>> market.description
    'daily prices of 2 assets, 2024-01-30 to 2024-01-31, 1 scenario'
    """
    options = Options(
        dayfirst, decimal, sheet, table, column, probability, _listed(assets), encoding
    )
    options = replace(options, sparse=sparse, scenario_count=scenario_count, lazy=lazy)
    options = replace(options, references=tuple(map(str, _listed(references) or ())))
    return read_history(path, options, kind, unit, missing).scenarios


class Reading(NamedTuple):
    """A file's scenarios, and the `table` behind them, gaps and all: prices or decimal returns.

    The table has the references among its columns.
    """

    scenarios: Scenarios
    table: pd.DataFrame
    are_prices: bool


def read_history(
    path: PathLike | Iterable[PathLike],
    options: Options,
    kind: str = "auto",
    unit: str = "auto",
    missing: MissingPolicy = "error",
) -> Reading:
    """`read_scenarios`, with what it found on the way."""
    for name, value, known in (
        ("kind", kind, _KINDS),
        ("unit", unit, _UNITS),
        ("missing", missing, get_args(MissingPolicy)),
    ):
        if value not in known:
            raise InputError(
                f"Unknown {name} {value!r}. {nearest_hint(value, known)}",
                kind="unknown_name",
                argument=name,
            )
    if options.sparse or options.lazy:
        if missing != "error":
            raise inapplicable("missing", "a sparse or lazy reading, which takes no gaps")
        read = read_sparse if options.sparse else open_store
        return Reading(read(path, options, kind, unit), pd.DataFrame(), False)
    files = list_files(path)
    names = options.references
    if options.assets is not None:
        more = [name for name in names if name not in options.assets]
        options = replace(options, assets=(*options.assets, *more))
    panel = read_panel(files, options)
    with naming(list_labels(files, 2)), np.errstate(over="ignore", invalid="ignore"):
        return _to_scenarios(panel, stem(files[0]), kind, unit, missing, options)


def _listed(assets: Iterable[Hashable] | None) -> tuple[Hashable, ...] | None:
    if assets is None:
        return None
    return (
        tuple(assets) if isinstance(assets, Iterable) and not isinstance(assets, str) else (assets,)
    )


def _assets_of(panel: Panel) -> pd.DataFrame:
    if PROBABILITY not in panel.frame.columns:
        return panel.frame
    frame = panel.frame.drop(columns=[PROBABILITY])
    return frame.set_axis(pd.Index(frame.columns.tolist()), axis=1)


def _to_scenarios(
    panel: Panel, name: str, kind: str, unit: str, missing: MissingPolicy, options: Options
) -> Reading:
    frame, notes, stated = _assets_of(panel), list(panel.notes), kind != "auto"
    require_columns(options.references, frame.columns)
    if not stated:
        in_percent = unit == "percent" or frame.columns.isin(panel.signed).all()
        kind = infer_kind(frame, panel.field, f"{panel.title} {name}", bool(in_percent))
    # Beside a stated kind, "decimal" says no more than that nothing is to be rescaled.
    if kind in ("prices", "pnl") and (unit == "percent" or (unit == "decimal" and not stated)):
        raise inapplicable("unit", f"these {kind}: it is for returns")
    if kind != "prices" and not stated:
        warn_of_losses(f"{panel.field} {panel.title} {name}")
    chances = panel.frame[PROBABILITY] if PROBABILITY in panel.frame.columns else None
    if (conversion := options.conversion) is not None:
        if kind != "prices":
            raise InputError(f"Only prices can be put into another currency, and these are {kind}.")
        frame, notes = conversion.of_history(frame), [*notes, f"converted to {conversion.base}"]
    if kind == "prices":
        scenarios, what = _from_prices(frame, chances, missing), "prices"
    elif kind == "pnl":
        scenarios, what = _from_outcomes(frame, chances, "pnl", missing), "profits and losses"
    else:
        if chances is None and len(frame) > 2 and frame.iloc[0].isna().all():
            frame, notes = frame.iloc[1:], [*notes, "left out the empty first row"]
        frame, unit = _decimal_returns(frame, panel, name, unit, stated)
        frame = frame.transform(np.expm1) if kind == "log-returns" else frame
        warn_of_doubts(frame, are_prices=False)
        scenarios, what = _from_outcomes(frame, chances, "returns", missing), f"{unit} {kind}"
    notes += [scenarios.description, "" if chances is None else "probabilities from the file"]
    scenarios = set_apart(scenarios, kept_references(options.references, scenarios.assets))
    description = "; ".join(filter(None, [_summary(frame, scenarios, what), *notes]))
    parts = scenarios.values, scenarios.index, scenarios.assets, scenarios.probabilities
    described = unchecked(*parts, scenarios.kind, description, scenarios._references)
    return Reading(described, frame, kind == "prices")


def _from_prices(
    prices: pd.DataFrame, chances: pd.Series[float] | None, missing: MissingPolicy
) -> Scenarios:
    if chances is not None:
        raise InputError(
            "Rows with probabilities are scenarios, not a history of prices.",
            argument="kind",
            advice="Give returns, or pass kind='pnl' for amounts of money.",
        )
    label = prices.index[0]
    if isinstance(label, str) and _UNREAD_DATE.search(label):
        raise InputError(
            f"Cannot read {label!r} as a date, so the order of the prices is unknown. Write dates "
            "like 2024-01-31."
        )
    check_prices(prices)
    warn_of_doubts(prices, are_prices=True)
    return Scenarios.from_prices(prices, missing)


def _decimal_returns(
    frame: pd.DataFrame, panel: Panel, name: str, unit: str, stated: bool
) -> tuple[pd.DataFrame, str]:
    bare = ~frame.columns.isin(panel.signed)
    if not bare.any():
        return frame, "percent"
    if unit == "auto":
        headings = "%" if all(says_percent(str(asset)) for asset in frame.columns) else ""
        headings = "bps" if all(says_basis_points(str(a)) for a in frame.columns) else headings
        words = ", ".join([headings, panel.field, panel.title, name.replace("_", " ")])
        unit = infer_unit(frame if bare.all() else frame.loc[:, bare], words, stated)
    return (frame.div(np.where(bare, 100, 1).tolist()) if unit == "percent" else frame), unit


def _from_outcomes(
    frame: pd.DataFrame, chances: pd.Series[float] | None, kind: Kind, missing: MissingPolicy
) -> Scenarios:
    rows: slice | Indices = slice(None)
    note = ""
    if np.isnan(frame.to_numpy().min()):
        labelled = frame if frame.index.is_unique else frame.reset_index(drop=True)
        kept, note = fill_gaps(labelled, missing, "returns" if kind == "returns" else "profits")
        rows = labelled.index.get_indexer(kept.index)
        # A price that is carried forward earns nothing; it does not earn its last return again.
        frame = frame.iloc[rows][kept.columns].fillna(0.0)
        note = note.replace(" forward", " with zero")
    if chances is None:
        return Scenarios(frame, kind=kind, description=note)
    if any(abs(chances.sum() / whole - 1) < _ROUNDING_OF_PROBABILITIES for whole in (1, 100)):
        chances = chances / chances.sum()
    remaining = as_probabilities(chances, chances.index)[rows]
    if not remaining.sum() > 0:
        raise InputError("Every row without gaps has a probability of zero.")
    return Scenarios(frame, remaining / remaining.sum(), kind, description=note)


def _summary(frame: pd.DataFrame, scenarios: Scenarios, what: str) -> str:
    dates = "undated"
    if isinstance(frame.index, pd.DatetimeIndex):
        dates = f"{show_label(frame.index[0])} to {show_label(frame.index[-1])}"
    assets, size = counted(len(scenarios.assets), "asset"), counted(len(scenarios), "scenario")
    if scenarios._references:
        assets += f" beside {list_labels(scenarios._references, 3)}"
    return f"{frequency(frame.index)} {what} of {assets}, {dates}, {size}".strip()
