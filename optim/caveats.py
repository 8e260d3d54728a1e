"""Warnings about answers that are right, but probably not what was wanted."""

from __future__ import annotations

import numpy as np

from ..measures.pieces import Expression
from ..measures.risk_block import RiskBlock
from ..measures.terms import Constraint
from ..measures.thin_tail import warn_of_thin_tail
from ..problems.problem import Problem
from ..problems.terms.polyhedral import Kinked
from ..scenarios.errors import warn
from ..scenarios.labels import list_labels
from ..scenarios.matrix import Array
from .program import Program


def warn_of_units(problem: Problem, program: Program) -> None:
    """Holdings or costs that are far too large for a book whose weights are fractions."""
    budget, holdings = problem.constraints.get("budget"), problem.holdings
    if not isinstance(budget, Constraint) or not 0 <= budget.upper <= 3:
        return
    if holdings is not None and holdings.sum() > 20:
        warn(
            f"The holdings add up to {holdings.sum():,.6g}, and the budget is {budget.upper:g}. "
            "Give them as fractions of the book: weights_from_shares converts share counts."
        )
    for multiple, piece in program.objective.pieces if problem.scenarios.kind != "pnl" else ():
        if isinstance(piece, Kinked) and piece.is_cost and piece.unit >= 1 and multiple:
            warn(
                f"A cost rate of {piece.unit:g} is {piece.unit:,.0%} of a position. Rates are "
                f"decimals: for {piece.unit:g} bp, write {piece.unit / 1e4:g}."
            )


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
