"""The GARCH filter, fitted by `arch`, which turns a series into nearly independent shocks."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Array, Numbers
from ...core.errors import InputError, import_extra, restoring_filters

FEWEST_ROWS = 100


@dataclass(frozen=True, eq=False)
class GarchFit:
    """`x = mean + error`, in the unit of the series, where from one row to the next

        mean     = constant + autoregression * x
        variance = omega + (alpha + gamma * (error < 0)) * error ** 2 + beta * variance

    Attributes:
        residuals: Each error over its volatility. With an autoregression the first row has none.
        volatilities: The conditional volatility of the rows that have a residual.
        next_mean: The forecast for the row after the last.
        next_volatility: Likewise.
    """

    constant: float
    autoregression: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    residuals: Array
    volatilities: Array
    next_mean: float
    next_volatility: float


def next_variance(
    variance: Array, error: Array, omega: Numbers, alpha: Numbers, gamma: Numbers, beta: Numbers
) -> Array:
    """The next row's variance, given this row's variance and error."""
    return omega + (alpha + gamma * (error < 0)) * error**2 + beta * variance


def fit_garch(
    series: Array,
    what: str = "the series",
    *,
    autoregressive: bool = False,
    asymmetric: bool = False,
) -> GarchFit:
    """GARCH(1,1) by Gaussian quasi-likelihood, with a constant or AR(1) mean; GJR if asymmetric."""
    if len(series) < FEWEST_ROWS:
        raise InputError(
            f"A GARCH fit needs at least {FEWEST_ROWS} rows, but {what} has {len(series)}."
        )
    if np.ptp(series) == 0:
        raise InputError(f"Cannot fit a GARCH model to {what}: it never changes.")
    # The optimiser stops at its starting values, and reports success, on data far from unit size.
    unit = float(np.std(series))
    result = _converged_fit(np.asarray(series, dtype=float) / unit, autoregressive, asymmetric)
    if result is None:
        raise InputError(
            f"The GARCH fit to {what} did not converge. Look for stale prices or a wrong value, "
            "or use a longer history."
        )
    fitted = {name: float(value) for name, value in result.params.items()}
    first = int(autoregressive)
    constant = float(result.params.iloc[0]) * unit
    autoregression = float(result.params.iloc[1]) if autoregressive else 0.0
    return GarchFit(
        constant=constant,
        autoregression=autoregression,
        omega=fitted["omega"] * unit**2,
        alpha=fitted["alpha[1]"],
        gamma=fitted.get("gamma[1]", 0.0),
        beta=fitted["beta[1]"],
        residuals=np.asarray(result.std_resid)[first:],
        volatilities=np.asarray(result.conditional_volatility)[first:] * unit,
        next_mean=constant + autoregression * float(series[-1]),
        next_volatility=math.sqrt(result.forecast(horizon=1).variance.iloc[-1, 0]) * unit,
    )


def _converged_fit(series: Array, autoregressive: bool, asymmetric: bool) -> Any:
    """`arch`'s result from the first starting point that converges, or None."""
    lags, asymmetry = int(autoregressive), int(asymmetric)
    mean = [float(series.mean())] + [0.0] * lags
    restarts = [
        np.array([*mean, 1 - alpha - beta, alpha, *[0.0] * asymmetry, beta])
        for alpha, beta in ((0.05, 0.9), (0.1, 0.5), (0.01, 0.01))
    ]
    arch = import_extra("arch", "stats")
    with restoring_filters():  # Each fit edits them.
        model = arch.arch_model(
            series, mean="AR" if lags else "Constant", lags=lags, o=asymmetry, rescale=False
        )
        # Constant variance is a special case, so a true optimum cannot be much less likely.
        floor = -0.5 * len(series) * (math.log(2 * math.pi) + 1.1)
        for start in (None, *restarts):
            result = model.fit(
                disp="off", show_warning=False, starting_values=start, options={"maxiter": 500}
            )
            if result.convergence_flag == 0 and result.loglikelihood > floor:
                return result
    return None
