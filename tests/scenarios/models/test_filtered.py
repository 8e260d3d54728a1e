import numpy as np
import pytest
from scipy import stats

import tailfolio as tf
from tests.scenarios.models.test_volatility import garch_path

SHOCKS = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 6000)
SHOCKS[-3:, 0] = [2.5, -2.5, 2.5]
PATHS, NEXT_VARIANCES = zip(*map(garch_path, SHOCKS.T), strict=True)
HISTORY = tf.Scenarios(np.column_stack(PATHS), kind="pnl")


@pytest.mark.parametrize("tails", ["empirical", "pareto"])
def test_tomorrow_has_the_true_volatility_and_correlation(tails):
    drawn = tf.filtered_simulation(HISTORY, 50_000, seed=0, tails=tails).values
    assert drawn.std(axis=0) == pytest.approx(np.sqrt(NEXT_VARIANCES), rel=0.07)
    assert drawn[:, 0].std() > 1.5 * HISTORY.values[:, 0].std()
    assert np.corrcoef(drawn.T)[0, 1] == pytest.approx(0.6, abs=0.02)


def test_volatility_reverts_and_clusters_over_the_horizon():
    long_run = 0.05 / (1 - 0.93)
    expected = (long_run + 0.93 ** np.arange(30) * (NEXT_VARIANCES[0] - long_run)).sum()
    drawn = tf.filtered_simulation(HISTORY, 40_000, horizon=30, seed=0).values[:, 0]
    assert drawn.var() == pytest.approx(expected, rel=0.15)
    assert stats.kurtosis(drawn) > 0.2


def test_asymmetry_skews_long_horizons_to_the_downside():
    history = tf.Scenarios(garch_path(SHOCKS[:, 1], gamma=0.1)[0], kind="pnl")
    plain, skewed = (
        stats.skew(tf.filtered_simulation(history, 20_000, 20, 0, asymmetric=flag).values[:, 0])
        for flag in (False, True)
    )
    assert skewed < plain - 0.2


def test_pareto_tails_pass_the_worst_residual():
    history = tf.sample_market().returns.iloc[:500, :1]
    seen, fitted = (
        tf.filtered_simulation(history, 50_000, seed=0, tails=tails).values
        for tails in ("empirical", "pareto")
    )
    assert fitted.min() < seen.min()
    assert np.quantile(fitted, 0.03) == pytest.approx(np.quantile(seen, 0.03), rel=0.1)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (tf.time_decay(HISTORY, 500), "equally likely"),
        (tf.sample_market().window(last=50), "US equity has 50"),
        (np.zeros((200, 2)), "No asset ever changes"),
    ],
)
def test_bad_input(history, message):
    with pytest.raises(tf.InputError, match=message):
        tf.filtered_simulation(history, 10)
