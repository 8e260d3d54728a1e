"""One strategy's book through time: it trades, pays, and drifts with the returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.labels import list_labels, show_label
from ...core.solve_errors import InfeasibleError, SolveError
from ...measures.base import RiskMeasure
from ...optim.solving import Settings
from ...scenarios.scenario_set import Scenarios
from .book import value_after_costs
from .forecasts import forecast
from .history import History
from .strategies import Decider, Strategy, in_words


@dataclass(frozen=True, eq=False)
class Plan:
    """What the strategies of one walk share. `rows` are those before which they may trade."""

    history: History
    rows: list[int]
    drift: float | None
    rates: Array
    holdings: Array
    hold_on_failure: bool
    measures: Mapping[str, RiskMeasure]
    forecast_on_problem: bool
    periods_per_year: float
    settings: Settings


@dataclass(eq=False)
class Trade:
    """The weights that were set before `row`. `cost` is a share of the book before trading."""

    row: int
    weights: Array
    turnover: float
    cost: float
    failure: str | None = None
    #: Made at once from a strategy's own scenarios, which are too large to keep.
    forecasts: list[Array] = field(default_factory=list)


class Ledger:
    """The record of a walk, by row of the history.

    Attributes:
        held: The weights at the start of each row, after any trade; then those at the end.
        gross: Each row's return before costs.
        strategy: The strategy in words, for an audit.
    """

    def __init__(self, plan: Plan) -> None:
        count = len(plan.history.index)
        self.plan, self.strategy = plan, ""
        self.trades: list[Trade] = []
        self.held, self.gross = np.zeros((count + 1, len(plan.rates))), np.zeros(count)
        self.held[plan.rows[0]] = plan.holdings

    def run(self, strategy: Strategy, advance: Callable[[], None]) -> None:
        plan, decider = self.plan, Decider(strategy, self.plan.history, self.plan.settings)
        self.strategy = in_words(strategy)
        model: Scenarios | None = None
        for row, stop in zip(plan.rows, [*plan.rows[1:], len(self.gross)], strict=True):
            try:
                if self._is_due(row):
                    model = self._trade(decider, row)
                self._drift(row, stop)
                if model is not None:
                    self._forecast(model, row, stop)
            except Exception as error:
                self._date(error, row)
                raise
            advance()

    def _forecast(self, model: Scenarios, row: int, stop: int) -> None:
        plan, trade = self.plan, self.trades[-1]
        everything = len(model.assets) == len(plan.history.assets)
        columns = plan.history.universe(trade.row) | everything
        weights, assets = self.held[row:stop, columns], plan.history.assets[columns]
        trade.forecasts.append(forecast(plan.measures, model, weights, assets))

    def _is_due(self, row: int) -> bool:
        if self.plan.drift is None or not self.trades or self.trades[-1].failure:
            return True
        holdings = self.held[row]
        departed = holdings[~self.plan.history.universe(row)].any()
        return bool(departed or np.abs(holdings - self.trades[-1].weights).max() > self.plan.drift)

    def _trade(self, decider: Decider, row: int) -> Scenarios | None:
        """Set the weights, and give the strategy's scenarios if the forecasts are to use them."""
        plan, holdings, problem, failure = self.plan, self.held[row].copy(), None, None
        try:
            weights, problem = decider.decide(row, holdings)
            left = value_after_costs(weights, holdings, plan.rates)
        except SolveError as error:
            if not plan.hold_on_failure:
                raise
            kept, failure = holdings * plan.history.universe(row), str(error) or repr(error)
            left = 1 - float(plan.rates @ np.abs(kept - holdings))
            weights = kept / left
        turnover = float(np.abs(weights - holdings).sum())
        self.trades.append(Trade(row, weights, turnover, 1 - left, failure))
        self.held[row] = weights
        if not plan.forecast_on_problem or failure:
            return None
        if problem is None:
            raise InputError("forecast_on='problem' needs a Problem or an Allocation, not weights.")
        return problem.scenarios

    def _drift(self, row: int, stop: int) -> None:
        weights, history = self.held[row], self.plan.history
        returns = history.returns[row:stop]
        worth = weights * np.cumprod(1 + returns, axis=0)
        value = 1 + (worth - weights).sum(axis=1)
        if value.min() <= 0:
            date = show_label(history.index[row + int((value <= 0).argmax())])
            raise InputError(
                f"The book held from here loses all its value on {date}. Lower the leverage, and "
                "check that the returns and weights are decimals, where 0.01 is 1%."
            )
        self.held[row + 1 : stop + 1] = worth / value[:, None]
        self.gross[row:stop] = np.einsum("ij,ij->i", self.held[row:stop], returns)

    def _date(self, error: Exception, row: int) -> None:
        """Put the date in the library's own errors, and in a note on any other."""
        history = self.plan.history
        label = history.index[row]
        when = f"At row {label}" if history.index.dtype.kind in "iu" else f"On {show_label(label)}"
        if not isinstance(error, SolveError | InputError):
            error.add_note(f"{when}, in the walk forward.")
            return
        lines, absent = [f"{when}: {error}"], history.assets[~history.universe(row)]
        if len(absent):
            lines.append(f"Outside the universe then: {list_labels(absent)}.")
            if isinstance(error, InputError) and error.kind == "unknown_asset":
                lines.append("A Problem that is passed as the strategy itself may name them.")
        if isinstance(error, SolveError):
            from_cash = not self.trades and not self.plan.holdings.any()
            if from_cash and isinstance(error, InfeasibleError):
                lines.append("The first trade is from cash, unless you pass holdings=.")
            lines.append("To keep the old weights and go on, pass on_failure='hold'.")
        error.args = ("\n".join(lines),)
        vars(error)["date"] = label
