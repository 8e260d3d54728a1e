"""The efficient frontier: the least risk at each level of the mean."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from ..core.errors import InputError, whole_number
from ..core.labels import list_labels
from ..core.solve_errors import UnboundedError
from ..core.wording import distinct
from ..measures.pieces import Expression
from ..measures.terms import Term
from ..optim.binder import Binder
from ..optim.evaluation import evaluate, require_problem
from ..optim.outcomes import Guess
from ..optim.solving import Settings, solve_from
from ..problems.problem import Problem, context_of
from .cases import (
    Outcome,
    SolveOptions,
    attempt,
    in_runs,
    is_held,
    runs_of,
    settings_from,
    solved,
    weight_table,
)
from .parallel import Progress
from .results import Frontier
from .tradeoff import mean_of, risk_of

_MOST_POINTS = 100_000
# Points in a run start from each other's answers. Longer runs solve faster, but share out worse.
_RUN = 9
# To break ties in the risk, the whole span of the mean is worth these shares of it, in turn.
_TILTS = (1e-4, 1e-6)
# A tilt moves an end that has no ties by less than this share of the frontier.
_CLEAR = 1e-3
# A tilt is so slight that only a solve at least this tight can tell it from none.
_TILTED_TOLERANCE = 1e-8


def frontier(
    problem: Problem,
    points: int = 20,
    *,
    risk: Term | None = None,
    mean: Term | None = None,
    n_jobs: int | None = None,
    progress: Progress = None,
    **options: Unpack[SolveOptions],
) -> Frontier:
    """The least risk at evenly spaced means, under all the problem's limits, both ends included.

    Args:
        problem: Its limits all hold, a floor on the mean or a cap on the risk too.
        points: The number of rows.
        risk: By default the objective without its mean; for a ratio, the denominator; for a
            maximised mean, the one risk measure in the limits.
        mean: By default the problem's own `Mean(expected)` if it has one, or else `Mean()`. Costs
            that the objective subtracts from a maximised mean are subtracted here too.
        n_jobs, progress, options: As in `what_if`.

    Raises:
        UnboundedError: If the limits allow any mean.

    >>> table = frontier(tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95)), points=5).table
    >>> (252 * table["mean"]).round(2).tolist()
    [0.05, 0.07, 0.09, 0.11, 0.13]
    """
    count = whole_number(points, "points", at_least=2)
    if count > _MOST_POINTS:
        raise InputError(f"A frontier has at most {_MOST_POINTS:,} points, not {count:,}.")
    require_problem(problem)
    risk = risk_of(problem) if risk is None else risk
    mean = mean_of(problem) if mean is None else mean
    problem.maximize(mean)  # This refuses a mean that is not concave.
    settings = dataclasses.replace(settings_from(options, diagnose=False), caveats=False)
    curve = _Curve(problem.minimize(risk), risk, mean, mean.bind(context_of(problem)), settings)
    low, high = curve.ends()
    if low is high:
        return _result(problem, curve, [low] * count)
    floors = np.linspace(curve.mean_at(low), curve.mean_at(high), count)[1:-1].tolist()
    half = (len(floors) + 1) // 2
    runs = runs_of([(floor, low.guess) for floor in floors[:half]], _RUN)
    runs += runs_of([(floor, high.guess) for floor in floors[half:][::-1]], _RUN)
    inner = in_runs(_Curve.walk, curve, runs, n_jobs, progress, "Frontier")
    return _result(problem, curve, [low, *inner[:half], *inner[half:][::-1], high])


@dataclass(frozen=True)
class _Curve:
    """`problem` minimises `risk`, so each outcome's objective is its risk, with any penalties."""

    problem: Problem
    risk: Term
    mean: Term
    bound_mean: Expression
    settings: Settings

    def mean_at(self, outcome: Outcome) -> float:
        return math.nan if outcome.weights is None else self.bound_mean.value(outcome.weights)

    def at_least(self, floor: float, guess: Guess | None) -> Outcome:
        [name] = distinct(["frontier"], self.problem.constraints)
        return attempt(self.problem.subject_to({name: self.mean >= floor}), guess, self.settings)

    def walk(self, run: Sequence[tuple[float, Guess | None]]) -> list[Outcome]:
        """Each floor from the last answer, and the first from the end that comes with it."""
        outcomes, last = [], None
        for floor, end in run:
            outcomes.append(self.at_least(floor, last or end))
            last = outcomes[-1].guess or last
        return outcomes

    def ends(self) -> tuple[Outcome, Outcome]:
        """The least risk and the most mean. They are one object if one portfolio has both."""
        explained = dataclasses.replace(
            self.settings, diagnose=True, caveats=True, may_be_empty=True
        )
        low = solved(*solve_from(self.problem, None, explained))
        high = self._most_mean(low)
        span = self.mean_at(high) - self.mean_at(low)
        if span <= 1e-9 * max(abs(self.mean_at(high)), self.bound_mean.unit):
            return low, low
        high = self._least_risk_among_ties(low, high, span)
        if high.objective <= low.objective + self._noise(low, high):
            return high, high
        return self._most_mean_among_ties(low, high, span), high

    def _most_mean(self, low: Outcome) -> Outcome:
        """Soft limits do not hold the mean back: their penalties are part of the risk."""
        rules = self.problem.constraints.items()
        hard = self.problem.without(*(name for name, rule in rules if getattr(rule, "penalty", 0)))
        try:
            top = solved(*solve_from(hard.maximize(self.mean), low.guess, self.settings))
        except UnboundedError as error:
            direction = error.direction
            bought = [] if direction is None else direction.index[direction > 0].tolist()
            how = f", by buying ever more of {list_labels(bought)}" if bought else ""
            raise UnboundedError(
                f"The frontier has no upper end, as the hard limits allow any mean{how}. Add "
                "Bounds, a cap on Gross(), a cap on the risk or a cap on Mean().",
                direction,
            ) from None
        return self._with_risk(top)

    def _least_risk_among_ties(self, low: Outcome, high: Outcome, span: float) -> Outcome:
        scale, top = max(abs(low.objective), abs(high.objective)), self.mean_at(high)
        if not self._presses_curved_limit(high):
            found = self.at_least(top, high.guess)
            tie = found.objective < high.objective - self._noise(high, high)
        else:
            found = self._tilted(scale / span / _TILTS[0], high)
            kept = top - self.mean_at(found) <= self.settings.tolerance * span
            tie = kept and found.objective < high.objective - _CLEAR * scale
        return found if tie else high._replace(guess=found.guess or high.guess)

    def _most_mean_among_ties(self, low: Outcome, high: Outcome, span: float) -> Outcome:
        scale = max(abs(low.objective), abs(high.objective))
        for tilt in _TILTS:
            found = self._tilted(tilt * scale / span, low)
            gain, rise = self.mean_at(found) - self.mean_at(low), found.objective - low.objective
            if not gain > _CLEAR * span:
                return found if gain > 1e-6 * span and rise <= 1e-12 * scale else low
            if rise <= self._noise(low, high):
                return found
        return low

    def _tilted(self, reward: float, start: Outcome) -> Outcome:
        """The least `risk - reward * mean`, which breaks ties where a limit would leave no room."""
        tolerance = min(self.settings.tolerance, _TILTED_TOLERANCE)
        tight = dataclasses.replace(self.settings, tolerance=tolerance)
        tilted = self.problem.minimize(self.risk - reward * self.mean)
        return self._with_risk(attempt(tilted, start.guess, tight))

    def _presses_curved_limit(self, outcome: Outcome) -> bool:
        assert outcome.weights is not None
        program = Binder(self.problem).program
        rows = [row for row in program.rows if row.curved and not row.penalty]
        levels = [(row, row.expression.value(outcome.weights)) for row in rows]
        return any(not piece.polyhedral for piece in self.bound_mean.all_pieces) or any(
            abs(row.nearer_limit(level) - level) <= _CLEAR * program.scale(row, level)
            for row, level in levels
        )

    def _with_risk(self, outcome: Outcome) -> Outcome:
        if outcome.weights is None:
            return outcome
        return outcome._replace(objective=evaluate(self.problem, outcome.weights).objective)

    def _noise(self, outcome: Outcome, high: Outcome) -> float:
        """The difference in risk that a solve cannot tell from none."""
        return self.settings.tolerance * max(abs(outcome.objective), 1e-3 * abs(high.objective))


