"""One strategy's book through time: it trades, pays, and drifts with the returns."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Array, Mask
from ...core.errors import InputError
from ...core.labels import list_labels, show_label
from ...core.solve_errors import InfeasibleError, SolveError
from ...measures.base import RiskMeasure
from ...optim.solving import Settings
from ...problems.problem import Problem
from ...scenarios.scenario_set import Scenarios
from .book import value_after_costs
from .forecasts import forecast
from .frictions import Frictions
from .history import History
from .strategies import Decider, Strategy, in_words


@dataclass(frozen=True, eq=False)
class Setup:
    """What the strategies of one walk share.

    Attributes:
        rows: Those before which they may trade. Each trade is decided `lag` rows earlier.
        benchmark: A return for each row of the history, if there is one.
    """

    history: History
    rows: list[int]
    lag: int
    drift: float | None
    frictions: Frictions
    benchmark: Array | None
    holdings: Array
    hold_on_failure: bool
    measures: Mapping[str, RiskMeasure]
    forecast_on_problem: bool
    periods_per_year: float
    settings: Settings
    overlays: tuple[Hashable, ...]


@dataclass(eq=False)
class Trade:
    """The weights that were set before `row`. `cost` is a share of the book before trading."""

    row: int
    weights: Array
    turnover: float
    cost: float
    #: What the strategy asked for. An asset that leaves during the lag is not bought.
    order: Array | None
    failure: str | None = None
    #: Made at once from a strategy's own scenarios, which are too large to keep.
    forecasts: list[Array] = field(default_factory=list)


class Ledger:
    """The record of a walk, by row of the history. Making one walks the strategy.

    Attributes:
        held: The weights at the start of each row, after any trade; then those at the end.
        gross: Each row's return before costs, with the interest on cash.
        fees: What each row's shorts cost to borrow, as a share of the book at its start.
        funded: Whether each asset is paid for out of cash, as an overlay is not.
        strategy: The strategy in words, for an audit.
    """

    def __init__(
        self, setup: Setup, strategy: Strategy, prefix: str, advance: Callable[[], None]
    ) -> None:
        count, assets = setup.history.returns.shape
        self.setup, self.strategy = setup, in_words(strategy)
        self.trades: list[Trade] = []
        self.held = np.zeros((count + 1, assets))
        self.held[: setup.rows[0] + 1] = setup.holdings
        self.gross, self.fees = np.zeros(count), np.zeros(count)
        self.funded: Mask = ~setup.history.assets.isin(setup.overlays)
        self._heed_overlays(strategy)
        decider = Decider(strategy, setup.history, setup.settings, setup.overlays)
        model: Scenarios | None = None
        for row, stop in zip(setup.rows, [*setup.rows[1:], count], strict=True):
            try:
                if self._is_due(row - setup.lag):
                    model = self._trade(decider, row)
                self._drift(row, stop)
                if model is not None:
                    self._forecast(model, row, stop)
            except Exception as error:
                self._date(error, row, prefix)
                raise
            advance()

    def _heed_overlays(self, problem: object) -> None:
        if isinstance(problem, Problem) and problem.overlays:
            self.funded = self.funded & ~self.setup.history.assets.isin(problem.overlays)

    def _forecast(self, model: Scenarios, row: int, stop: int) -> None:
        setup, trade = self.setup, self.trades[-1]
        everything = len(model.assets) == len(setup.history.assets)
        columns = setup.history.universe(trade.row - setup.lag) | everything
        weights, assets = self.held[row:stop, columns], setup.history.assets[columns]
        trade.forecasts.append(forecast(setup.measures, model, weights, assets))

    def _is_due(self, row: int) -> bool:
        if self.setup.drift is None or not self.trades or self.trades[-1].failure:
            return True
        if self.trades[-1].row > row:
            return False  # The last order is still on its way.
        holdings = self.held[row]
        departed = holdings[~self.setup.history.universe(row)].any()
        return bool(departed or np.abs(holdings - self.trades[-1].weights).max() > self.setup.drift)

    def _expected_holdings(self, row: int) -> Array:
        """What a decision at this row trades from: an order still on its way, or else the book."""
        for trade in reversed(self.trades):
            if trade.row <= row:
                break
            if trade.order is not None:
                return trade.order.copy()
        return np.array(self.held[row])

    def _trade(self, decider: Decider, row: int) -> Scenarios | None:
        """Set the weights, and give the strategy's scenarios if the forecasts are to use them."""
        setup, holdings, order, problem, failure = self.setup, self.held[row], None, None, None
        cost, impact, decided = setup.frictions.cost, setup.frictions.impact, row - setup.lag
        listed = setup.history.universe(row)
        try:
            order, problem = decider.decide(decided, self._expected_holdings(decided))
            self._heed_overlays(problem)
            weights = np.where(listed, order, 0.0)
            left = value_after_costs(weights, holdings, cost, impact)
        except SolveError as error:
            if not setup.hold_on_failure:
                raise
            kept, failure = holdings * listed, str(error) or repr(error)
            closed = kept - holdings
            left = 1 - cost.paid(closed) - float(impact.rates(closed) @ np.abs(closed))
            weights = kept / left
        turnover = float(np.abs(weights - holdings).sum())
        self.trades.append(Trade(row, weights, turnover, 1 - left, order, failure))
        self.held[row] = weights
        if not setup.forecast_on_problem or failure:
            return None
        if problem is None:
            raise InputError("forecast_on='problem' needs a Problem or an Allocation, not weights.")
        return problem.scenarios

    def _drift(self, row: int, stop: int) -> None:
        """Carry the book through these rows, in money, of which it has 1 at the start."""
        weights, history, frictions = self.held[row], self.setup.history, self.setup.frictions
        returns, interest = history.returns[row:stop], frictions.interest[row:stop]
        funded, borrow = self.funded, frictions.borrow * self.funded
        worth = weights * np.cumprod(1 + returns, axis=0)
        opening = np.vstack([weights, worth[:-1]])
        # Cash takes what the overlays gain, pays for the shorts, and compounds.
        flows = (worth - opening) @ ~funded - np.maximum(-opening, 0) @ borrow
        growth = np.cumprod(1 + interest)
        cash = growth * (1 - weights @ funded + np.cumsum(flows / growth))
        value = worth @ funded + cash
        if value.min() <= 0:
            date = show_label(history.index[row + int((value <= 0).argmax())])
            raise InputError(
                f"The book held from here loses all its value on {date}. Lower the leverage, and "
                "check that the returns and weights are decimals, where 0.01 is 1%."
            )
        self.held[row + 1 : stop + 1] = worth / value[:, None]
        held = self.held[row:stop]
        self.gross[row:stop] = np.einsum("ij,ij->i", held, returns) + (1 - held @ funded) * interest
        self.fees[row:stop] = np.maximum(-held, 0) @ borrow

    def _date(self, error: Exception, row: int, prefix: str) -> None:
        """Put the date in the library's own errors, and in a note on any other."""
        history = self.setup.history
        label = history.index[row]
        when = f"At row {label}" if history.index.dtype.kind in "iu" else f"On {show_label(label)}"
        if not isinstance(error, SolveError | InputError):
            error.add_note(f"{prefix}{when}, in the walk forward.")
            return
        lines = [f"{prefix}{when}: {error}"]
        if len(absent := history.assets[~history.universe(row - self.setup.lag)]):
            lines.append(f"Outside the universe then: {list_labels(absent)}.")
            if isinstance(error, InputError) and error.kind == "unknown_asset":
                lines.append("A Problem that is passed as the strategy itself may name them.")
        if isinstance(error, SolveError):
            from_cash = not self.trades and not self.setup.holdings.any()
            if from_cash and isinstance(error, InfeasibleError):
                lines.append("The first trade is from cash, unless you pass holdings=.")
            lines.append("To keep the old weights and go on, pass on_failure='hold'.")
        error.args = ("\n".join(lines),)
        vars(error)["date"] = label
