"""The ARMA-GARCH filter, with peaks over threshold for its shocks."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.labels import equally_likely, require_time_order
from ..measures.base import RiskMeasure
from ..scenarios.models.volatility import fit_garch
from .peaks import Peaks
from .sample import Sample

_STEP = 1e-6


class ArmaGarch(NamedTuple):
    """`loss = mean + error`, where from one period to the next

    mean     = constant + autoregression * loss + moving_average * error
    variance = omega + alpha * error ** 2 + beta * variance
    """

    constant: float
    autoregression: float
    moving_average: float
    omega: float
    alpha: float
    beta: float

    def filter(self, losses: Array, first_variance: float) -> tuple[Array, Array]:
        """The mean and the volatility of each period, and then of the next."""
        first_mean = self.constant / (1 - self.autoregression)
        pushes = self.constant + (self.autoregression + self.moving_average) * losses
        means = _recur(first_mean, -self.moving_average, pushes)
        news = self.omega + self.alpha * (losses - means[:-1]) ** 2
        return means, np.sqrt(_recur(first_variance, self.beta, news))


def _recur(first: float, carry: float, pushes: Array) -> Array:
    return np.asarray(scipy.signal.lfilter([1.0], [1.0, -carry], np.append(first, pushes)))


class GarchPeaks(Peaks):
    """Its sample is the past shocks at the next period's mean and volatility."""

    def __init__(
        self,
        sample: Sample,
        *,
        exceedances: int | None = None,
        arma: tuple[int, int] = (1, 0),
    ) -> None:
        require_time_order(sample.labels, "A GARCH filter")
        if not equally_likely(sample.probabilities):
            raise InputError(
                "A GARCH filter reads the rows as consecutive periods, so it cannot take unequal "
                "probabilities. Leave them out, or use method='evt'."
            )
        if not isinstance(arma, tuple | list) or tuple(arma) not in ((0, 0), (1, 0), (1, 1)):
            raise InputError(f"arma must be (0, 0), (1, 0) or (1, 1), not {arma!r}.")
        self._free = np.flatnonzero([1, *arma, 1, 1, 1])
        # The filter works in standard deviations, so that its parameters are of order one.
        self._deviation = float(np.std(sample.losses)) or 1.0
        self._history = sample.losses / self._deviation
        self._model = _fit_filter(self._history, *arma)
        means, volatilities = self._model.filter(self._history, 1.0)
        self.location = float(means[-1]) * self._deviation
        self.scale = float(volatilities[-1]) * self._deviation
        filtered = self.location + self.scale * (self._history - means[:-1]) / volatilities[:-1]
        rescaled = Sample(filtered, sample.probabilities, sample.labels)
        super().__init__(rescaled, exceedances=exceedances)

    def path(self, later: Array) -> tuple[Array, Array]:
        whole = np.append(self._history, later[:-1] / self._deviation)
        means, volatilities = self._model.filter(whole, 1.0)
        return means[-len(later) :] * self._deviation, volatilities[-len(later) :] * self._deviation

    def parameters(self) -> dict[str, float]:
        model, unit = self._model, self._deviation
        model = model._replace(constant=model.constant * unit, omega=model.omega * unit**2)
        fitted = {model._fields[place]: float(model[place]) for place in self._free}
        forecast = {"next_mean": self.location, "next_volatility": self.scale}
        return forecast | fitted | super().parameters()

    def _other_error(self, measure: RiskMeasure) -> float:
        """With that of the filter, by the delta method on the quasi-likelihood's sandwich."""
        shifts, stretches = self._filter_slopes()
        past_shifts, past_stretches = shifts[:, :-1], stretches[:, :-1]
        scores = past_shifts * self._shocks + past_stretches * (self._shocks**2 - 1)
        information = past_shifts @ past_shifts.T + 2 * past_stretches @ past_stretches.T
        value, step = self.value(measure), 1e-4 * self.scale
        by_shift = (self.risk(measure, self.location + step, self.scale) - value) / 1e-4
        by_stretch = (self.risk(measure, self.location, self.scale + step) - value) / 1e-4
        # What moves every period alike is undone by the law that is fitted to the shocks.
        slopes = by_shift * (shifts[:, -1] - past_shifts.mean(axis=1))
        slopes += by_stretch * (stretches[:, -1] - past_stretches.mean(axis=1))
        errors = slopes @ np.linalg.pinv(information, hermitian=True) @ scores
        return math.hypot(super()._other_error(measure), float(np.linalg.norm(errors)))

    def _filter_slopes(self) -> tuple[Array, Array]:
        """By parameter and period: of the mean in volatilities, and of the log volatility."""
        means, volatilities = self._model.filter(self._history, 1.0)
        nudged = np.array(self._model) + _STEP * np.eye(len(self._model))[self._free]
        moved = np.array([ArmaGarch(*each).filter(self._history, 1.0) for each in nudged])
        shifts = (moved[:, 0] - means) / volatilities
        return shifts / _STEP, np.log(moved[:, 1] / volatilities) / _STEP


def _fit_filter(losses: Array, autoregressive: int, moving_average: int) -> ArmaGarch:
    """By Gaussian quasi-likelihood. `arch` has no moving average, so that starts from its fit."""
    fit = fit_garch(losses, "the series of losses", autoregressive=bool(autoregressive))
    if abs(fit.autoregression) >= 0.98:
        raise InputError("These losses drift like a price. Pass the loss of each period instead.")
    start = ArmaGarch(fit.constant, fit.autoregression, 0.0, fit.omega, fit.alpha, fit.beta)
    if not moving_average:
        return start

    def misfit(parameters: Array) -> float:
        means, volatilities = ArmaGarch(*parameters).filter(losses, 1.0)
        shocks = (losses - means[:-1]) / volatilities[:-1]
        return float(np.mean(2 * np.log(volatilities[:-1]) + shocks**2))

    found = scipy.optimize.minimize(
        misfit,
        np.array(start),
        method="SLSQP",
        bounds=[(None, None), (-0.98, 0.98), (-0.98, 0.98), (1e-9, None), (0, 1), (0, 1)],
        constraints=scipy.optimize.LinearConstraint([[0, 0, 0, 0, 1, 1]], ub=1),
        options={"ftol": 1e-11, "maxiter": 300},
    )
    return ArmaGarch(*found.x) if found.fun < misfit(np.array(start)) else start
