"""`backtest`."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from ... import api as tf
from ...reporting.results.backtests import main_tests
from ...core.labels import list_labels
from ..flags import Count, Data, Text, Texts
from ..formats import figure
from ..inputs import number, portfolio
from ..running import Answer
from ..source import open_source
from ..terminal import Block, Table, note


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
    if forecasts is not None:
        return _answer({"yours": tf.backtest(_record(forecasts, returns, level, data))}, level)
    window = next(n for n in (window, source.lookback, 500) if n is not None)
    suites = {}
    for method in dict.fromkeys(methods or ["historical"]):
        note(f"Making {method} forecasts, each from {window:,} rows.")
        made = tf.rolling_forecasts(returns=returns, measures=level, window=window, method=method)
        title = f"Forecasts by the {made.method} procedure, each from the {window:,} rows before"
        suites[made.method] = replace(main_tests(tf.backtest(made)), title=title)
    return _answer(suites, level)


def _record(path: str, returns: pd.Series[float], level: float, data: Data) -> Any:
    """The user's forecasts beside the returns, as `backtest` takes them."""
    table = tf.read_table(path, dayfirst=data.dayfirst, decimal=data.decimal)
    table = table.rename(columns=lambda name: str(name).casefold()).rename(columns={"es": "cvar"})
    known = {"var": tf.VaR(level), "cvar": tf.CVaR(level)}
    if not table.columns.isin(list(known)).all() or not table.columns.is_unique:
        raise tf.InputError(
            f"{path}: name the columns after the dates var, cvar or both, not "
            f"{list_labels(table.columns)}. Each is a loss, dated as the period that it is for."
        )
    return SimpleNamespace(
        returns=returns, forecasts=table, measures={n: known[n] for n in table.columns}
    )


def _answer(suites: dict[str, tf.BacktestSuite], level: float) -> Answer:
    facts: dict[str, Any] = {"confidence": level, "methods": {}}
    cells: dict[str, dict[str, str]] = {}
    verdicts: list[Block] = []
    for method, suite in suites.items():
        parts = suite.results
        found: dict[str, Any] = {"periods": len(suite.losses), "notes": suite.notes}
        cells[method] = {"Periods": f"{len(suite.losses):,}"}
        for name, each in parts.items():
            found[name] = {"passed": each.passed, "verdict": each.verdict, "tests": each.table}
            if isinstance(each, tf.VaRBacktest):
                counts = {"violations": each.violations, "expected": each.expected}
                found[name] |= counts | {"zone": each.zone}
                cells[method]["VaR violations"] = f"{each.violations:,}"
                cells[method]["VaR violations due"] = f"{each.expected:,.1f}"
                cells[method]["Basel zone"] = each.zone
            for test, row in each.table.iterrows():
                result = row["result"].replace("reject", "REJECT")
                cells[method][f"{name}: {test}"] = f"{figure(row['p_value'], 2)} {result}"
        facts["methods"][method] = found
        verdicts.append("\n".join(f"{method} {n}: {each.verdict}" for n, each in parts.items()))
    rows = [[str(name), *row] for name, row in pd.DataFrame(cells).fillna("-").iterrows()]
    notes = dict.fromkeys(text for suite in suites.values() for text in suite.notes)
    title = f"Backtest of {100 * level:g}% forecasts, with each test's p-value"
    blocks: list[Block] = [title, Table(["", *cells], rows), *verdicts, "\n".join(notes)]
    return Answer(suites if len(suites) > 1 else suite, facts, blocks)
