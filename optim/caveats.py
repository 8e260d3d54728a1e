"""Warnings about answers that are right, but probably not what was wanted."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.arrays import Array, Labels
from ..core.errors import warn
from ..core.labels import align, list_labels
from ..measures.model_block import ModelBlock
from ..measures.pieces import Expression
from ..measures.risk_block import RiskBlock
from ..measures.rule import Rule
from ..measures.terms import Constraint
from ..measures.thin_tail import warn_of_thin_tail
from ..problems.bounds import Bounds, Box, TradeBounds
from ..problems.integer import MinTrade
from ..problems.problem import MOST_LEVERAGE, Problem, book_size
from ..problems.terms.linear import Weight
from ..problems.terms.polyhedral import Kinked
from ..problems.terms.sides import Gross, Short
from ..problems.terms.trading import Turnover
from ..scenarios.matrix import matrix_of
from ..scenarios.scenario_set import return_unit
from .program import Program

# A year has 3.5 times a month's volatility, and a crisis seldom has three times the usual one.
_OTHER_PERIOD = 3.2
# Enough rows to tell an asset's volatility, and the share of the usual return that is rounding.
_ROWS_COMPARED, _NO_MOVE = 1000, 1e-9

# Up to this budget, weights are taken for fractions of a book rather than for money or units.
_LARGEST_FRACTION = 1.5
# Fractions of a book that add up to more than this are percentages, money or share counts.
_LARGEST_TOTAL = 20


def warn_of_slips(problem: Problem, program: Program) -> None:
    """Input that can be solved as it stands, but is most likely a slip of the pen."""
    book = book_size(problem)
    for doubt in (
        *_doubts_of_shorts(problem, program, book),
        *_doubts_of_floors(problem, program, book),
        *_doubts_of_totals(problem, program, book),
        *_doubts_of_rates(problem, program),
        *_doubts_of_caps(problem, program, book),
        *_doubts_of_periods(problem, program),
    ):
        warn(doubt)


def _doubts_of_shorts(problem: Problem, program: Program, book: float) -> Iterator[str]:
    """Limits that are written for a long-short book, beside the default rule against shorts."""
    rules = problem.constraints
    names = [name for name, box in program.boxes.items() if _shortable(rules[name], box).any()]
    names += [name for name, rule in rules.items() if _expects_shorts(rule, book)]
    if names and rules.get("bounds") == Bounds(0, None):
        yield (
            f"{names[0]} allows short positions, but the default rule, bounds, still forbids "
            "them. To replace that rule, write subject_to(bounds=Bounds(...))."
        )


def _expects_shorts(rule: Rule, book: float) -> bool:
    if not isinstance(rule, Constraint):
        return False
    if isinstance(rule.term, Short):
        return rule.term.benchmark is None and rule.upper > 0
    is_leveraged = rule.upper > book and rule.term == Gross()
    return bool(is_leveraged or (rule.upper == 0 and rule.term == Weight()))


def _shortable(rule: Rule, box: Box) -> NDArray[np.bool_]:
    if isinstance(rule, TradeBounds) or box.origin.any():
        return np.zeros(len(box.lower), dtype=bool)
    return np.isfinite(box.lower) & (box.lower < 0) & (box.lower < box.upper)


def _doubts_of_floors(problem: Problem, program: Program, book: float) -> Iterator[str]:
    """The floor of zero that `Bounds` has unless told, where it reaches further than was meant."""
    for name, box in program.boxes.items():
        rule = problem.constraints[name]
        if not isinstance(rule, Bounds) or rule.others[0] != 0:
            continue
        sides = [side for side in (rule.lower, rule.upper) if isinstance(side, Mapping | pd.Series)]
        if not (sides or box.origin.any()):
            continue
        named = [asset for side in sides for asset in dict(side)]
        rest = (box.lower == 0) & ~program.assets.isin(named)
        likely = bool(sides)
        if box.origin.any():
            what, hit = "holding less than the benchmark of", rest & (box.origin > 0)
            likely = likely or box.origin[rest].sum() >= book * (1 - 1e-6)
        else:
            rules = problem.constraints
            allowed = [_shortable(rules[other], each) for other, each in program.boxes.items()]
            what, hit = "the shorts that another rule allows in", rest & np.any(allowed, axis=0)
        if likely and hit.any():
            yield (
                f"{name} has a floor of 0 where it states none, which forbids {what} "
                f"{list_labels(program.assets[hit], 4)}. For no floor, give lower=None, or "
                "others=(None, None) beside floors by asset."
            )


def _doubts_of_totals(problem: Problem, program: Program, book: float) -> Iterator[str]:
    """Holdings and benchmarks that are not in the unit of the budget."""
    terms = [rule.term for rule in problem.constraints.values() if isinstance(rule, Constraint)]
    parts = [part for term in terms for _, part in term.summands()]
    given = [getattr(part, "benchmark", None) for part in (*parts, *problem.constraints.values())]
    origins = [align(each, program.assets, "the benchmark") for each in given if each is not None]
    origins += [
        piece.origin for piece in program.pieces if isinstance(piece, RiskBlock | ModelBlock)
    ]
    totals = {"benchmark's weights": max((each.sum() for each in origins), default=0.0)}
    if (holdings := problem.holdings) is not None:
        totals["holdings"] = holdings.sum()
    for what, total in totals.items():
        if 0 < book <= _LARGEST_FRACTION and total > _LARGEST_TOTAL:
            hint = ": weights_from_shares converts share counts" if what == "holdings" else ""
            yield f"The {what} add up to {total:,.6g}. Give them as fractions of the book{hint}."
        elif book > MOST_LEVERAGE and abs(total - 1) < 0.01:
            yield f"The {what} add up to 1, and the budget to {book:,.6g}. Give both in one unit."


def _doubts_of_rates(problem: Problem, program: Program) -> Iterator[str]:
    """Basis points that were not written as decimals."""
    if problem.scenarios.kind == "pnl":
        return
    for multiple, piece in program.objective.pieces:
        if isinstance(piece, Kinked) and piece.is_cost:
            rate = max(piece.above.max(), piece.below.max())
            # A rate in basis points may have been divided by 10,000 afterwards.
            if rate >= 1 and multiple > 1e-3:
                yield (
                    f"A cost rate of {rate:g} is {rate:,.0%} of a position. Rates are decimals: "
                    f"for {rate:g} bp, write {rate / 1e4:g}."
                )


def _doubts_of_caps(problem: Problem, program: Program, book: float) -> Iterator[str]:
    """Percentages that were not written as decimals, in a long-only book of fractions."""
    long_only = program.bounds[0].min() >= 0 and not problem.overlays
    if problem.scenarios.kind == "pnl" or not long_only or not 0 < book <= _LARGEST_FRACTION:
        return
    caps = {name: float(box.upper.min()) for name, box in program.boxes.items()}
    for name, rule in problem.constraints.items():
        if isinstance(rule, Constraint) and isinstance(rule.term, Weight | Turnover):
            caps[name] = rule.upper
    for name, cap in caps.items():
        if 2 * max(book, 1) < cap < 100:
            yield f"{name} cannot bind at {cap:.0%}. For {cap:g}%, write {cap / 100:g}."
    for name, rule in problem.constraints.items():
        if isinstance(rule, MinTrade) and max(book, 1) < rule.size < 100:
            yield f"{name} allows no trade. For {rule.size:g}%, write {rule.size / 100:g}."


def _doubts_of_periods(problem: Problem, program: Program) -> Iterator[str]:
    """A vendor's model is often annual, or in percent, where the scenarios are daily decimals."""
    blocks = [piece for piece in program.pieces if isinstance(piece, ModelBlock)]
    if not blocks:
        return
    scenarios = problem.scenarios
    theirs = matrix_of(scenarios.values).rows(slice(-_ROWS_COMPARED, None)).std(axis=0)
    for block in blocks:
        ours = np.sqrt(block.root.variances)
        both_move = (ours > 0) & (theirs > _NO_MOVE * return_unit(scenarios))
        ratio = float(np.median(ours[both_move] / theirs[both_move])) if both_move.any() else 1.0
        if not 1 / _OTHER_PERIOD < ratio < _OTHER_PERIOD:
            yield (
                f"The {block.model._name} has about {ratio:.2g} times the volatilities of the "
                "scenarios, so it seems to be for another period or in percent. Figures on it are "
                "in its own units. For daily decimals, divide annual variances by 252, and those "
                "in percent squared by 10,000."
            )
            return


