"""Asking a strategy for its weights, whichever form it has."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import TypeAlias, TypeGuard

import numpy as np
import pandas as pd

from ...core.arrays import Array, Labels, Mask
from ...core.errors import InputError, warn
from ...core.labels import ByAsset, align, list_labels, show_label
from ...core.wording import distinct
from ...measures.applied import select_assets
from ...optim.evaluation import Evaluation
from ...optim.outcomes import Guess
from ...optim.routes.parity.budgets import RiskBudgets
from ...optim.solving import Settings, solve_from
from ...problems.bounds import AssetRule, Bounds, TradeBounds
from ...problems.problem import Problem, context_of, terms_of
from ...problems.refitting import models_of, with_models
from ...problems.terms.trading import MarketImpact, TradingCost, Turnover
from ...scenarios.scenario_set import Scenarios, ScenariosLike, as_scenarios, dense_values
from .baselines import hierarchical_parity, inverse_volatility
from .book import doubt_percent, is_labelled
from .history import History
from .refits import looks_ahead, refitted

Strategy: TypeAlias = (
    "Callable[[Scenarios, pd.Series[float]], Problem | Evaluation | ByAsset] | Problem | ByAsset"
)


def equal_weight(scenarios: ScenariosLike, holdings: object = None) -> pd.Series[float]:
    """The strategy that holds the same weight in every asset of the universe."""
    assets = as_scenarios(scenarios).assets
    return pd.Series(1 / len(assets), assets, name="weight")


#: These share out money, which an overlay does not use.
_BASELINES = (equal_weight, inverse_volatility, hierarchical_parity)


def is_several(strategy: object) -> TypeGuard[Mapping[str, Strategy]]:
    """Whether this is strategies by name, and not weights by asset."""
    return isinstance(strategy, Mapping) and not all(
        isinstance(each, numbers.Real) for each in strategy.values()
    )


def require_strategy(strategy: object) -> Strategy:
    if not (callable(strategy) or isinstance(strategy, Problem | pd.Series | Mapping | np.ndarray)):
        shown = repr(strategy) if isinstance(strategy, str) else f"this {type(strategy).__name__}"
        raise InputError(
            "A strategy is a function of (scenarios, holdings), such as equal_weight, a Problem, "
            f"or fixed weights; not {shown}. Give several as a dict by name."
        )
    if isinstance(strategy, Mapping) and not strategy:
        raise InputError("There is no strategy: the dict is empty.")
    if inspect.isfunction(strategy):
        try:
            (signature := inspect.signature(strategy, follow_wrapped=False)).bind(None, None)
        except TypeError:
            raise InputError(
                f"A strategy takes two arguments, (scenarios, holdings), not {signature}."
            ) from None
    return strategy


def in_words(strategy: Strategy) -> str:
    if isinstance(strategy, Problem):
        rules = (f"{name}: {rule}" for name, rule in strategy.constraints.items())
        overlays = [f"overlays: {list_labels(strategy.overlays)}"] if strategy.overlays else []
        return "; ".join([str(strategy.goal), *overlays, *rules])
    if callable(strategy):
        return f"the function {getattr(strategy, '__name__', type(strategy).__name__)}"
    return "fixed weights"


class Decider:
    """One strategy through one history. Each solve starts from the last answer."""

    def __init__(
        self,
        strategy: Strategy,
        history: History,
        settings: Settings,
        overlays: Sequence[Hashable],
    ) -> None:
        self.strategy, self.history, self.settings = strategy, history, settings
        self.overlays = overlays
        self._template: Problem | None = None
        self._last: tuple[Labels, Guess] | None = None

    def decide(self, row: int, holdings: Array) -> tuple[Array, Problem | None]:
        """Weights for every asset of the history, and the problem that gave them, if one did."""
        members = self.history.universe(row)
        if isinstance(self.strategy, Problem):
            problem = self._moved(self.strategy, row, members, holdings)
            return self._solve(problem), problem
        window = self.history.before(row)
        if self.overlays and any(self.strategy is baseline for baseline in _BASELINES):
            members = members & ~self.history.assets.isin(self.overlays)
            window = select_assets(window, self.history.assets[members], "the window")
        if callable(self.strategy):
            held = pd.Series(holdings[members], window.assets, name="holdings")
            answer = self.strategy(window, held)
        else:
            answer = self.strategy
        if not isinstance(answer, Problem | Evaluation):
            weights = self._spread(answer, members)
            doubt_percent(weights, "The strategy's weights")
            return weights, None
        problem = answer if isinstance(answer, Problem) else answer.problem
        same_assets = problem.assets.equals(window.assets)
        if problem.scenarios is not window and _reaches(problem.scenarios, self.history, row):
            raise InputError(
                "The strategy's problem has scenarios from this date on, which were not known "
                "yet. Build it on the scenarios that it is given, as in problem.on(scenarios)."
            )
        if any(looks_ahead(self.history, row, model) for model in models_of(problem)):
            raise InputError(
                "The strategy's risk model was estimated from rows from this date on, which were "
                "not known yet. Fit it to the scenarios that the strategy is given; or pass the "
                "Problem itself as the strategy, which refits it on each window."
            )
        if same_assets:
            _doubt_holdings(problem, holdings[members])
        if isinstance(answer, Evaluation):
            weights = answer._weights
        elif problem._holdings is None and same_assets:
            weights = self._solve(problem.with_holdings(holdings[members]))
        else:
            weights = self._solve(problem)
        by_position = same_assets or isinstance(problem.assets, pd.RangeIndex)
        labelled = weights if by_position else pd.Series(weights, problem.assets)
        return self._spread(labelled, members), problem

    def _solve(self, problem: Problem) -> Array:
        last = self._last
        guess = last[1] if last is not None and last[0].equals(problem.assets) else None
        allocation, guess = solve_from(problem, guess, self.settings)
        self._last = problem.assets, guess
        return allocation._weights

    def _moved(self, stated: Problem, row: int, members: Mask, holdings: Array) -> Problem:
        """The template on a window. Absent assets stay, held at zero, so limits can name them."""
        window = self.history.before(row, padded=True)
        if self._template is None:
            self._template = stated.with_holdings(None).on(window)
            _doubt_pinned(stated, self.history, row)
        problem = self._template.on(window).with_holdings(holdings * members)
        problem = with_models(problem, partial(refitted, self.history, row, window.assets))
        return problem if members.all() else _confined(problem, members)

    def _spread(self, weights: ByAsset | None, members: Mask) -> Array:
        assets, what = self.history.assets, "the strategy's weights"
        if weights is None:
            raise InputError("The strategy returned None. It must return a Problem or weights.")
        if not is_labelled(weights):
            spread = np.zeros(len(assets))
            spread[members] = align(weights, assets if members.all() else assets[members], what)
            return spread
        spread = align(weights, assets, what)
        if spread[~members].any():
            raise InputError(
                f"The strategy holds {list_labels(assets[~members & (spread != 0)])}, outside the "
                "universe. It may hold only the assets of the scenarios that it is given."
            )
        return spread


def _confined(problem: Problem, members: Mask) -> Problem:
    """Hold none of the absent assets, whatever their own floors or shares of risk."""
    room = np.where(members, np.inf, 0.0)
    [outside] = distinct(["outside the universe"], problem.constraints)
    rules = {outside: Bounds(-room, room)}
    for name, rule in problem.constraints.items():
        if isinstance(rule, AssetRule):
            lower, upper, origin, _ = rule.box(context_of(problem))
            if ((lower + origin > 0) | (upper + origin < 0))[~members].any():
                sides = np.where(members, lower, -np.inf), np.where(members, upper, np.inf)
                rules[name] = Bounds(*sides, benchmark=origin, penalty=rule.penalty)
    goal = problem.goal
    if goal is not None and goal.sense == "risk_parity":
        budgets = RiskBudgets.of(goal, problem.assets)
        shares = np.where(budgets.totals(members) > 0, budgets.shares, 0.0)
        groups = None if goal.groups is None else dict(goal.groups)
        problem = problem.risk_parity(goal.term, pd.Series(shares, budgets.names), groups)
    return problem.subject_to(rules)


def _reaches(scenarios: Scenarios, history: History, row: int) -> bool:
    """Whether the scenarios hold rows of the history from `row` on. Row numbers prove nothing."""
    if history.index.dtype.kind in "iu" or scenarios.index.dtype.kind in "iu":
        return np.array_equal(dense_values(scenarios, "walk_forward"), history.returns)
    return bool(history.index[row:].isin(scenarios.index).any())


def _doubt_holdings(problem: Problem, holdings: Array) -> None:
    """`mandate.on(scenarios)` keeps the holdings that the mandate was built with."""
    if problem._holdings is None or np.allclose(problem._holdings, holdings, rtol=0, atol=1e-9):
        return
    used = [*terms_of(problem), *problem.constraints.values()]
    if any(isinstance(each, Turnover | TradingCost | MarketImpact | TradeBounds) for each in used):
        warn(
            "The strategy's problem measures its trades from other holdings than the book's. "
            "Unless that is meant, return problem.with_holdings(holdings)."
        )


def _doubt_pinned(template: Problem, history: History, row: int) -> None:
    for term in terms_of(template):
        pinned = getattr(term, "scenarios", None)
        if isinstance(pinned, Scenarios) and _reaches(pinned, history, row):
            warn(
                f"{term} is pinned to rows from after the first trade, on "
                f"{show_label(history.index[row])}, so the strategy looks ahead."
            )
            return
