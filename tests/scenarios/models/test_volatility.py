import warnings

import numpy as np
import pytest

import tailfolio as tf
from tailfolio.scenarios.models.volatility import fit_garch, next_variance


def garch_path(shocks, autoregression=0.0, gamma=0.0):
    """A series with omega 0.05, alpha 0.08 and beta 0.85, and its next variance."""
    series, value, variance = [], 0.0, 1.0
    for shock in shocks:
        error = np.sqrt(variance) * shock
        value = autoregression * value + error
        variance = 0.05 + (0.08 + gamma * (error < 0)) * error**2 + 0.85 * variance
        series.append(value)
    return np.array(series), variance


@pytest.mark.parametrize("unit", [1e-4, 1e6])
def test_recovers_known_parameters_in_any_unit(unit):
    shocks = np.random.default_rng(0).standard_normal(10_000)
    series, variance = garch_path(shocks, autoregression=0.2, gamma=0.08)
    fit = fit_garch(series * unit, autoregressive=True, asymmetric=True)
    found = [fit.autoregression, fit.omega / unit**2, fit.alpha, fit.gamma, fit.beta]
    assert found == pytest.approx([0.2, 0.05, 0.08, 0.08, 0.85], abs=0.025)
    assert np.corrcoef(fit.residuals, shocks[1:])[0, 1] > 0.998
    assert fit.next_volatility == pytest.approx(np.sqrt(variance) * unit, rel=0.05)
    assert fit.next_mean == pytest.approx(0.2 * series[-1] * unit, abs=0.05 * unit)
    last = fit.volatilities[-1]
    following = next_variance(
        last**2, last * fit.residuals[-1], fit.omega, fit.alpha, fit.gamma, fit.beta
    )
    assert following == pytest.approx(fit.next_volatility**2)


def test_leaves_the_warning_filters_alone():
    before = list(warnings.filters)
    fit_garch(np.random.default_rng(1).standard_normal(300))
    assert warnings.filters == before


@pytest.mark.parametrize(
    ("series", "message"), [(np.arange(20.0), "at least 100 rows"), (np.ones(200), "never changes")]
)
def test_bad_input(series, message):
    with pytest.raises(tf.InputError, match=message):
        fit_garch(series)
