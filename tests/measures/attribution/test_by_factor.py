import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

MARKET = tf.sample_market().returns[:500]
HISTORY, FACTORS = MARKET.iloc[:, 2:], MARKET.iloc[:, :2]
MODEL = tf.fit_factors(HISTORY, FACTORS)
B, F, D = MODEL.loadings.to_numpy(), MODEL.covariance.to_numpy(), MODEL.specific_variance.to_numpy()
WEIGHTS = np.array([0.3, 0.2, 0, 0.4, -0.1, 0.1, 0.05, 0.05])


def split(scenarios, measure, model=MODEL):
    found = tf.attribute(scenarios, WEIGHTS, measure)
    table = found.by_factor(model)
    assert table.index.tolist() == [*model.factors, "specific"]
    assert table["contribution"].sum() == pytest.approx(found.risk)
    assert table["share"].sum() == pytest.approx(1)
    return table["contribution"].to_numpy(), table["exposure"].to_numpy()[:-1]


def test_tracking_error_on_its_model():
    active = WEIGHTS - 1 / 8
    x = active @ B
    parts = np.append(x * (F @ x), D @ active**2)
    found, exposures = split(HISTORY, 2 * tf.TrackingError([1 / 8] * 8).on(MODEL))
    np.testing.assert_allclose(found, 2 * parts / np.sqrt(parts.sum()))
    np.testing.assert_allclose(exposures, x)
    np.testing.assert_allclose(
        split(HISTORY, tf.Variance().on(MODEL).relative_to([1 / 8] * 8))[0], parts
    )


@pytest.mark.parametrize("rows", [slice(None), slice(100, 300)])
def test_cvar_on_the_fitted_rows_uses_the_factors_own_returns(rows):
    history = HISTORY[rows]
    worst = (history @ WEIGHTS).nsmallest(len(history) // 20).index
    expected = WEIGHTS @ B * -FACTORS.loc[worst].mean()
    np.testing.assert_allclose(split(history, tf.CVaR(0.95))[0][:-1], expected)


def test_cvar_on_other_rows_uses_generalised_least_squares():
    other = 2 * HISTORY  # The same dates, but not the fitted returns.
    implied = np.linalg.solve(B.T / D @ B, B.T / D @ other.to_numpy().T).T
    worst = np.argsort(other.to_numpy() @ WEIGHTS)[:25]
    expected = WEIGHTS @ B * -implied[worst].mean(axis=0)
    np.testing.assert_allclose(split(other, tf.CVaR(0.95))[0][:-1], expected)


@pytest.mark.parametrize(
    "measure", [tf.Entropic(50), tf.Variance(), tf.MaxDrawdown(), tf.VaR(0.9), tf.EVaR(0.9)]
)
def test_with_a_factor_for_each_asset_it_is_the_plain_attribution(measure):
    own = tf.FactorModel(pd.DataFrame(np.eye(8), HISTORY.columns), HISTORY.cov().to_numpy(), D)
    expected = tf.attribute(HISTORY, WEIGHTS, measure).contributions
    np.testing.assert_allclose(split(HISTORY, measure, own)[0], [*expected, 0], atol=1e-8)


def test_a_benchmarks_returns_have_exposures_too():
    benchmark = np.full(8, 1 / 8)
    by_weights = split(HISTORY, tf.CVaR(0.9).relative_to(benchmark))
    by_returns = split(HISTORY, tf.CVaR(0.9).relative_to(returns=HISTORY @ benchmark))
    for first, second in zip(by_weights, by_returns, strict=True):
        np.testing.assert_allclose(first, second)


def test_a_market_beside_its_industries_still_splits():
    industry = np.arange(8) % 2
    loadings = pd.DataFrame({"market": 1, "a": industry, "b": 1 - industry}, HISTORY.columns)
    nested = tf.FactorModel(loadings, np.diag([1e-4, 1e-5, 1e-5]), D)
    plain = tf.FactorModel(loadings[["a", "b"]], np.diag([1e-4, 1e-4]), D)
    specific = [split(HISTORY, tf.CVaR(0.9), model)[0][-1] for model in (nested, plain)]
    assert specific[0] == pytest.approx(specific[1])


def test_a_covariance_has_no_factors():
    with pytest.raises(tf.InputError, match="takes a FactorModel"):
        split(HISTORY, tf.Volatility(), tf.Covariance(MODEL))
