"""Any weights against a mandate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.display import Displayed, Shown
from ..core.errors import InputError
from ..core.labels import ByAsset, align, list_labels
from ..core.wording import distinct
from ..measures.attribution import Attribution
from ..measures.attribution.euler import attribute_block, block_of
from ..measures.base import RiskMeasure
from ..measures.terms import Constraint, Ratio, Sum, Term, describe_multiple
from ..problems.problem import MOST_LEVERAGE, Problem, book_size, context_of
from .constraint_table import Limit, Prices, breaches_of, constraint_table, limits_at
from .program import FEASIBILITY, Binder
from .verify import first_fault


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Displayed):
    """Weights set against a problem.

    Attributes:
        objective: The objective at these weights, with the penalties of any soft limits. Under
            risk parity it is the risk; it is NaN if the problem has no objective.
        feasible: Whether every hard constraint holds.
    """

    problem: Problem
    objective: float
    feasible: bool
    _weights: Array
    _prices: Prices | None = field(default=None, kw_only=True)
    _slopes: tuple[tuple[Term, Array], ...] = field(default=(), kw_only=True)

    @property
    def weights(self) -> pd.Series[float]:
        """The weights by asset."""
        return pd.Series(self._weights, self.problem.assets, name="weight", copy=True)

    @property
    def cash(self) -> float:
        """One less the weights and the cost that cash pays. It is NaN for a book in money."""
        if self.problem.scenarios.kind == "pnl" or book_size(self.problem) > MOST_LEVERAGE:
            return math.nan
        cost = self.problem.cash_cost
        cash = 1 - math.fsum(self._weights) - (0.0 if cost is None else self.evaluate(cost))
        return cash if abs(cash) > FEASIBILITY else 0.0

    @property
    def constraints(self) -> pd.DataFrame:
        """`value`, `limit`, `slack`, `binding` and `shadow_price`, by constraint.

        A range shows its nearer side. A per-asset constraint has a row such as `bounds[Gold]` for
        each asset that binds or is broken. The shadow price is the change in the objective per
        unit rise of the limit.
        """
        return constraint_table(self._limits)

    @cached_property
    def _limits(self) -> tuple[Limit, ...]:
        binder, goal = Binder.for_weights(self.problem, self._weights), self.problem.goal
        program = binder.program
        if goal is not None and not isinstance(goal.term, Ratio):
            program = program.replace(objective=binder.bind(goal.term))
        return limits_at(program, self.problem.constraints, self._weights, self._prices)

    @property
    def breaches(self) -> pd.Series[float]:
        """How far each broken limit is exceeded, soft ones included."""
        return breaches_of(limit for limit in self._limits if limit.broken)

    @property
    def terms(self) -> pd.Series[float]:
        """The objective by term, with penalties. For a ratio: its numerator and denominator."""
        goal, parts = self.problem.goal, []
        if goal is not None and isinstance(goal.term, Ratio):
            parts = [
                (str(t), self.evaluate(t)) for t in (goal.term.numerator, goal.term.denominator)
            ]
        elif goal is not None:
            summands = goal.term.summands()
            parts = [(describe_multiple(k, t), k * self.evaluate(t)) for k, t in summands]
            if isinstance(goal.term, Sum) and goal.term.constant:
                parts.append(("constant", goal.term.constant))
        program = Binder(self.problem).program
        for name in dict.fromkeys(row.name for row in program.rows if row.penalty):
            if goal is not None and goal.sense != "risk_parity":
                penalty = program.keeping([name]).penalties(self._weights)
                parts.append((f"penalty on {name}", goal.sign * penalty))
        values, labels = [value + 0.0 for _, value in parts], [label for label, _ in parts]
        return pd.Series(values, distinct(labels), dtype=float, name="value")

    def evaluate(self, term: Term) -> float:
        """Any term at these weights, convex or not."""
        if not isinstance(term, Term):
            raise InputError(f"Expected a term, such as CVaR(0.95), not {term!r}.")
        if isinstance(term, Ratio):
            return _quotient(self.evaluate(term.numerator), self.evaluate(term.denominator))
        return term.bind(context_of(self.problem)).value(self._weights) + 0.0

    def attribution(self, measure: Term | None = None) -> Attribution:
        """The contributions to `measure`: by default the objective's one, or else the limits'.

        After a solve it uses the solver's scenario weights, so where scenarios tie it can differ
        from `attribute`.
        """
        measure = self._only_measure() if measure is None else measure
        block = block_of(measure, context_of(self.problem))
        slope = next((slope for known, slope in self._slopes if known == measure), None)
        return attribute_block(block, self._weights, str(measure), slope)

    def _only_measure(self) -> Term:
        measures = risk_measures(self.problem, in_limits=False) or risk_measures(self.problem)
        if len(measures) != 1:
            found = list_labels(measures) if measures else "none"
            raise InputError(
                f"Name the measure, as in attribution(CVaR(0.95)): the problem has {found}."
            )
        return measures[0]

    def _headline(self) -> str:
        verdict = "feasible" if self.feasible else "not feasible"
        return f"Evaluation: {verdict}; objective {self.objective:.8g}"

    def _sections(self) -> dict[str, pd.DataFrame]:
        """Weights and limits, without the assets that are simply not held."""
        weights = self.weights
        table = constraint_table([limit for limit in self._limits if not limit.idle])
        held = weights[weights != 0].sort_values(ascending=False).to_frame()
        return {f"{len(held)} of {len(weights)} assets held": held, "Constraints": table}

    def _display(self) -> Iterator[str | Shown]:
        yield from self._headline().splitlines()
        for title, table in self._sections().items():
            if len(table):
                yield from ("", title, Shown(table, 6, max_rows=30))


def evaluate(problem: Problem, weights: ByAsset) -> Evaluation:
    """Set any weights against a problem's objective and limits. An omitted asset is zero.

    >>> problem = tf.Problem(tf.sample_market()).subject_to(tf.Bounds(0, 0.5))
    >>> evaluate(problem, {"US equity": 0.6, "Treasuries": 0.4}).breaches.round(6).to_dict()
    {'bounds[US equity]': 0.1}
    """
    aligned = align(weights, require_problem(problem).assets, "the weights")
    binder = Binder.for_weights(problem, aligned)
    feasible = not first_fault(binder.program, aligned)
    return Evaluation(problem, objective_value(problem, binder, aligned), feasible, aligned)


def require_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a Problem, not {type(problem).__name__}.")
    return problem


def objective_value(problem: Problem, binder: Binder, weights: Array) -> float:
    """The user's objective. Penalties count against it, and in a ratio against the numerator."""
    goal = problem.goal
    if goal is None:
        return math.nan
    penalties = 0.0 if goal.sense == "risk_parity" else binder.program.penalties(weights)
    if isinstance(goal.term, Ratio):
        numerator = binder.bind(goal.term.numerator).value(weights) - penalties
        return _quotient(numerator, binder.bind(goal.term.denominator).value(weights))
    return binder.bind(goal.term).value(weights) + goal.sign * penalties + 0.0


def risk_measures(problem: Problem, in_limits: bool = True) -> list[Term]:
    """The distinct risk measures of the objective, then of the limits."""
    terms = [] if problem.goal is None else [problem.goal.term]
    if terms and isinstance(terms[0], Ratio):
        terms = [terms[0].denominator, terms[0].numerator]
    if in_limits:
        terms += [
            rule.term for rule in problem.constraints.values() if isinstance(rule, Constraint)
        ]
    found: list[Term] = []
    for _, term in (part for each in terms for part in each.summands()):
        if is_measure(term) and term not in found:
            found.append(term)
    return found


def is_measure(term: Term) -> bool:
    """Whether a term is a risk measure, plain or set on other scenarios or against a benchmark."""
    return isinstance(term, RiskMeasure) or hasattr(term, "block")


def _quotient(numerator: float, denominator: float) -> float:
    with np.errstate(all="ignore"):
        return float(np.float64(numerator) / denominator)
