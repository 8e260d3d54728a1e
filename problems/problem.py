"""`Problem`: scenarios, an objective and named constraints. It solves nothing."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Literal

import numpy as np
import pandas as pd

from ..core.arrays import Array, Labels, Mask
from ..core.errors import InputError, finite_number
from ..core.labels import ByAsset, align, list_labels, nearest_hint, positions
from ..measures.arguments import comparable, excerpt
from ..measures.pieces import Context
from ..measures.rule import Rule
from ..measures.shapes import Role, require_shape
from ..measures.terms import Constraint, Ratio, Term, parts, swapped
from ..scenarios.scenario_set import Scenarios, ScenariosLike, as_scenarios
from .bounds import AssetRule, Bounds
from .goals import Goal, Grouping, parity_goal
from .integer import BoundRule, IntegerRule
from .moving import require_same_columns, require_same_rows
from .terms.base import Assets
from .terms.linear import Weight
from .terms.polyhedral import Kinked

#: A budget above this is in money or units, not a multiple of the book.
MOST_LEVERAGE = 20.0


class Problem:
    """A mandate on a set of scenarios. Every method returns a new problem.

    It starts long only (`bounds`) and fully invested (`budget`). On P&L scenarios it has no
    budget. `holdings` are the current weights, which trading terms need. `overlays` are the assets
    that use no money, such as futures, forwards and swaps: `budget` and `.cash` leave them out.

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
    overlays: tuple[Hashable, ...] = ()
    _holdings: Array | None
    _rules: dict[str, Rule]

    def __init__(
        self, scenarios: ScenariosLike, holdings: ByAsset | None = None, overlays: Assets = ()
    ) -> None:
        self._set(scenarios=as_scenarios(scenarios))
        rules: dict[str, Rule] = {"budget": Weight() == 1, "bounds": Bounds(0, None)}
        if self.scenarios.kind == "pnl":
            del rules["budget"]
        self._set(goal=None, cash_cost=None, _rules=rules, _holdings=self._aligned(holdings))
        self._set(overlays=checked_overlays(overlays, self.assets))

    @property
    def assets(self) -> Labels:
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
        self._check(term, "convex", "minimised", "objective")
        return self._with(goal=Goal("minimize", term))

    def maximize(self, term: Term) -> Problem:
        """Seek the most of a concave term, or the best ratio of a concave term to a convex one."""
        if isinstance(term, Ratio):
            self._check(term.numerator, "concave", "the numerator of a best ratio", "objective")
            self._check(term.denominator, "convex", "the denominator of a best ratio", "objective")
        else:
            self._check(term, "concave", "maximised", "objective")
        return self._with(goal=Goal("maximize", term))

    def risk_parity(
        self, measure: Term, budgets: ByAsset | None = None, groups: Grouping | None = None
    ) -> Problem:
        """Seek positive weights that contribute to the risk in the shares `budgets`, or equally.

        With `groups`, which gives each asset's group, the shares are by group. Within one, the
        weights are those of least risk, so some may be zero.

        If a limit binds, the limit wins and a warning gives the shares reached.
        """
        self._check(measure, "convex", "used for risk parity")
        if not measure.bind(self._trial_context()).pieces:
            raise InputError(f"Risk parity needs a risk measure, not {measure}.")
        return self._with(goal=parity_goal(measure, self.assets, budgets, groups))

    def subject_to(
        self, /, *unnamed: Rule | Mapping[str, Rule] | Iterable[Rule], **named: Rule
    ) -> Problem:
        """Add constraints. A name that is used again replaces its constraint.

        An unnamed `Bounds` is named `bounds`, and any other by its text. A dict gives names too.
        """
        rules: dict[str, Rule] = {}
        for given in unnamed:
            if isinstance(given, Mapping):
                rules.update(given)
            elif isinstance(given, Iterable) and not isinstance(given, str):
                for rule in given:
                    rules[self._name_for(rule, rules)] = rule
            else:
                rules[self._name_for(given, rules)] = given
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
        used: list[Term | Rule] = [*terms_of(self), *self._rules.values()]
        require_same_rows(used, self.scenarios, moved.scenarios)
        if moved.assets.equals(self.assets):
            return moved
        held, moved = self.holdings, moved.with_overlays(self.overlays)
        moved = moved.with_holdings(None if held is None else held[held != 0])
        require_same_columns(used, self.scenarios, moved.scenarios)
        return moved.subject_to(self._rules)

    def with_holdings(self, holdings: ByAsset | None) -> Problem:
        """The same mandate from other current weights."""
        return self._with(_holdings=self._aligned(holdings))

    def with_overlays(self, overlays: Assets) -> Problem:
        """The same mandate, with these as the assets that use no money.

        An overlay's return is its gain per unit of notional, and its weight is that notional over
        the book's value. A bare `Weight()` leaves it out, and every other term and bound counts it.
        """
        return self._with(overlays=checked_overlays(overlays, self.assets))

    def with_cash(
        self, lower: float = 0, upper: float | None = None, cost: Term | None = None
    ) -> Problem:
        """Keep from `lower` to `upper` in cash, which earns nothing and pays `cost`.

        `budget` becomes `Weight() + cost <= 1 - lower`, and `invested` is `Weight() >= 1 - upper`.
        """
        lower = finite_number(lower, "The least cash")
        if upper is not None:
            upper = finite_number(upper, "The most cash", at_least=lower)
        _refuse_percent_of_cash(lower, upper)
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
            return problem.without("invested") if "invested" in self._rules else problem
        return problem.subject_to(invested=Weight() >= 1 - upper)

    def _aligned(self, holdings: ByAsset | None) -> Array | None:
        return None if holdings is None else align(holdings, self.assets, "the holdings")

    def _trial_context(self) -> Context:
        """What a term is tried on when it is added. The holdings may be given later."""
        return Context(self.scenarios, np.zeros(len(self.assets)), overlays=self.overlays)

    def _with(self, **changes: object) -> Problem:
        problem = copy.copy(self)
        problem._set(**changes)
        return problem

    def _set(self, **attributes: object) -> None:
        """The way past `__setattr__`, for a problem that nobody has seen yet."""
        for name, value in attributes.items():
            object.__setattr__(self, name, value)

    def _name_for(self, rule: object, added: Mapping[str, object]) -> str:
        if isinstance(rule, Bounds):
            text, taken = "bounds", added
        else:
            text, taken = str(rule), {**self._rules, **added}
        # The text of a long constraint is cut short, so two different ones can share it.
        name, count = text, 1
        while name in taken and taken[name] != rule:
            count += 1
            name = f"{text} ({count})"
        return name

    def _check(
        self, term: object, wanted: Literal["convex", "concave"], use: str, role: Role | None = None
    ) -> None:
        """Bind the term once, so that a wrong name or shape is refused where it was written."""
        if not isinstance(term, Term):
            raise InputError(
                f"Only a term, such as CVaR(0.95), can be {use}; not {excerpt(repr(term))}."
            )
        require_shape(term, wanted, use, role)
        context = self._trial_context()
        for multiple, piece in term.bind(context).pieces:
            # Only a user's function shows its shape so late, and it is never a `Kinked`.
            if (multiple > 0) != (wanted == "convex") and not isinstance(piece, Kinked):
                raise InputError(
                    f"{term} cannot be {use}, as the problem would not be convex: "
                    f"{piece.label} curves the wrong way."
                )

    def _check_rule(self, name: object, rule: object) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"The name of a constraint must be text, not {name!r}.")
        if isinstance(rule, Constraint):
            if rule.upper < math.inf:
                self._check(rule.term, "convex", "capped", "limit")
            if rule.lower > -math.inf:
                self._check(rule.term, "concave", "given a floor", "limit")
        elif isinstance(rule, AssetRule):
            rule.box(self._trial_context())
        elif isinstance(rule, IntegerRule):
            BoundRule(rule, self._trial_context())
        else:
            hint = " For two equal terms, write a - b == 0." if isinstance(rule, bool) else ""
            raise InputError(
                f"{name!r} is not a constraint, but {excerpt(repr(rule))}. Compare a term with a "
                f"number, as in CVaR(0.95) <= 0.02.{hint}"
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
        if self.overlays:
            lines += [f"overlays: {list_labels(self.overlays)}"]
        for name, rule in self._rules.items():
            lines.append(name if name == str(rule) else f"{name}: {rule}")
        return "\n  ".join(lines)


def context_of(problem: Problem) -> Context:
    """What the problem's terms bind to."""
    return Context(problem.scenarios, problem._holdings, overlays=problem.overlays)


def funded_of(problem: Problem) -> Mask:
    """Whether each asset takes money to hold."""
    return context_of(problem).funded


def checked_overlays(overlays: Assets, assets: Labels) -> tuple[Hashable, ...]:
    """One label or several, in the order of the assets."""
    if overlays is None:
        return ()
    if isinstance(overlays, str) or not isinstance(overlays, Iterable):
        overlays = [overlays]
    places = sorted(positions(overlays, assets, "the overlays"))
    return tuple(assets[places].tolist())


def book_size(problem: Problem) -> float:
    """The cap that `budget` sets on `Weight()`, or NaN if it sets none."""
    budget = problem.constraints.get("budget")
    if not isinstance(budget, Constraint) or budget.upper == math.inf:
        return math.nan
    return budget.upper if (1.0, Weight()) in budget.term.summands() else math.nan


def terms_of(problem: Problem) -> list[Term]:
    """The simple terms of the objective, then of the limits."""
    terms = [] if problem.goal is None else [problem.goal.term]
    terms += [rule.term for rule in problem._rules.values() if isinstance(rule, Constraint)]
    return [part for term in terms for part in parts(term)]


def with_terms(problem: Problem, swap: Callable[[Term], Term]) -> Problem:
    """The problem with `swap(term)`, unchecked, in the place of each simple term."""
    goal, rules = problem.goal, problem.constraints
    if goal is not None:
        goal = dataclasses.replace(goal, term=swapped(goal.term, swap))
    for name, rule in rules.items():
        if isinstance(rule, Constraint):
            rules[name] = dataclasses.replace(rule, term=swapped(rule.term, swap))
    return problem._with(goal=goal, _rules=rules)


def _refuse_percent_of_cash(lower: float, upper: float | None) -> None:
    # A book that is net short holds more than 100% in cash, so the cap has some room.
    if lower > 1:
        percent = lower
    elif upper is not None and upper >= 2:
        percent = upper
    else:
        return
    raise InputError(f"Cash is a share of the book. For {percent:g}%, write {percent / 100:g}.")
