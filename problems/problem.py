"""`Problem`: scenarios, an objective and named constraints. It solves nothing."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..measures.base import RiskMeasure
from ..measures.pieces import Context
from ..measures.terms import Constraint, Ratio, Rule, Term, comparable, require_shape
from ..core.errors import InputError, finite_number
from ..core.labels import ByAsset, align, list_labels, nearest_hint
from ..scenarios.scenario_set import Scenarios, ScenariosLike, as_scenarios
from .bounds import AssetRule, Bounds
from .goals import Goal
from .integer import IntegerRule
from .terms.linear import Weight

#: A budget above this is in money or units, not a multiple of the book.
MOST_LEVERAGE = 20.0


class Problem:
    """A mandate on a set of scenarios. Every method returns a new problem.

    It starts long only (`bounds`) and fully invested (`budget`). On P&L scenarios it has no
    budget. `holdings` are the current weights, which trading terms need.

    >>> problem = Problem(tf.sample_market()).minimize(tf.CVaR(0.95))
    >>> problem.subject_to(tf.Bounds(0, 0.3), gold=tf.Weight("Gold") >= 0.05)
    Problem on 2,520 scenarios of 10 assets
      minimize CVaR(0.95)
      budget: Weight() == 1
      bounds: Bounds(0, 0.3)
      gold: Weight([Gold]) >= 0.05
    """

    scenarios: Scenarios
    goal: Goal | None
    #: The term that cash pays, as given to `with_cash`.
    cash_cost: Term | None
    _holdings: Any
    _rules: dict[str, Rule]

    def __init__(self, scenarios: ScenariosLike, holdings: ByAsset | None = None) -> None:
        scenarios = as_scenarios(scenarios)
        rules: dict[str, Rule] = {"budget": Weight() == 1, "bounds": Bounds(0, None)}
        if scenarios.kind == "pnl":
            del rules["budget"]
        vars(self).update(scenarios=scenarios, goal=None, cash_cost=None, _rules=rules)
        vars(self).update(_holdings=self._aligned(holdings))

    @property
    def assets(self) -> pd.Index[Any]:
        """The assets, in the order of the weights."""
        return self.scenarios.assets

    @property
    def holdings(self) -> pd.Series[float] | None:
        """The current weights by asset, if they were given."""
        if self._holdings is None:
            return None
        return pd.Series(self._holdings, self.assets, name="holdings", copy=True)

    @property
    def constraints(self) -> dict[str, Rule]:
        """The constraints by name."""
        return dict(self._rules)

    def minimize(self, term: Term) -> Problem:
        """Seek the least of a convex term."""
        self._check(term, "convex", "minimised")
        return self._with(goal=Goal("minimize", term))

    def maximize(self, term: Term) -> Problem:
        """Seek the most of a concave term, or the best ratio of a concave term to a convex one."""
        if isinstance(term, Ratio):
            self._check(term.numerator, "concave", "the numerator of a best ratio")
            self._check(term.denominator, "convex", "the denominator of a best ratio")
        else:
            self._check(term, "concave", "maximised")
        return self._with(goal=Goal("maximize", term))

    def risk_parity(self, measure: Term, budgets: ByAsset | None = None) -> Problem:
        """Seek positive weights that contribute to the risk in the shares `budgets`, or equally.

        If a limit binds, the limit wins and a warning gives the shares reached.
        """
        self._check(measure, "convex", "used for risk parity")
        if not measure.bind(Context(self.scenarios, np.zeros(len(self.assets)))).pieces:
            raise InputError(f"Risk parity needs a risk measure, not {measure}.")
        if budgets is None:
            return self._with(goal=Goal("risk_parity", measure))
        shares = align(budgets, self.assets, "the risk budgets", omitted=None)
        if (shares < 0).any() or not shares.any():
            wrong = list_labels(self.assets[shares <= 0])
            raise InputError(f"Risk budgets must be positive, or zero to hold none, for: {wrong}.")
        pairs = tuple(zip(self.assets.tolist(), shares.tolist(), strict=True))
        return self._with(goal=Goal("risk_parity", measure, pairs))

    def subject_to(
        self, /, *unnamed: Rule | Mapping[str, Rule] | Iterable[Rule], **named: Rule
    ) -> Problem:
        """Add constraints. A name that is used again replaces its constraint.

        An unnamed `Bounds` is named `bounds`, and any other by its text. A dict gives names too.
        """
        rules: dict[str, Any] = {}
        for given in unnamed:
            if isinstance(given, Mapping):
                rules.update(given)
                continue
            for rule in (
                given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
            ):
                rules[self._name_for(rule, rules)] = rule
        rules.update(named)
        for name, rule in rules.items():
            self._check_rule(name, rule)
        return self._with(_rules=self._rules | rules)

    def without(self, *names: str) -> Problem:
        """Drop constraints by name."""
        for name in names:
            if not isinstance(name, str) or name not in self._rules:
                hint = nearest_hint(name, self._rules)
                raise InputError(f"The problem has no constraint named {name!r}. {hint}")
        return self._with(_rules={k: rule for k, rule in self._rules.items() if k not in names})

    def on(self, scenarios: ScenariosLike) -> Problem:
        """The same mandate on other scenarios. Terms pinned with `measure.on` stay pinned."""
        moved = self._with(scenarios=as_scenarios(scenarios))
        if moved.assets.equals(self.assets):
            return moved
        held = self.holdings
        moved = moved.with_holdings(None if held is None else held[held != 0])
        labelled = not (_is_unlabelled(self.scenarios) or _is_unlabelled(moved.scenarios))
        if labelled and _goes_by_position(self, set(moved.assets) == set(self.assets)):
            raise InputError(
                "These scenarios have other assets, or another order of them, and the problem has "
                "terms that go by position. Match the columns, or give those terms a dict, a "
                "Series or a DataFrame."
            )
        return moved.subject_to(self._rules)

    def with_holdings(self, holdings: ByAsset | None) -> Problem:
        """The same mandate from other current weights."""
        return self._with(_holdings=self._aligned(holdings))

    def with_cash(
        self, lower: float = 0, upper: float | None = None, cost: Term | None = None
    ) -> Problem:
        """Keep from `lower` to `upper` in cash, which earns nothing and pays `cost`.

        `budget` becomes `Weight() + cost <= 1 - lower`, and `invested` is `Weight() >= 1 - upper`.
        """
        lower = finite_number(lower, "The least cash")
        if upper is not None:
            upper = finite_number(upper, "The most cash", at_least=lower)
        # A book that is net short holds more than 100% in cash, so the cap has some room.
        if share := (lower if lower > 1 else upper if upper and upper >= 2 else 0):
            raise InputError(f"Cash is a share of the book. For {share:g}%, write {share / 100:g}.")
        if (book := book_size(self)) > MOST_LEVERAGE:
            raise InputError(
                f"with_cash is for weights that are fractions, and would replace the budget of "
                f"{book:,.6g}. In money, write budget=Weight() + cost <= most, and a floor on "
                "Weight()."
            )
        if cost is not None and not isinstance(cost, Term):
            raise InputError(f"cost must be a term, such as TradingCost({cost}), not a number.")
        spent = Weight() if cost is None else Weight() + cost
        problem = self.subject_to(budget=spent <= 1 - lower)._with(cash_cost=cost)
        if upper is None:
            return problem.without(*{"invested"} & set(self._rules))
        return problem.subject_to(invested=Weight() >= 1 - upper)

    def _aligned(self, holdings: ByAsset | None) -> Any:
        return None if holdings is None else align(holdings, self.assets, "the holdings")

    def _with(self, **changes: object) -> Problem:
        problem = copy.copy(self)
        vars(problem).update(changes)
        return problem

    def _name_for(self, rule: object, added: Mapping[str, object]) -> str:
        # The text of a long constraint is cut short, so two different ones can share it.
        taken = {**added} if isinstance(rule, Bounds) else {**self._rules, **added}
        text = name = "bounds" if isinstance(rule, Bounds) else str(rule)
        count = 1
        while name in taken and taken[name] != rule:
            name = f"{text} ({(count := count + 1)})"
        return name

    def _check(self, term: object, wanted: Literal["convex", "concave"], use: str) -> None:
        """Bind the term once, so that a wrong name or shape is refused where it was written."""
        if not isinstance(term, Term):
            raise InputError(f"Only a term, such as CVaR(0.95), can be {use}; not {term!r}.")
        require_shape(term, wanted, use)
        context = Context(self.scenarios, np.zeros(len(self.assets)))
        for multiple, piece in term.bind(context).pieces:
            if (multiple > 0) != (wanted == "convex"):
                raise InputError(
                    f"{term} cannot be {use}, as the problem would not be convex: "
                    f"{piece.label} curves the wrong way."
                )

    def _check_rule(self, name: object, rule: object) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"The name of a constraint must be text, not {name!r}.")
        if isinstance(rule, Constraint):
            if rule.upper < math.inf:
                self._check(rule.term, "convex", "capped")
            if rule.lower > -math.inf:
                self._check(rule.term, "concave", "given a floor")
        elif isinstance(rule, AssetRule):
            rule.box(self.assets)
        elif isinstance(rule, IntegerRule):
            rule.status(self.assets, np.zeros(len(self.assets)))
        else:
            hint = " For two equal terms, write a - b == 0." if isinstance(rule, bool) else ""
            raise InputError(
                f"{name!r} is not a constraint, but {rule!r}. Compare a term with a number, as in "
                f"CVaR(0.95) <= 0.02.{hint}"
            )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Problem is immutable: its methods return new ones.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and comparable(vars(self)) == comparable(vars(other))

    def __hash__(self) -> int:
        return hash(comparable(vars(self)))

    def __repr__(self) -> str:
        lines = [f"Problem on {len(self.scenarios):,} scenarios of {len(self.assets):,} assets"]
        lines += [str(self.goal or "no objective yet")]
        lines += [f"{name}: {rule}" for name, rule in self._rules.items()]
        return "\n  ".join(lines)


def context_of(problem: Problem) -> Context:
    """What the problem's terms bind to."""
    return Context(problem.scenarios, problem._holdings)


def book_size(problem: Problem) -> float:
    """The cap that `budget` sets on the sum of all the weights, or NaN if it sets none."""
    budget = problem.constraints.get("budget")
    if isinstance(budget, Constraint) and (1.0, Weight()) in budget.term.summands():
        return budget.upper if budget.upper < math.inf else math.nan
    return math.nan


def _is_unlabelled(scenarios: Scenarios) -> bool:
    return scenarios.assets.equals(pd.RangeIndex(len(scenarios.assets)))


def _goes_by_position(part: object, functions: bool) -> bool:
    """Whether a part of a problem holds a plain array by asset or, if they count, a function."""
    if isinstance(part, Problem):
        return _goes_by_position((part.goal, *part.constraints.values()), functions)
    if isinstance(part, Term | Rule | Goal) and not isinstance(part, RiskMeasure):
        given = {k: v for k, v in vars(part).items() if k not in ("others", "benchmark_returns")}
        return (functions and "fn" in given) or _goes_by_position((*given.values(),), functions)
    if isinstance(part, tuple):
        return any(_goes_by_position(each, functions) for each in part)
    return (
        _is_unlabelled(part) if isinstance(part, Scenarios) else isinstance(part, np.ndarray | list)
    )