def warn_of_oddities(program: Program, weights: Array, may_be_empty: bool) -> None:
    for block in program.risk_blocks:
        warn_of_thin_tail(block.measure, block.scenarios.probabilities)
    if not may_be_empty and np.abs(weights).max() <= 1e-7 * program.size:
        warn(
            "The best portfolio is empty: nothing makes it hold anything. Add a floor on Mean(), "
            "fix an exposure, or put a return in the objective."
        )
    if _costs_prevent_trades(program, weights):
        warn(
            "Costs alone prevent every trade that they apply to: they outweigh any gain in the "
            "mean of one period. Divide a one-off cost by the number of periods that a position "
            "is held, and an annual rate by the periods in a year."
        )


def warn_of_missed_budgets(names: Labels, shares: Array, budgets: Array) -> None:
    misses = np.abs(shares - budgets)
    if misses.max() < min(5e-4, 0.01 * budgets.max()):  # The shares would print as the budgets.
        return
    order = np.argsort(-misses)
    reached = (f"{names[i]} {shares[i]:z.1%} for {budgets[i]:.1%}" for i in order)
    warn(f"A limit binds, so the shares of risk miss their budgets: {list_labels(reached, 8)}.")


def warn_of_marginal_shares(risk: Expression) -> None:
    for _, piece in risk.pieces:
        if isinstance(piece, RiskBlock) and piece.properties.degree is None:
            warn(
                f"{piece.label} is not homogeneous. Parity sets the shares of weight times "
                "marginal risk, which differ from the Aumann-Shapley shares of attribution()."
            )


def _costs_prevent_trades(program: Program, weights: Array) -> bool:
    """Whether nothing is paid of a cost that a switch between any two assets could not earn."""
    gain = float(np.ptp(program.objective.linear))
    lower, upper = program.bounds
    if not gain:
        return False
    for multiple, piece in program.objective.pieces:
        if isinstance(piece, Kinked) and piece.is_cost and piece.value(weights) == 0:
            selling = piece.below[(lower < piece.centre) & (piece.below > 0)]
            buying = piece.above[upper > piece.centre]
            if selling.size and buying.size and multiple * (selling.min() + buying.min()) > gain:
                return True
    return False
