"""Portfolio terms, rules and goals in the words of a report."""

from __future__ import annotations

import math
import numbers

from ..core.labels import show_label
from ..core.units import Unit
from ..core.wording import capitalised, listing
from ..measures.rule import Rule
from ..measures.terms import Constraint
from ..measures.words import class_words, percent, setting_words, words_of
from .bounds import AssetRange, Bounds, Fixed, TradeBounds
from .goals import Goal
from .integer import (
    Concentration,
    MaxAssets,
    MaxTrades,
    MinAssets,
    MinPosition,
    MinTrade,
    WholeUnits,
)
from .problem import Problem
from .terms.base import Assets, WeightsTerm, as_group
from .terms.custom import Custom
from .terms.extremes import Extreme, Max
from .terms.linear import FactorExposure, Mean, Weight
from .terms.sides import Gross, Long, Short
from .units import rule_unit

_NOUNS: dict[type, str] = {
    Weight: "net weight",
    Gross: "gross exposure",
    Long: "long exposure",
    Short: "short exposure",
}
_SUBJECTS: dict[type, str] = {
    MaxAssets: "number of assets held",
    MinAssets: "number of assets held",
    MaxTrades: "number of trades",
    MinPosition: "size of a position",
    MinTrade: "size of a trade",
    Concentration: "large holdings",
    TradeBounds: "each trade",
    Fixed: "fixed positions",
}


def goal_words(goal: Goal | None) -> str:
    """As "the least 95% CVaR"."""
    if goal is None:
        return "no objective"
    words = words_of(goal.term)
    if goal.sense != "risk_parity":
        return f"the {'least' if goal.sense == 'minimize' else 'highest'} {words}"
    shares = "equal" if goal.budgets is None else "budgeted"
    return f"{shares} shares of the {words}{' by group' if goal.groups else ''}"


def is_named(name: str, rule: Rule) -> bool:
    """Whether its author named the rule. One without a name goes by its code."""
    return not name.startswith(str(rule))


def rule_name(name: str, rule: Rule) -> str:
    """Its author's name for it, or else what it limits."""
    return name if is_named(name, rule) else capitalised(subject_of(rule))


def subject_of(rule: Rule) -> str:
    """What a rule limits."""
    if isinstance(rule, Constraint):
        return words_of(rule.term)
    if isinstance(rule, Bounds):
        return "each weight" if rule.benchmark is None else "each active weight"
    return _SUBJECTS.get(type(rule)) or class_words(rule)


def rule_words(rule: Rule, problem: Problem) -> str:
    """As "turnover: at most 20.00%"."""
    text = f"{subject_of(rule)}: {_demand(rule, rule_unit(rule, problem))}"
    if penalty := getattr(rule, "penalty", None):
        text += f"; it may be broken, at a penalty of {penalty:g} for each unit"
    return text


def _demand(rule: Rule, unit: Unit) -> str:
    match rule:
        case Constraint() if rule.lower == rule.upper:
            return f"exactly {_level(rule.upper, unit)}"
        case Constraint() | AssetRange():
            sides = {"at least": _level(rule.lower, unit), "at most": _level(rule.upper, unit)}
            limits = [f"{side} {level}" for side, level in sides.items() if level]
            return " and ".join(limits) or "no limit"
        case MaxAssets():
            return f"at most {rule.count:,}{_among(rule.assets, ' of')}"
        case MaxTrades():
            return f"at most {rule.count:,}"
        case MinAssets():
            return f"at least {rule.count:,}, each of {rule.size:g} or more"
        case MinPosition() | MinTrade():
            return f"nothing, or at least {unit.text(rule.size)}"
        case Concentration():
            cap, above, total = map(percent, (rule.cap, rule.above, rule.total))
            return f"no issuer over {cap}, and those over {above} at most {total} in all"
        case WholeUnits():
            return f"no fractions{_among(rule.assets, ' of')}"
    return "as given in the audit"


def _level(limit: object, unit: Unit) -> str:
    """Nothing where there is no limit."""
    if isinstance(limit, numbers.Real):
        return unit.text(limit) if math.isfinite(limit) else ""
    return "" if limit is None else "a level set by asset"


def _among(assets: Assets, joint: str) -> str:
    if (names := as_group(assets)) is None:
        return ""
    if len(names) > 3:
        return f"{joint} {len(names):,} assets"
    return f"{joint} {listing(list(map(show_label, names)))}"


@words_of.register
def _of_weights(term: WeightsTerm) -> str:
    name = _NOUNS.get(type(term)) or class_words(term)
    if isinstance(term, FactorExposure):
        name = f"exposure to {show_label(term.factor)}"
    active = "" if term.benchmark is None else " against the benchmark"
    return f"{name}{_among(getattr(term, 'assets', None), ' in')}{active}"


@words_of.register
def _mean(term: Mean) -> str:
    return f"{'mean' if term.expected is None else 'expected'} return{setting_words(term)}"


@words_of.register
def _extreme(term: Extreme) -> str:
    which = "largest" if isinstance(term, Max) else "smallest"
    return f"{which} of {listing([words_of(each) for each in term.terms])}"


@words_of.register
def _custom(term: Custom) -> str:
    return "custom term"
