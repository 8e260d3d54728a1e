"""Entropic value at risk."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy

from ...core.arrays import Array
from ..base import TailMeasure
from ..capabilities import Curvature, Properties
from ..laws.law import Law
from ..pieces import ConicForm
from ..quantiles import LEVEL_SLACK, weights_at
from ..risk_function import Envelope
from .worst_loss import WorstLoss

if TYPE_CHECKING:
    import cvxpy as cp

# The log of `1 / t`, for losses that span one, lies in this range unless EVaR is the worst loss.
_LOG_RATES = (-40.0, 300.0)
# The entropy levels off at both ends, where a whole Newton step would leap out of the bracket.
_LONGEST_STEP = 3


@dataclass(frozen=True, repr=False)
class EVaR(TailMeasure):
    """Entropic value at risk: the least `t * log(E exp(loss / t) / (1 - confidence))` over `t > 0`.

    It lies between CVaR and the worst loss, and equals the worst loss when that has a probability
    of at least `1 - confidence`.

    >>> round(EVaR(0.95).value(losses=[0, 1], probabilities=[0.99, 0.01]), 4)
    0.7677
    """

    properties = Properties(monotone=True, cash_additive=True, degree=1)

    def risk(self, losses: Array, probabilities: Array) -> float:
        return tilt(losses, probabilities, self.tail_probability())[0]

    def gradient(self, losses: Array, probabilities: Array) -> Array:
        return tilt(losses, probabilities, self.tail_probability())[1]

    def curvature(self, losses: Array, probabilities: Array) -> Curvature:
        value, weights, temperature = tilt(losses, probabilities, self.tail_probability())
        second = weights / temperature if temperature else np.zeros_like(weights)
        return Curvature(value, weights, second, centre=weights, flat=losses - value)

    def _of_law(self, law: Law) -> float:
        if law.decay_rate == 0:
            return math.inf

        def bound(log_rate: float) -> float:
            rate = math.exp(log_rate)
            return (law.log_moment(rate) - math.log(self.tail_probability())) / rate

        # The bound falls and then rises with the rate: step up until it turns.
        last = math.log(min(law.decay_rate * (1 - 1e-8), 1e9 / law.spread))
        start = min(-math.log(law.spread), last) - 1
        while start + 1 < last and bound(start + 1) < bound(start):
            start += 1
        ends = (start - 40, min(start + 1, last))
        best = scipy.optimize.minimize_scalar(bound, bounds=ends, options={"xatol": 1e-9})
        return min(float(best.fun), law.worst)

    def influence(self, added: Array, losses: Array, probabilities: Array) -> Array:
        value, _, temperature = tilt(losses, probabilities, self.tail_probability())
        if not temperature:
            return WorstLoss().influence(added, losses, probabilities)
        with np.errstate(over="ignore"):
            exponent = (added - value) / temperature - math.log(self.tail_probability())
            return temperature * np.expm1(exponent)

    def conic_form(self, losses: cp.Expression, probabilities: Array, unit: float) -> ConicForm:
        import cvxpy as cp

        level, temperature = cp.Variable(), cp.Variable(nonneg=True)
        count = len(probabilities)
        # With the probabilities inside the cones, a tiny one needs no huge term to balance it.
        terms, logs = cp.Variable(count), np.log(count * probabilities)
        cone = cp.ExpCone(losses - level + temperature * logs, temperature * np.ones(count), terms)
        value = level - temperature * math.log(self.tail_probability())
        return value, [cone, cp.sum(terms) / count <= temperature]

    def envelope(self) -> Envelope:
        def admits(weights: Array, probabilities: Array) -> bool:
            used = weights > 0
            divergence = weights[used] @ np.log(weights[used] / probabilities[used])
            return bool(divergence <= 1e-9 - math.log(self.tail_probability()))

        return Envelope(WorstLoss(), admits)


def tilt(losses: Array, probabilities: Array, tail: float) -> tuple[float, Array, float]:
    """EVaR, its scenario weights and the best `t`, which is zero where EVaR is the worst loss.

    The weights are the probabilities tilted by `exp(losses / t)` until their relative entropy is
    `-log(tail)`. The search is Newton's method in `log(1 / t)`, kept within a bracket.
    """
    worst = float(losses.max())
    if probabilities[losses == worst].sum() >= tail * (1 - 1e3 * LEVEL_SLACK):
        return worst, weights_at(losses, probabilities, worst), 0.0
    spread = worst - float(losses.min())
    gaps = (losses - worst) / spread
    squares, target = gaps * gaps, -math.log(tail)
    (low, high), log_rate = _LOG_RATES, math.log(4 * math.sqrt(target))
    for _ in range(200):
        rate = math.exp(log_rate)
        weights = np.exp(rate * gaps)
        weights *= probabilities
        total = float(weights.sum())
        mean = float(weights @ gaps) / total
        entropy = rate * mean - math.log(total)
        slope = rate * rate * (float(weights @ squares) / total - mean * mean)
        if entropy < target:
            low = log_rate
        else:
            high = log_rate
        if abs(entropy - target) <= 1e-13 * target or high - low < 1e-14:
            break
        step = math.copysign(math.inf, target - entropy)
        if entropy > 0 and slope > 0:
            step = math.log(target / entropy) * entropy / slope
        log_rate += min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
        if not low < log_rate < high:
            log_rate = (low + high) / 2
    value = worst + spread * min((math.log(total) + target) / rate, 0)
    return value, weights / total, spread / rate
