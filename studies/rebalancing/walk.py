"""`walk_forward`: strategies run through history, knowing only the past."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias, Unpack

from ...core.errors import InputError, positive_number, warn, whole_number
from ...core.labels import ByAsset, align, require_known
from ...problems.problem import checked_overlays
from ...problems.terms.base import Assets, PerAsset
from ...problems.terms.trading import MarketImpact, TradingCost
from ...scenarios.references import ReferencesLike
from ...scenarios.scenario_set import ScenariosLike
from ..cases import SolveOptions, settings_from
from ..parallel import Progress, backend_for, progress_bar, run_tasks
from .book import doubt_percent
from .comparison import WalkForwardComparison
from .forecasts import Forecasts, named_measures
from .frictions import Frictions, Returns, returns_by_row
from .history import History, periods_in_a_year
from .ledger import Ledger, Setup
from .schedule import Every, trading_rows
from .strategies import Strategy, is_several, require_strategy
from .walk_result import WalkForward

#: What a message about a strategy starts with, and the strategy.
_Task: TypeAlias = tuple[str, Strategy]

_LABEL = "Walking forward"


def walk_forward(
    history: ScenariosLike,
    strategy: Strategy | Mapping[str, Strategy],
    window: int | Literal["expanding"] | None,
    every: Every | None = None,
    cost: PerAsset | TradingCost = 0,
    forecasts: Forecasts = None,
    min_history: int | None = None,
    on_failure: Literal["raise", "hold"] = "raise",
    *,
    drift: float | None = None,
    holdings: ByAsset | None = None,
    forecast_on: Literal["window", "problem"] = "window",
    periods_per_year: float | None = None,
    benchmark: Returns | None = None,
    lag: int = 0,
    impact: PerAsset | MarketImpact = 0,
    borrow: PerAsset = 0,
    cash_rate: float | Returns = 0,
    references: ReferencesLike = None,
    overlays: Assets = (),
    n_jobs: int | None = None,
    progress: Progress = None,
    **options: Unpack[SolveOptions],
) -> Any:
    """Trade a strategy through a history: a `WalkForward`, or for several a comparison of them.

    Weights drift between trades, and costs are paid on what is traded.

    Args:
        history: Returns, oldest first, with NaN where an asset is not listed.
        strategy: A function `(scenarios, holdings)` that gives a Problem, an Allocation or
            weights; a Problem, which is moved to each window; fixed weights; or a dict of these.
        window: How many rows the strategy sees. None is all so far, starting with `min_history`.
        every: A number of rows, or a pandas frequency such as "MS".
        cost: The share of the value traded that is paid, for all or by asset; 0.001 is 10 bp.
            A `TradingCost` can give sales a rate of their own.
        forecasts: Measures to forecast, by name. By default the 95% "var" and "cvar".
        min_history: An asset may be held if it has a return in each of so many latest rows; by
            default, the whole window. The window is cut to the rows that all such assets have. An
            asset that leaves keeps its last price, and is sold at the next trade.
        on_failure: Where there is no solution, "raise" with the date or "hold" the old weights.
        drift: Trade only once a weight is this far from its target, or a holding has left.
        holdings: The weights before the first trade. By default, all is cash.
        forecast_on: The last trade's "window", or the scenarios of its "problem".
        periods_per_year: For the annual figures. By default it comes from the dates.
        benchmark: A Series of returns, or the name of a reference, for the active figures.
        lag: The rows that pass between a decision and its trade.
        impact: A trade of `x` of the book also pays `impact * abs(x) ** 1.5` of it. It is one
            number, a number by asset, or a `MarketImpact` with another exponent.
        borrow: What a short pays per period, as a share of its value; for all or by asset.
        cash_rate: What cash earns and debt pays per period: a number, a Series or a reference.
        references: As in `Scenarios`, for a history that has gaps and so is a DataFrame.
        overlays: Assets that use no money, beside those that a strategy's problem names. They
            earn no interest and pay no `borrow`, and the baselines hold none.
        n_jobs: Workers for several strategies. Each one runs in order of time.
        progress: True or False for a bar, or a function of `(done, total)`.
        options: `route`, `solver`, `tolerance` and `time_limit`, for each Problem that is solved.

    >>> problem = tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))
    >>> result = walk_forward(tf.sample_market(), problem, window=1000, every="YS", cost=0.001)
    >>> result.weights.shape, result.forecasts.columns.tolist()
    ((6, 10), ['var', 'cvar'])
    """
    known = History(history, window, min_history, references)
    if periods_per_year is not None:
        periods_per_year = positive_number(periods_per_year, "periods_per_year")
    lag = whole_number(lag, "lag, a number of rows,", at_least=0)
    rows = _delayed(known, 1 if every is None and drift else every, lag)
    if drift is not None and positive_number(drift, "drift") >= 1:
        raise InputError(f"drift is a change in one weight, where 0.05 is 5 points; not {drift:g}.")
    require_known(on_failure, ["raise", "hold"], "on_failure")
    require_known(forecast_on, ["window", "problem"], "forecast_on")
    setup = Setup(
        known,
        rows,
        lag,
        None if drift is None else float(drift),
        Frictions.of(known, rows[0], cost, impact, borrow, cash_rate),
        None if benchmark is None else returns_by_row(benchmark, known, rows[0], "the benchmark"),
        align({} if holdings is None else holdings, known.assets, "the holdings"),
        hold_on_failure=on_failure == "hold",
        measures=named_measures(forecasts),
        forecast_on_problem=forecast_on == "problem",
        periods_per_year=periods_per_year or periods_in_a_year(known.index),
        settings=settings_from(options, diagnose=True),
        overlays=checked_overlays(overlays, known.assets),
    )
    doubt_percent(setup.holdings, "The holdings")
    setup.frictions.doubt_annual_rates(rows[0], setup.periods_per_year)
    if not is_several(strategy):
        return _walk_each(setup, [("", require_strategy(strategy))], n_jobs, progress)[0]
    tasks = [(f"Strategy {name!r}. ", require_strategy(each)) for name, each in strategy.items()]
    walks = _walk_each(setup, tasks, n_jobs, progress)
    return WalkForwardComparison(dict(zip(strategy, walks, strict=True)))


def _delayed(history: History, every: Every | None, lag: int) -> list[int]:
    """The rows before which the decisions of the schedule are traded."""
    decisions = trading_rows(history.index, history.start, every)
    rows = [row + lag for row in decisions if row + lag < len(history.index)]
    if not rows:
        raise InputError(f"With a lag of {lag:,} rows, the history ends before the first trade.")
    return rows


def _walk_each(
    setup: Setup, tasks: list[_Task], n_jobs: int | None, progress: Progress
) -> list[WalkForward]:
    sizes = [len(setup.rows)] * len(tasks)
    if backend_for(n_jobs) is None or len(tasks) == 1:
        # Only in this process can each trade move the bar.
        with progress_bar(progress, sum(sizes), _LABEL) as advance:
            return [_walk(setup, task, advance) for task in tasks]
    walks = run_tasks(
        _walk, setup, tasks, n_jobs=n_jobs, progress=progress, label=_LABEL, sizes=sizes
    )
    for walk in walks:
        walk._ledger.setup = setup  # One copy of the history serves them all.
    return walks


def _walk(setup: Setup, task: _Task, advance: Callable[[], None] = lambda: None) -> WalkForward:
    prefix, strategy = task
    ledger = Ledger(setup, strategy, prefix, advance)
    if all(trade.failure for trade in ledger.trades):
        warn(f"{prefix}No window had a solution. The first: {ledger.trades[0].failure}")
    return WalkForward(ledger)
