"""The units in which a problem's weights and terms are shown."""

from ..core.units import NUMBER, RETURN, SHARE, Unit
from ..measures.rule import Rule
from ..measures.terms import Constraint, Ratio, Term, parts
from .integer import CountRule
from .problem import Problem
from .terms.custom import Custom
from .terms.linear import Exposure, FactorExposure


def in_returns(problem: Problem | None) -> bool:
    """Whether the figures are known to be fractions of a book, which can be shown in percent."""
    return problem is not None and problem.scenarios.kind == "returns"


def weight_unit(problem: Problem | None) -> Unit:
    return SHARE if in_returns(problem) else NUMBER


def return_unit(problem: Problem | None) -> Unit:
    return RETURN if in_returns(problem) else NUMBER


def term_unit(term: Term, problem: Problem | None) -> Unit:
    """Percent for a term in returns or weights; otherwise its own units."""
    if isinstance(term, Ratio) or any(_has_own_units(part) for part in parts(term)):
        return NUMBER
    return return_unit(problem)


def objective_unit(problem: Problem | None) -> Unit:
    if problem is None or problem.goal is None:
        return NUMBER
    return term_unit(problem.goal.term, problem)


def rule_unit(rule: Rule, problem: Problem) -> Unit:
    """That of a rule's value and limit."""
    if isinstance(rule, Constraint):
        return term_unit(rule.term, problem)
    return NUMBER if isinstance(rule, CountRule) else return_unit(problem)


def _has_own_units(term: Term) -> bool:
    properties = getattr(getattr(term, "measure", term), "properties", None)
    is_squared = properties is not None and properties.degree not in (None, 1)
    return is_squared or isinstance(term, Custom | Exposure | FactorExposure)
