"""Warnings about answers that are right, but probably not what was wanted."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..measures.pieces import Expression
from ..measures.risk_block import RiskBlock
from ..measures.terms import Constraint, Term
from ..measures.thin_tail import warn_of_thin_tail
from ..problems.bounds import Bounds
from ..problems.problem import Problem
from ..problems.terms.linear import Weight
from ..problems.terms.polyhedral import Kinked
from ..problems.terms.trading import Turnover
from ..scenarios.errors import warn
from ..scenarios.labels import list_labels
from ..scenarios.matrix import Array
from .program import Program


def warn_of_slips(problem: Problem, program: Program) -> None:
    """Input that can be solved as it stands, but is most likely a slip of the pen."""
    rules = problem.constraints
    if rules.get("bounds") == Bounds(0, None):
        for name, box in program.boxes.items():
            allows_shorts = np.isfinite(box.lower) & (box.lower < 0) & (box.lower < box.upper)
            if allows_shorts.any() and not box.origin.any():
                warn(
                    f"{name} allows short positions, but the default rule, bounds, still forbids "
                    "them. To replace that rule, write subject_to(bounds=Bounds(...))."
                )
    budget = rules.get("budget")
    if isinstance(budget, Constraint) and _is_net(budget.term) and 0 <= budget.upper <= 1.5:
        for doubt in _doubts_of_units(problem, program):
            warn(doubt)


def _is_net(term: Term) -> bool:
    return (1.0, Weight()) in term.summands()


def _doubts_of_units(problem: Problem, program: Program) -> Iterator[str]:
    """Figures that are far too large for a book whose weights are fractions."""
    if (holdings := problem.holdings) is not None and holdings.sum() > 20:
        yield (
            f"The holdings add up to {holdings.sum():,.6g}. Give them as fractions of the book: "
            "weights_from_shares converts share counts."
        )
    if problem.scenarios.kind == "pnl":
        return
    for _, piece in program.objective.pieces:
        if isinstance(piece, Kinked) and piece.is_cost and piece.unit >= 1:
            yield (
                f"A cost rate of {piece.unit:g} is {piece.unit:,.0%} of a position. Rates are "
                f"decimals: for {piece.unit:g} bp, write {piece.unit / 1e4:g}."
            )
    caps = {name: float(box.upper.min()) for name, box in program.boxes.items()}
    for name, rule in problem.constraints.items():
        if isinstance(rule, Constraint) and isinstance(rule.term, Weight | Turnover):
            caps[name] = rule.upper
    for name, cap in caps.items() if program.bounds[0].min() >= 0 else ():
        if 2 < cap < 100:
            yield f"{name} cannot bind at {cap:.0%}. For {cap:g}%, write {cap / 100:g}."


def warn_of_oddities(program: Program, weights: Array) -> None:
    for piece in program.pieces:
        if isinstance(piece, RiskBlock):
            warn_of_thin_tail(piece.measure, piece.scenarios.probabilities)
    if np.abs(weights).max() <= 1e-7 * program.size:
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


def warn_of_missed_budgets(program: Program, shares: Array, budgets: Array) -> None:
    order = np.argsort(-np.abs(shares - budgets))
    reached = (f"{program.assets[i]} {shares[i]:z.1%} for {budgets[i]:.1%}" for i in order)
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
    for multiple, piece in program.objective.pieces if gain else ():
        if isinstance(piece, Kinked) and piece.is_cost and piece.value(weights) == 0:
            selling = piece.below[(lower < piece.centre) & (piece.below > 0)]
            buying = piece.above[upper > piece.centre]
            if selling.size and buying.size and multiple * (selling.min() + buying.min()) > gain:
                return True
    return False
