"""Risk parity: least `risk(w) - k * budgets @ log(w)`, with the barrier's multiple `k` chosen so
that the weights meet the budget. With groups, each logarithm is of a group's total weight.
"""

from .solver import Parity

__all__ = ["Parity"]