def _monotone(points: list[tuple[float, Outcome]]) -> None:
    """Replace a (mean, outcome) by a neighbour that beats it, as within the tolerance one can."""
    found = [place for place, (_, outcome) in enumerate(points) if outcome.weights is not None]
    pairs = list(itertools.pairwise(found))
    for before, after in pairs:
        if points[before][0] > points[after][0]:
            points[after] = points[before]
    for before, after in reversed(pairs):
        if points[after][1].objective <= points[before][1].objective:
            points[before] = points[after]


def _result(problem: Problem, curve: _Curve, outcomes: list[Outcome]) -> Frontier:
    points = [(curve.mean_at(outcome), outcome) for outcome in outcomes]
    _monotone(points)
    outcomes = [outcome for _, outcome in points]
    weights = weight_table(outcomes, "point", problem.assets)
    columns = {
        "mean": [mean for mean, _ in points],
        "risk": [outcome.objective for outcome in outcomes],
        "assets_held": is_held(weights).sum(axis=1),
        "status": [outcome.status for outcome in outcomes],
        "reason": [outcome.reason for outcome in outcomes],
    }
    return Frontier(
        pd.DataFrame(columns, weights.index),
        weights,
        str(curve.risk),
        str(curve.mean),
        _problem=problem,
        _terms={"risk": curve.risk, "mean": curve.mean},
    )
