"""`plan`: the trades of several periods, chosen together."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Unpack

import numpy as np

from ..core.errors import InputError, naming, positive_number
from ..core.labels import ByAsset, align, list_labels, show_label
from ..core.wording import distinct
from ..measures.applied import select_assets
from ..measures.shapes import require_shape
from ..measures.terms import Constraint, Ratio
from ..optim.plans.job import PlanJob
from ..optim.plans.stacking import Period
from ..optim.solving import MOST_ASSETS
from ..problems.bounds import Fixed
from ..problems.integer import IntegerRule
from ..problems.periods import period_count
from ..problems.problem import Problem
from .cases import SolveOptions, goal_of, settings_from
from .results.plan import Plan


def plan(
    problems: Iterable[Problem] | Mapping[Hashable, Problem],
    holdings: ByAsset,
    final: ByAsset | None = None,
    discount: float = 1,
    **options: Unpack[SolveOptions],
) -> Plan:
    """The best weights for each of several periods, found as one convex problem.

    The objective is the sum of the periods' own, that of period `t` times `discount ** t`. Each
    period's trading terms and limits are measured from the weights of the period before, which
    do not drift in between.

    Args:
        problems: One for each period, on the same assets: a list, whose periods count from 0, or
            a dict by a label such as a date. Their own holdings are not used.
        holdings: The weights before the first period.
        final: The weights that the last period must hold. An omitted asset is zero.
        discount: What a period counts for beside the one before it, above 0 and at most 1.
        options: `route`, `solver`, `tolerance` and `time_limit`, as in `solve`.

    Raises:
        InfeasibleError: With the limits that clash, each named with its period.

    >>> day = tf.Problem(tf.sample_market()).without("budget").minimize(tf.MarketImpact(0.01))
    >>> plan([day] * 4, {"Gold": 1}, final={}).weights["Gold"].round(3).tolist()
    [0.75, 0.5, 0.25, 0.0]
    """
    settings = settings_from(options, diagnose=True, others=())
    if positive_number(discount, "discount") > 1:
        raise InputError(f"discount is a factor of at most 1, such as 0.99; not {discount:g}.")
    if holdings is None:
        raise InputError("A plan needs holdings to start from. For all cash, pass holdings={}.")
    given = _by_label(problems)
    periods: list[Period] = []
    for step, (label, problem) in enumerate(given.items()):
        with naming(f"period {show_label(label)}"):
            _require_convex(problem)
            if periods:
                problem = _following(problem.with_holdings({}), periods[0].problem)
        problem = problem if periods else problem.with_holdings(holdings)
        periods.append(Period(label, problem, float(discount) ** step))
    assets, last = periods[0].problem.assets, periods[-1]
    if len(periods) * len(assets) > MOST_ASSETS:
        raise InputError(
            f"A plan takes at most {MOST_ASSETS:,} weights, and {len(periods):,} periods of "
            f"{len(assets):,} assets have {len(periods) * len(assets):,}. Use fewer periods.",
            kind="too_large",
        )
    ends = [align(holdings, assets, "the holdings")]
    if final is not None:
        ends.append(align(final, assets, "the final weights"))
        [name] = distinct(["final"], last.problem.constraints)
        fixed = last.problem.subject_to({name: Fixed(ends[-1])})
        periods[-1] = last._replace(problem=fixed, final=name)
    job = PlanJob(periods, np.array(ends), settings)
    (stages, objective, gap), _ = job.run(None)
    route, attempts = job.route, tuple(job.router.attempts)
    by_label = dict(zip(given, stages, strict=True))
    return Plan(objective, gap, route.certificate, route.description, attempts, discount, by_label)


def _by_label(problems: Iterable[Problem] | Mapping[Hashable, Problem]) -> dict[Hashable, Problem]:
    if not isinstance(problems, Iterable):
        raise InputError("A plan takes a Problem for each period. For five alike, [problem] * 5.")
    given: dict[Hashable, Problem] = {}
    given.update(problems.items() if isinstance(problems, Mapping) else enumerate(problems))
    if len(set(map(show_label, given))) < period_count(len(given)):
        raise InputError(f"Some of the periods' labels read alike: {list_labels(given)}.")
    return given


def _require_convex(problem: Problem) -> None:
    goal = goal_of(problem)
    if goal.sense == "risk_parity" or isinstance(goal.term, Ratio):
        raise InputError(
            f"A plan adds up the periods' objectives, which `{goal}` does not allow. Minimise or "
            "maximise a sum, such as Mean() - 0.1 * CVaR(0.95)."
        )
    require_shape(goal.term, "convex" if goal.sign > 0 else "concave", "the objective of a plan")
    for rule in problem.constraints.values():
        if isinstance(rule, Constraint) and rule.upper < math.inf:
            require_shape(rule.term, "convex", "capped in a plan")
        if isinstance(rule, Constraint) and rule.lower > -math.inf:
            require_shape(rule.term, "concave", "given a floor in a plan")
    whole = [name for name, rule in problem.constraints.items() if isinstance(rule, IntegerRule)]
    if whole:
        raise InputError(
            f"A plan is one convex problem, so it cannot take {list_labels(whole)}. Plan without "
            "that, and then solve the first period with it, near the planned weights."
        )


def _following(problem: Problem, first: Problem) -> Problem:
    """A later period's problem, with the assets in the order of the first's."""
    sense, first_sense = goal_of(problem).sense, goal_of(first).sense
    if sense != first_sense:
        raise InputError(
            f"This period is to {sense} and the first to {first_sense}, so their "
            "objectives do not add up. Change the sign of one."
        )
    if problem.scenarios.kind != first.scenarios.kind:
        raise InputError("Its scenarios and the first period's must both be returns, or both P&L.")
    if problem.assets.equals(first.assets):
        return problem
    if odd := set(problem.assets) ^ set(first.assets):
        raise InputError(
            f"Every period needs the first one's assets, and {list_labels(sorted(odd, key=str))} "
            "are in only one of the two. To keep an asset out of a period, fix it at zero there."
        )
    return problem.on(select_assets(problem.scenarios, first.assets, "this period"))
