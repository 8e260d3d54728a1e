"""`walk_forward`: strategies run through history, knowing only the past."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, Unpack

import numpy as np

from ...core.errors import InputError, positive_number, warn
from ...core.labels import ByAsset, align, nearest_hint
from ...core.solve_errors import SolveError
from ...problems.terms.base import PerAsset
from ...scenarios.scenario_set import ScenariosLike
from ..cases import SolveOptions, settings_from
from ..parallel import Progress, backend_for, progress_bar, run_tasks
from .book import cost_rates, doubt_percent
from .forecasts import Forecasts, named_measures
from .history import History, periods_in_a_year
from .ledger import Ledger, Plan
from .schedule import Every, trading_rows
from .strategies import Strategy, is_several, require_strategy
from .walk_result import WalkForward, WalkForwardComparison

_LABEL = "Walking forward"


def walk_forward(
    history: ScenariosLike,
    strategy: Strategy | Mapping[str, Strategy],
    window: int | Literal["expanding"] | None,
    every: Every | None = None,
    cost: PerAsset = 0,
    forecasts: Forecasts = None,
    min_history: int | None = None,
    on_failure: Literal["raise", "hold"] = "raise",
    *,
    drift: float | None = None,
    holdings: ByAsset | None = None,
    forecast_on: Literal["window", "problem"] = "window",
    periods_per_year: float | None = None,
    n_jobs: int | None = None,
    progress: Progress = None,
    **options: Unpack[SolveOptions],
) -> Any:
    """Trade a strategy through a history: a `WalkForward`, or for several a comparison of them.

    Weights drift between trades, costs are paid on what is traded, and cash earns nothing.

    Args:
        history: Returns, oldest first, with NaN where an asset is not listed.
        strategy: A function `(scenarios, holdings)` that gives a Problem, an Allocation or
            weights; a Problem, which is moved to each window; fixed weights; or a dict of these.
        window: How many rows the strategy sees. None is all so far, starting with `min_history`.
        every: A number of rows, or a pandas frequency such as "MS".
        cost: The share of the value traded that is paid, for all or by asset; 0.001 is 10 bp.
        forecasts: Measures to forecast, by name. By default the 95% "var" and "cvar".
        min_history: An asset may be held if it has a return in each of so many latest rows; by
            default, the whole window. The window is cut to the rows that all such assets have. An
            asset that leaves keeps its last price, and is sold at the next trade.
        on_failure: Where there is no solution, "raise" with the date or "hold" the old weights.
        drift: Trade only once a weight is this far from its target, or a holding has left.
        holdings: The weights before the first trade. By default, all is cash.
        forecast_on: The last trade's "window", or the scenarios of its "problem".
        periods_per_year: For the annual figures. By default it comes from the dates.
        n_jobs: Workers for several strategies. Each one runs in order of time.
        progress: True or False for a bar, or a function of `(done, total)`.
        options: `route`, `solver`, `tolerance` and `time_limit`, for each Problem that is solved.

    >>> problem = tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))
    >>> result = walk_forward(tf.sample_market(), problem, window=1000, every="YS", cost=0.001)
    >>> result.weights.shape, result.forecasts.columns.tolist()
    ((6, 10), ['var', 'cvar'])
    """
    known = History(history, window, min_history)
    assets = known.assets
    if periods_per_year is not None:
        periods_per_year = positive_number(periods_per_year, "periods_per_year")
    plan = Plan(
        known,
        trading_rows(known.index, known.start, 1 if every is None and drift else every),
        None if drift is None else _threshold(drift),
        cost_rates(cost, assets, np.ones(len(assets), bool)),
        align({} if holdings is None else holdings, assets, "the holdings"),
        _chosen(on_failure, ["raise", "hold"], "on_failure") == "hold",
        named_measures(forecasts),
        _chosen(forecast_on, ["window", "problem"], "forecast_on") == "problem",
        periods_per_year or periods_in_a_year(known.index),
        settings_from(options, diagnose=True),
    )
    doubt_percent(plan.holdings, "The holdings")
    if is_several(strategy):
        return _compare(plan, strategy, n_jobs, progress)
    single = require_strategy(strategy)
    backend_for(n_jobs)  # This refuses a bad one.
    with progress_bar(progress, len(plan.rows), _LABEL) as advance:
        return _walk(plan, single, advance)


def _walk(
    plan: Plan, strategy: Strategy, advance: Callable[[], None], name: str = ""
) -> WalkForward:
    ledger = Ledger(plan)
    ledger.run(strategy, advance)
    if all(trade.failure for trade in ledger.trades):
        warn(f"{name}No window had a solution. The first: {ledger.trades[0].failure}")
    return WalkForward(ledger)


def _compare(
    plan: Plan, strategies: Mapping[str, Strategy], n_jobs: int | None, progress: Progress
) -> WalkForwardComparison:
    for strategy in strategies.values():
        require_strategy(strategy)
    sizes = [len(plan.rows)] * len(strategies)
    if backend_for(n_jobs) is None:  # Only in this process can each trade move the bar.
        with progress_bar(progress, sum(sizes), _LABEL) as advance:
            results = [_walk_named(plan, task, advance) for task in strategies.items()]
    else:
        tasks = strategies.items()
        results = run_tasks(
            _walk_named, plan, tasks, n_jobs=n_jobs, progress=progress, label=_LABEL, sizes=sizes
        )
        for result in results:
            result._ledger.plan = plan  # One copy of the history serves them all.
    return WalkForwardComparison(dict(zip(strategies, results, strict=True)))


def _walk_named(
    plan: Plan, task: tuple[str, Strategy], advance: Callable[[], None] = lambda: None
) -> WalkForward:
    name = f"Strategy {task[0]!r}. "
    try:
        return _walk(plan, task[1], advance, name)
    except (InputError, SolveError) as error:
        error.args = (f"{name}{error}",)
        raise
    except Exception as error:
        error.add_note(name)
        raise


def _threshold(drift: float) -> float:
    if positive_number(drift, "drift") >= 1:
        raise InputError(f"drift is a change in one weight, where 0.05 is 5 points; not {drift:g}.")
    return float(drift)


def _chosen(value: str, choices: list[str], name: str) -> str:
    if value not in choices:
        raise InputError(f"Unknown {name} {value!r}. {nearest_hint(value, choices)}")
    return value
