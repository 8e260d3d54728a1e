import numpy as np
import pytest
from scipy import stats

import tailfolio as tf
from tailfolio.estimation.garch import ArmaGarch
from tests.support.reference import CASES, matches

SHOCK = stats.t(6, scale=(4 / 6) ** 0.5)


def simulate(paths, size, autoregression=0.1, moving_average=0.0, seed=0):
    """Paths of losses, and the mean and the volatility of each one's next."""
    mean, variance, losses = np.zeros(paths), np.ones(paths), []
    for shock in SHOCK.rvs((size + 200, paths), random_state=seed):
        error = np.sqrt(variance) * shock
        losses.append(mean + error)
        mean = autoregression * losses[-1] + moving_average * error
        variance = 0.03 + 0.09 * error**2 + 0.88 * variance
    return np.transpose(losses[200:]), mean, np.sqrt(variance)


def test_filter_matches_the_reference():
    case = CASES["arma_garch_filter"]
    given, losses = case["inputs"], np.array(case["inputs"]["losses"])
    model = ArmaGarch(*(given[name] for name in ("m0", "ar", "ma", "omega", "alpha", "beta")))
    means, volatilities = model.filter(losses, model.omega / (1 - model.alpha - model.beta))
    assert (losses - means[:-1]) / volatilities[:-1] == matches(case, "residuals")
    law = stats.norm(means[-1], volatilities[-1])
    assert tf.VaR(given["confidence"]).of_distribution(law) == matches(case, "var")
    assert tf.CVaR(given["confidence"]).of_distribution(law) == matches(case, "cvar")


def test_a_moving_average_is_recovered():
    (losses,), mean, volatility = simulate(1, 8000, 0.5, 0.3)
    result = tf.estimate(tf.VaR(0.99), losses, "garch-evt", arma=(1, 1))
    fitted = [result.parameters[n] for n in ("autoregression", "moving_average", "alpha", "beta")]
    assert fitted == pytest.approx([0.5, 0.3, 0.09, 0.88], abs=0.04)
    assert result.value == pytest.approx((mean + volatility * SHOCK.ppf(0.99))[0], rel=0.07)


def test_the_interval_covers_the_next_periods_figure():
    paths, means, volatilities = simulate(100, 1500)
    truths = means + volatilities * SHOCK.ppf(0.99)
    lows, highs = np.transpose(
        [tf.estimate(tf.VaR(0.99), p, "garch-evt").interval() for p in paths]
    )
    assert 0.9 <= np.mean((lows <= truths) & (truths <= highs)) <= 0.98


def test_rolling_forecasts_follow_the_volatility():
    (losses,), _, _ = simulate(1, 4000, seed=1)
    filtered = tf.backtest(tf.rolling_forecasts(losses, 0.975, 1000, "garch-evt", refit=250))
    plain = tf.backtest(tf.rolling_forecasts(losses, 0.975, 1000, "evt", refit=250))
    assert filtered["var"].passed
    assert filtered["pit"].passed
    assert not plain["pit"].passed


@pytest.mark.parametrize("measure", [tf.VaR(0.99), tf.CVaR(0.8535)], ids=str)
def test_influence_is_the_finite_difference_with_the_filter_held(measure):
    (losses,), _, _ = simulate(1, 1000)
    result = tf.estimate(measure, 0.01 * losses, "garch-evt")
    fitted, unit = result.parameters, np.std(0.01 * losses)
    model = ArmaGarch(*(fitted.get(name, 0.0) for name in ArmaGarch._fields))
    means, volatilities = model.filter(0.01 * losses, unit**2)
    filtered = means[-1] + volatilities[-1] * (0.01 * losses - means[:-1]) / volatilities[:-1]
    threshold, share = means[-1] + volatilities[-1] * (fitted["threshold"] + 1e-9), 2e-5
    weights = np.append(np.full(1000, (1 - share) / 1000), share)
    added = means[-1] + volatilities[-1] * np.array([-2, 1.1, 2, 5])
    moved = [
        tf.estimate(
            measure, np.append(filtered, x), "evt", probabilities=weights, threshold=threshold
        )
        for x in added
    ]
    slopes = [(each.value - result.value) / share for each in moved]
    assert result.sensitivity(added) == pytest.approx(slopes, rel=0.01, abs=1e-4)
