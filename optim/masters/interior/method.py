"""Mehrotra's predictor-corrector method: residuals, test, factor, predictor, corrector, step."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from ...outcomes import Infeasible, RouteFailed, SeemsInfeasible, Stopping, Unbounded
from ..model import Model, Solution
from . import cones
from .directions import Directions
from .iterate import Iterate, Residuals
from .newton_system import NewtonSystem
from .standard_form import StandardForm
from .start import starting_point


@dataclass(frozen=True)
class Settings:
    """The model is of order one, so these are all but relative."""

    #: The error at which to stop. The default leaves a weight at a bound within 1e-9 of it.
    accuracy: float = 1e-10
    #: The gap of the first iterate. A smaller one trusts the model's start more.
    opening_gap: float = 1.0
    #: After a first step shorter than this, it starts again with a gap this many times as wide.
    blocked_step: float = 0.1
    wider_start: float = 10.0
    most_starts: int = 4
    #: If progress stops, the best iterate will do if its error is within this. The check decides.
    acceptable: float = 1e-6
    #: Progress has stopped after this many iterations without a better one: fewer near rounding.
    patience: int = 20
    patience_near_rounding: int = 2
    near_rounding: float = 1e-8
    #: An objective smaller than this is measured against this.
    least_objective: float = 1e-3
    #: The dual residual may be this many times the accuracy: the bound allows for it.
    dual_allowance: float = 10.0
    #: The share of the way to the cones' edge that a step goes.
    step_fraction: float = 0.995
    #: A step shorter than this gets one of Gondzio's correctors, which aims this much further.
    short_step: float = 0.9
    longer_by: float = 0.2
    #: Below this relative gap, the normal matrix is formed in double precision.
    single_precision_gap: float = 1e-5
    #: No weight of a sound model is this many times its usual size.
    far: float = 1e7
    #: A model with no feasible point within this distance of the iterate seldom has one at all.
    suspect: float = 10.0
    most_iterations: int = 100
    centring_steps: int = 2


class InteriorPoint:
    """The master for models in which many weights are free.

    It starts near `model.start`, and from the prices of an `earlier` solution if it is given one.
    """

    def __init__(
        self, model: Model, settings: Settings | None = None, earlier: Solution | None = None
    ) -> None:
        self._model, self._settings, self._earlier = model, settings or Settings(), earlier

    def solve(self, stopping: Stopping) -> Solution:
        form = StandardForm(self._model, stopping)
        # An overflow means a breakdown, which must end the iterations rather than warn.
        with np.errstate(divide="raise", over="raise", invalid="raise", under="ignore"):
            point, residuals = _Run(form, self._settings).converge(self._earlier, stopping)
        return form.solution(*point, residuals.bound)


class _Run:
    def __init__(self, form: StandardForm, settings: Settings) -> None:
        self._form, self._settings, self._system = form, settings, NewtonSystem(form)
        pairs = np.count_nonzero(form.barrier[form.inequalities] == 0) + len(form.cones)
        self._pairs = max(int(pairs), 1)

    def _first_step(self, earlier: Solution | None, stopping: Stopping) -> Iterate:
        """A first step that is very short shows that the start was trusted too much."""
        settings, gap = self._settings, self._settings.opening_gap
        for _ in range(settings.most_starts):
            start = starting_point(self._form, gap, earlier)
            point, length = self._next(start, Residuals(self._form, start), stopping)
            if length >= settings.blocked_step:
                break
            gap *= settings.wider_start
        return point

    def converge(self, earlier: Solution | None, stopping: Stopping) -> tuple[Iterate, Residuals]:
        settings = self._settings
        best, least_error, last_gain = None, math.inf, 0
        try:
            point = self._first_step(earlier, stopping)
            for iteration in range(1, settings.most_iterations):
                residuals = Residuals(self._form, point)
                error = self._error(residuals)
                if error < least_error:
                    best, least_error, last_gain = (point, residuals), error, iteration
                patience = settings.patience
                if least_error <= settings.near_rounding:
                    patience = settings.patience_near_rounding
                if error <= settings.accuracy or iteration >= last_gain + patience:
                    break
                self._require_solvable(point, residuals, stopping)
                stopping.seconds_left()
                point, _ = self._next(point, residuals, stopping)
        except (ArithmeticError, ValueError):
            pass  # The iterate is too near the cones' edge for another step. The best may do.
        if best is None or least_error > max(settings.acceptable, settings.accuracy):
            raise RouteFailed(f"the interior-point method stalled at an error of {least_error:.1g}")
        if self._form.cones and self._form.barrier.any():
            with contextlib.suppress(ArithmeticError, ValueError):
                return self._centred(*best, stopping)
        return best

    def _centred(
        self, point: Iterate, residuals: Residuals, stopping: Stopping
    ) -> tuple[Iterate, Residuals]:
        """Off the central path, a cone's vector is right only to the root of the gap. That will do
        for an objective, but not for the shares of risk parity.
        """
        for _ in range(self._settings.centring_steps):
            directions = Directions(self._system, point, residuals, stopping)
            step = directions.direction(directions.aim_at(residuals.complementarity / self._pairs))
            point = point.moved(step, *self._lengths(point, step, self._settings.step_fraction))
            residuals = Residuals(self._form, point)
        return point, residuals

    def _scale(self, residuals: Residuals) -> float:
        return max(abs(residuals.objective), self._settings.least_objective)

    def _error(self, residuals: Residuals) -> float:
        scale = self._scale(residuals)
        dual_errors = [
            abs(residuals.objective - residuals.bound) / scale,
            float(np.abs(residuals.dual).max(initial=0)),
            residuals.off_balance,
        ]
        return max(
            residuals.complementarity / scale,
            float(np.abs(residuals.primal).max(initial=0)),
            max(dual_errors) / self._settings.dual_allowance,
        )

    def _require_solvable(self, point: Iterate, residuals: Residuals, stopping: Stopping) -> None:
        """By Farkas's lemma, these duals may show that any feasible point is far from here."""
        slope = float(np.abs(residuals.reaction).max(initial=0))
        if residuals.priced_breach > self._settings.far * slope > 0:
            raise Infeasible
        suspect = self._settings.suspect * max(slope, abs(residuals.objective))
        if stopping.suspicious and residuals.priced_breach > suspect > 0:
            raise SeemsInfeasible
        if np.abs(point.x[: self._form.leading]).max(initial=0) > self._settings.far:
            raise Unbounded

    def _next(
        self, point: Iterate, residuals: Residuals, stopping: Stopping
    ) -> tuple[Iterate, float]:
        """The next iterate, and the length of the step to it."""
        settings, gap = self._settings, residuals.complementarity
        if gap < settings.single_precision_gap * self._scale(residuals):
            self._system.precision = np.float64
        directions = Directions(self._system, point, residuals, stopping)

        # Predictor: see how far a step aimed at a gap of zero gets.
        predictor = directions.direction(directions.aim_at(0.0), refined=False)
        predicted = point.moved(predictor, *self._lengths(point, predictor, 1.0))
        left = float((predicted.slack * predicted.dual)[self._form.barrier == 0].sum())

        # Corrector: centre by as much as that fell short, and take out its second-order error.
        centring = min(max(left / gap, 0.0), 1.0) ** 3 if gap > 0 else 0.0
        target = centring * gap / self._pairs
        aim = directions.aim_at(target, predictor)
        step = directions.direction(aim)
        lengths = self._lengths(point, step, settings.step_fraction)

        # Gondzio's corrector: centre the products that would stop a longer step.
        if min(lengths) < settings.short_step:
            trial = point.moved(step, *(min(each + settings.longer_by, 1.0) for each in lengths))
            corrected = directions.direction(aim + directions.centre(trial, target))
            reached = self._lengths(point, corrected, settings.step_fraction)
            if sum(reached) > sum(lengths):
                step, lengths = corrected, reached
        return point.moved(step, *lengths), sum(lengths) / 2

    def _lengths(self, point: Iterate, step: Iterate, fraction: float) -> tuple[float, float]:
        """The primal and the dual step. Curvature ties the two sides, so they then move alike."""
        primal = fraction / max(self._inverse_reach(point.slack, step.slack), fraction)
        dual = fraction / max(self._inverse_reach(point.dual, step.dual), fraction)
        if self._form.hessian.size or self._form.powers:
            return min(primal, dual), min(primal, dual)
        return primal, dual

    def _inverse_reach(self, point: Array, step: Array) -> float:
        rows = self._form.inequalities
        reaches = [cones.inverse_reach(point[cone], step[cone]) for cone in self._form.cones]
        return max([float((-step[rows] / point[rows]).max(initial=0)), *reaches])
