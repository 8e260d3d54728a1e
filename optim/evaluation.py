"""Any weights against a mandate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.display import Described
from ..core.document import Audit, Depth, Figure, Heading, Part, Table, Title, View
from ..core.errors import InputError
from ..core.labels import ByAsset, align, list_labels
from ..core.units import SHARE
from ..core.wording import by_text, distinct
from ..measures.attribution import Attribution
from ..measures.attribution.euler import book_of
from ..measures.attribution.result import BookAttribution
from ..measures.base import RiskMeasure
from ..measures.catalog import CVaR
from ..measures.overview import USUAL_CONFIDENCE
from ..measures.terms import Compound, Constraint, Ratio, Sum, Term
from ..measures.words import name_of, outcome_sentence, with_period
from ..problems.goals import Goal
from ..problems.problem import MOST_LEVERAGE, Problem, book_size, context_of, funded_of
from ..problems.refitting import models_of
from ..problems.terms.extremes import Max
from ..problems.terms.linear import Mean
from ..problems.units import objective_unit, return_unit, term_unit, weight_unit
from ..scenarios.risk_models.base import RiskModel
from .binder import Binder
from .constraint_table import Limit, Prices, breaches_of, constraint_table, limits_at
from .limit_parts import describe_limits, standing
from .loss_parts import describe_losses
from .portfolio_parts import describe_models, describe_positions, subtitle_of
from .program import FEASIBILITY
from .verify import first_fault

# A report has a column of shares for so many of a problem's measures.
_MOST_ATTRIBUTED = 4


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Described):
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
    #: Risk models to describe beside those that the problem uses.
    _other_models: tuple[RiskModel, ...] = field(default=(), kw_only=True)
    _prices: Prices | None = field(default=None, kw_only=True)
    _slopes: tuple[tuple[Term, Array], ...] = field(default=(), kw_only=True)
    _smooth: bool = field(default=False, kw_only=True)

    @property
    def weights(self) -> pd.Series[float]:
        """The weights by asset."""
        return pd.Series(self._weights, self.problem.assets, name="weight", copy=True)

    @property
    def cash(self) -> float:
        """One less the funded weights and the cost that cash pays. NaN for a book in money."""
        if self.problem.scenarios.kind == "pnl" or book_size(self.problem) > MOST_LEVERAGE:
            return math.nan
        cost = self.problem.cash_cost
        invested = math.fsum(self._weights[funded_of(self.problem)])
        cash = 1 - invested - (0.0 if cost is None else self.evaluate(cost))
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
        return self._terms(View(Depth.GLANCE))

    def _terms(self, view: View) -> pd.Series[float]:
        parts = [] if self.problem.goal is None else list(self._parts(self.problem.goal, view))
        values, labels = [value + 0.0 for _, value in parts], [label for label, _ in parts]
        return pd.Series(values, distinct(labels), dtype=float, name="value")

    def _parts(self, goal: Goal, view: View) -> Iterator[tuple[str, float]]:
        if isinstance(goal.term, Ratio):
            for term in (goal.term.numerator, goal.term.denominator):
                yield name_of(term, view), self.evaluate(term)
        else:
            for multiple, term in goal.term.summands():
                yield name_of(multiple * term, view), multiple * self.evaluate(term)
        if isinstance(goal.term, Sum) and goal.term.constant:
            yield "constant", goal.term.constant
        if goal.sense != "risk_parity":
            program = Binder(self.problem).program
            for name in dict.fromkeys(row.name for row in program.rows if row.penalty):
                penalty = program.keeping([name]).penalties(self._weights)
                yield f"penalty on {name}", goal.sign * penalty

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
        return self._attribution(measure, str(measure))

    def _attribution(self, measure: Term, name: str) -> Attribution:
        slope = next((slope for known, slope in self._slopes if known == measure), None)
        book = book_of(measure, context_of(self.problem), self._weights, slope, self._smooth)
        unit = term_unit(measure, self.problem)
        return BookAttribution.of(book, measure, name, unit, weight_unit(self.problem))

    def _only_measure(self) -> Term:
        measures = main_measures(self.problem)
        if len(measures) != 1:
            found = list_labels(measures) if measures else "none"
            raise InputError(
                f"Name the measure, as in attribution(CVaR(0.95)): the problem has {found}."
            )
        return measures[0]

    @cached_property
    def _attributed(self) -> dict[tuple[Term, str], Attribution]:
        """A command needs each one twice, and it takes a pass over the scenarios per asset."""
        return {}

    def _attributions(self, measures: Sequence[Term]) -> list[Attribution]:
        """Each under a name of its own, also where two differ only in their data or benchmark."""
        found = []
        for name, measure in by_text(measures).items():
            if (measure, name) not in self._attributed:
                self._attributed[measure, name] = self._attribution(measure, name)
            found.append(self._attributed[measure, name])
        return found

    def _describe(self, view: View, chosen: Sequence[Term] = ()) -> Iterator[Part]:
        """The risk is shown in the `chosen` measures, or else in the problem's own."""
        problem, weights = self.problem, self.weights
        measures = attributed = list(chosen) or main_measures(problem)
        if view.is_report and not chosen:
            measures = risk_measures(problem) or [CVaR(USUAL_CONFIDENCE)]
            attributed = measures[:_MOST_ATTRIBUTED]
        risks = [] if view.is_glance else self._attributions(attributed)
        names = distinct(name_of(measure, view) for measure in measures)
        risks = [risk._named(name) for risk, name in zip(risks, names, strict=False)]
        before = self._before() if view.is_report else None
        title = "Portfolio against its mandate" if problem.constraints else "Portfolio risk"
        yield Title(title, subtitle_of(problem, view))
        yield from self._figures(measures[:1], view)
        if view.is_report:
            yield self._decision()
            for term in [*measures[:2], Mean()]:
                yield self._outcome(term, before, view)
        yield from describe_positions(problem, weights, risks, view)
        yield from describe_models(self._risk_models(), risks, view)
        if view.is_report:
            books = {"value": self} if before is None else {"current": before, "proposed": self}
            values = {when: [book.evaluate(m) for m in measures] for when, book in books.items()}
            held = {when: book._weights for when, book in books.items()}
            yield from describe_losses(problem, measures, pd.DataFrame(values, names), held, view)
        if not view.is_glance and len(terms := self._terms(view)) > 1:
            unit = term_unit(measures[0], problem) if measures else objective_unit(problem)
            yield Heading("Risk")
            yield Table("Objective by term", terms.rename_axis("term").to_frame(), unit=unit)
        if problem.constraints:
            yield from describe_limits(map(standing, self._limits), problem, view)
        yield from self._provenance(view)

    def _risk_models(self) -> list[RiskModel]:
        return list(dict.fromkeys([*self._other_models, *models_of(self.problem)]))

    def _before(self) -> Evaluation | None:
        """The book that is held, if there is one and it differs from this."""
        held = self.problem.holdings
        if held is None or not held.any() or np.allclose(held, self._weights, rtol=0, atol=1e-9):
            return None
        return Evaluation(self.problem, math.nan, True, np.asarray(held, dtype=float))

    def _decision(self) -> str:
        """The sentence that opens a report. Given weights were not decided here."""
        return ""

    def _outcome(self, term: Term, before: Evaluation | None, view: View) -> str:
        earlier = None if before is None else before.evaluate(term)
        unit = term_unit(term, self.problem)
        return outcome_sentence(term, earlier, self.evaluate(term), unit, view)

    def _figures(self, measures: list[Term], view: View) -> Iterator[Figure]:
        problem = self.problem
        risks = [
            Figure(with_period(name_of(m, view), m, view), self.evaluate(m), term_unit(m, problem))
            for m in measures
        ]
        if problem.goal is not None and self.objective not in [risk.value for risk in risks]:
            yield Figure("Objective", self.objective, objective_unit(problem))
        yield from risks
        mean = with_period("Mean return", Mean(), view) if view.is_report else "Scenario mean"
        yield Figure(mean, self.evaluate(Mean()), return_unit(problem))
        held = np.count_nonzero(self._weights)
        yield Figure("Assets held", f"{held:,} of {len(self._weights):,}")
        if problem.overlays:
            notional = np.abs(self._weights[~funded_of(problem)]).sum()
            yield Figure("Overlays' notional", notional, weight_unit(problem))
        if abs(cash := self.cash) > 0:
            yield Figure("Cash", cash, SHARE)

    def _provenance(self, view: View) -> Iterator[Part]:
        yield Audit("Route", "none: the weights were given")
        if self.problem.constraints:
            yield Audit("Feasible", "yes" if self.feasible else "no", Depth.GLANCE)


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
    for measure in (measure for term in terms for measure in measures_in(term)):
        if measure not in found:
            found.append(measure)
    return found


def measures_in(term: Term) -> list[Term]:
    """The term if it is a risk measure, and otherwise those that it is made of."""
    if is_measure(term):
        return [term]
    operands = term._operands if isinstance(term, Compound) else ()
    return [measure for operand in operands for measure in measures_in(operand)]


def main_measures(problem: Problem) -> list[Term]:
    """The risk measures of the objective, or if it has none, of the limits."""
    return risk_measures(problem, in_limits=False) or risk_measures(problem)


def is_measure(term: Term) -> bool:
    """Whether a term is a risk measure, plain or set on other scenarios or against a benchmark."""
    if isinstance(term, Max):
        return term._is_measure
    is_gain = term.shape == "concave"
    return (isinstance(term, RiskMeasure) or hasattr(term, "block")) and not is_gain


def _quotient(numerator: float, denominator: float) -> float:
    with np.errstate(all="ignore"):
        return float(np.float64(numerator) / denominator)
