"""`walk-forward`."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ... import api as tf
from ...core.document import Heading, Part, Table
from ...core.labels import list_labels, require_known, show_label
from ...core.wording import distinct, in_words
from ...studies.rebalancing.strategies import Strategy
from ..flags import Data, Mandate, Schedule, Solver, given, spelled
from ..formats import csv_file
from ..inputs import is_number, number, number_or_by_asset, series_of
from ..mandate import TRADING, Builder
from ..running import Answer
from ..source import Source, cut, open_source, returns_of
from ..terminal import note

_BASELINES = {
    "inverse-volatility": tf.inverse_volatility,
    "hierarchical-parity": tf.hierarchical_parity,
}
# The same command gives the same p-values.
_SEED = 0
_ROWS_IN_A_MONTH = "21"


def walk_forward(
    data: Data, schedule: Schedule, flags: Mandate, solver: Solver, output: Path | None
) -> Answer:
    source = open_source(data, in_time=True, ragged=True)
    history = _history(source)
    uses, strategies = [*TRADING, "holdings"], dict[str, Strategy]()
    each_measure = [dataclasses.replace(flags, measure=[text]) for text in flags.measure or ()]
    for own_flags in each_measure or [flags]:
        builder = Builder(source, own_flags, uses)
        # Trades always pay the cost. Only a holding period says how to weigh it against the risk.
        problem = builder.problem(weigh_cost=flags.holding_period is not None)
        is_named = flags.measure or not (source.is_mandate or flags.objective)
        [name] = distinct([str(builder.risk) if is_named else "mandate"], strategies)
        strategies[name] = problem
        note(f"Strategy {name}: {problem.goal}.")
    strategies |= _baselines(schedule)
    against = _chosen(schedule.against, strategies)
    holdings = problem.holdings
    if flags.max_turnover is not None and holdings is None:
        raise tf.InputError("--max-turnover needs a book to start from, such as --holdings equal.")
    window = source.lookback if schedule.window is None else schedule.window
    every = schedule.every
    if every is None and schedule.drift is None:
        every = "monthly" if isinstance(history.index, pd.DatetimeIndex) else _ROWS_IN_A_MONTH
    rows = _weighted(history, source)
    result = tf.walk_forward(
        rows,
        strategies,
        window=None if schedule.expanding else window,
        min_history=window,
        every=int(every) if every and every.lstrip("-").isdecimal() else every,
        drift=None if schedule.drift is None else number(schedule.drift, "--drift", 1),
        on_failure=schedule.on_failure,  # type: ignore[arg-type]
        cost=builder.paid_rate(),
        holdings=holdings,
        periods_per_year=schedule.periods_per_year,
        references=list(source.history._references) if rows is history else None,
        overlays=source.problem.overlays,
        **source.walk | _options(schedule, source, history),
        **given(solver),
    )
    weights = pd.concat({name: each.weights for name, each in result.items()})
    files = csv_file(output, weights.rename_axis(["strategy", "date"]))
    return dataclasses.replace(_answer(result, against), files=files)


def _baselines(schedule: Schedule) -> dict[str, Strategy]:
    baselines: dict[str, Strategy] = {"equal weight": tf.equal_weight}
    for word in schedule.baseline or ():
        require_known(word, _BASELINES, "--baseline")
        baselines[word.replace("-", " ")] = _BASELINES[word]
    return baselines


def _chosen(against: str | None, strategies: dict[str, Strategy]) -> str | None:
    """The strategy of `--against`, whose spaces may be typed as hyphens."""
    if against is None or against in strategies:
        return against
    if (spaced := against.replace("-", " ")) not in strategies:
        raise tf.InputError(f"--against takes one of the strategies: {list_labels(strategies)}.")
    return spaced


def _options(schedule: Schedule, source: Source, history: pd.DataFrame) -> dict[str, Any]:
    """The keywords of `walk_forward` that a problem file's `[walk]` can give too."""
    options = given(schedule, "lag")
    for name, text in given(schedule, "impact", "borrow").items():
        options[name] = number_or_by_asset(text, spelled(name), source.problem.assets)
    if (text := schedule.benchmark_returns) is not None:
        if schedule.periods_per_year is None and not isinstance(history.index, pd.DatetimeIndex):
            raise tf.InputError(
                "The figures against --benchmark-returns are annual, and the rows have no dates. "
                "Give --periods-per-year, such as 52 for weeks."
            )
        options["benchmark"] = series_of(text, "--benchmark-returns", history)
    if (text := schedule.cash_rate) is not None:
        flag = "--cash-rate"
        options["cash_rate"] = (
            number(text, flag) if is_number(text) else series_of(text, flag, history)
        )
    return options


def _weighted(history: pd.DataFrame, source: Source) -> pd.DataFrame | tf.Scenarios:
    """The history as it is, unless its rows have probabilities of their own."""
    whole = source.history
    if whole.kind != "pnl" and not np.ptp(whole.probabilities):
        return history
    return whole.window(**source.window) if source.window else whole


def _history(source: Source) -> pd.DataFrame:
    """The returns in the window, with gaps before an asset joins and after it leaves.

    The references are among its columns.
    """
    returns = pd.concat([source.history.returns, source.history.references], axis="columns")
    policy = source.reading.get("missing", "error")
    description = source.history.description
    if policy in ("error", "fill-forward") and (read := source.read()):
        table = read.table
        inside = table.isna() & table.ffill().notna() & table.bfill().notna()
        filled = table.mask(inside, table.ffill() if read.are_prices else 0.0)
        returns, gapped = (returns_of(each, read.are_prices) for each in (filled, table))
        gaps = cut(gapped, source.window).isna() & cut(returns, source.window).notna()
        if policy == "error" and gaps.any(axis=None):
            raise tf.InputError(
                f"There are gaps within the history of {list_labels(table.columns[gaps.any()])}. "
                "Pass --missing fill-forward, drop-rows or drop-assets."
            )
        if filled.isna().any(axis=None):
            description = f"{table.shape[1]:,} assets, each of which joins after a full window"
    note(f"Read {'the history' if not source.paths else source.paths[0].name}: {description}.")
    return cut(returns, source.window)


def _answer(result: tf.WalkForwardComparison, against: str | None) -> Answer:
    first, last = map(show_label, result.returns.index[[0, -1]])
    failures = {name: each.failures for name, each in result.items()}
    facts = {"start": first, "end": last, "summary": result.summary, "failures": failures}
    if against is None:
        return Answer(result, facts)
    table = result.significance(against, seed=_SEED)
    title = f"Sharpe ratio less that of {against}"
    about = f"{title}, with its 95% interval and the p-value of no difference."
    remarks: list[Part] = [Heading("Significance"), Table(title, in_words(table), note=about)]
    return Answer(result, facts | {"significance": table}, remarks)
