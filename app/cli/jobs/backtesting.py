"""`backtest`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ... import api as tf
from ...core.labels import list_labels
from ...estimation.backtests.results import NamedBacktests
from ...problems.units import return_unit
from ..flags import Count, Data, Text, Texts
from ..inputs import number, portfolio
from ..running import Answer
from ..source import open_source
from ..terminal import note


class _Record(NamedTuple):
    """The user's forecasts beside the returns, as `tf.backtest` takes them."""

    returns: pd.Series[float]
    forecasts: pd.DataFrame
    measures: Mapping[str, tf.RiskMeasure]


def backtest(
    data: Data, weights: Text, methods: Texts, confidence: Text, window: Count, forecasts: Text
) -> Answer:
    if forecasts is not None and (methods or window is not None):
        raise tf.InputError("--method and --window make forecasts, and --forecasts gives them.")
    if forecasts is not None and confidence is None:
        raise tf.InputError("Give the level of your forecasts, as in --confidence 0.99.")
    source = open_source(data, in_time=True)
    scenarios = source.problem.scenarios
    if np.ptp(scenarios.probabilities):
        raise tf.InputError("A backtest needs a history, not scenarios with probabilities.")
    returns = scenarios.returns @ portfolio(weights, source.problem)
    level = number(confidence or "0.99", "--confidence")
    unit = return_unit(source.problem)
    if forecasts is not None:
        suite = tf.backtest(_record(forecasts, returns, level, data))
        return _answer({"yours": replace(suite, _unit=unit)}, level)
    window = source.lookback if window is None else window
    suites = {}
    for method in dict.fromkeys(methods or ["historical"]):
        note(f"Making {method} forecasts, each from {window:,} rows.")
        made = tf.rolling_forecasts(returns=returns, measures=level, window=window, method=method)
        title = f"Forecasts by the {made.method} procedure, each from the {window:,} rows before"
        suites[made.method] = replace(tf.backtest(made)._main_tests(), title=title, _unit=unit)
    return _answer(suites, level)


def _record(path: str, returns: pd.Series[float], level: float, data: Data) -> _Record:
    table = tf.read_table(path, dayfirst=data.dayfirst, decimal=data.decimal)
    table = table.rename(columns=lambda name: str(name).casefold()).rename(columns={"es": "cvar"})
    known = {"var": tf.VaR(level), "cvar": tf.CVaR(level)}
    if not table.columns.isin(list(known)).all() or not table.columns.is_unique:
        raise tf.InputError(
            f"{path}: name the columns after the dates var, cvar or both, not "
            f"{list_labels(table.columns)}. Each is a loss, dated as the period that it is for."
        )
    return _Record(returns=returns, forecasts=table, measures={n: known[n] for n in table.columns})


def _answer(suites: dict[str, tf.BacktestSuite], level: float) -> Answer:
    facts = {"confidence": level, "methods": {n: _facts(suite) for n, suite in suites.items()}}
    if len(suites) > 1:
        return Answer(NamedBacktests(list(suites.items())), facts)
    return Answer(next(iter(suites.values())), facts)


def _facts(suite: tf.BacktestSuite) -> dict[str, object]:
    facts: dict[str, object] = {"periods": len(suite.losses), "notes": suite.notes}
    for name, each in suite.results.items():
        found: dict[str, object] = {"passed": each.passed, "verdict": each.verdict}
        found["tests"] = each.table
        if isinstance(each, tf.VaRBacktest):
            found |= {"violations": each.violations, "expected": each.expected, "zone": each.zone}
        facts[name] = found
    return facts
