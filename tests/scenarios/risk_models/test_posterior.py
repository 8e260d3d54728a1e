import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

# He and Litterman (1999), "The intuition behind Black-Litterman model portfolios".
COUNTRIES = ["Australia", "Canada", "France", "Germany", "Japan", "UK", "US"]
VOLATILITIES = [0.160, 0.203, 0.248, 0.271, 0.210, 0.200, 0.187]
MARKET = pd.Series([0.016, 0.022, 0.052, 0.055, 0.116, 0.124, 0.615], COUNTRIES)
UPPER = np.zeros((7, 7))
UPPER[np.triu_indices(7, 1)] = [
    *(0.488, 0.478, 0.515, 0.439, 0.512, 0.491, 0.664, 0.655, 0.310, 0.608, 0.779),
    *(0.861, 0.355, 0.783, 0.668, 0.354, 0.777, 0.653, 0.405, 0.306, 0.652),
]
SIGMA = pd.DataFrame(
    (UPPER + UPPER.T + np.eye(7)) * np.outer(VOLATILITIES, VOLATILITIES), COUNTRIES, COUNTRIES
)
GERMANY = tf.View.mean({"Germany": 1, "France": -0.295, "UK": -0.705}) == 0.05


def test_he_and_littermans_example():
    result = tf.black_litterman(SIGMA, MARKET[::-1], GERMANY)
    prior = [0.039376, 0.069152, 0.083581, 0.090272, 0.043028, 0.067677, 0.075600]
    mean = [0.043280, 0.075757, 0.092877, 0.110367, 0.045062, 0.069527, 0.080693]
    np.testing.assert_allclose(result.prior, prior, atol=1e-6)
    np.testing.assert_allclose(result.mean, mean, atol=1e-6)
    problem = tf.Problem(tf.Scenarios.from_moments(result.mean, result.covariance, 50, seed=0))
    problem = problem.maximize(tf.Mean(result.mean) - 1.25 * tf.Variance())
    weights = tf.solve(problem.without("budget", "bounds")).weights
    expected = [0.0152, 0.0210, -0.0395, 0.3541, 0.1105, -0.0946, 0.5857]
    np.testing.assert_allclose(weights, expected, atol=1e-4)


def test_confidence_by_view_against_the_precision_form():
    views = {"de": GERMANY, "ca": tf.View.mean("Canada") == tf.View.mean("US")}
    result = tf.black_litterman(SIGMA, MARKET, views, 3, 0.1, confidence={"ca": 0.8})
    picks = np.array([[0, 0, -0.295, 1, 0, -0.705, 0], [0, 1, 0, 0, 0, 0, -1]])
    sigma = SIGMA.to_numpy()
    weighted = picks.T / (np.diag(0.1 * picks @ sigma @ picks.T) * [1, 0.25])
    spread = np.linalg.inv(np.linalg.inv(0.1 * sigma) + weighted @ picks)
    np.testing.assert_allclose(result.mean, spread @ (30 * MARKET + weighted @ [0.05, 0]))
    np.testing.assert_allclose(result.covariance.matrix, sigma + spread)
    assert "ca" in repr(result)


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_a_view_moves_its_mean_by_its_confidence(share):
    result = tf.black_litterman(SIGMA, MARKET, tf.View.mean("Japan") == 0.1, confidence=share)
    assert result.mean["Japan"] == pytest.approx((1 - share) * 0.043028 + share * 0.1, abs=1e-6)


def test_no_views_leave_the_prior():
    result = tf.black_litterman(SIGMA, MARKET, [])
    np.testing.assert_array_equal(result.mean, result.prior)
    np.testing.assert_allclose(result.covariance.matrix, 1.05 * SIGMA)


def test_a_factor_model_gives_what_its_matrix_does(history, factors):
    model, view = tf.fit_factors(history, factors), tf.View.mean("A") == 0.001
    first, second = (tf.black_litterman(m, [1 / 12] * 12, view) for m in (model, model.matrix))
    np.testing.assert_allclose(first.mean, second.mean)


def test_sure_views_may_repeat_but_not_contradict():
    mean = tf.View.mean
    views = {"uk": mean("UK") == 0.06, "us": mean("US") == 0.08, "jp": mean("Japan") == 0.03}
    agreeing = views | {"gap": mean({"US": 1, "UK": -1}) == 0.02}
    result = tf.black_litterman(SIGMA, MARKET, agreeing, confidence=1)
    np.testing.assert_allclose(result.mean[["UK", "US", "Japan"]], [0.06, 0.08, 0.03])
    clashing = views | {"gap": mean("US") == mean("UK")}
    with pytest.raises(tf.InputError, match=r"contradict.*'uk'.*'us'.*'gap'") as error:
        tf.black_litterman(SIGMA, MARKET, clashing, confidence=1)
    assert "'jp'" not in str(error.value)
    softer = tf.black_litterman(SIGMA, MARKET, clashing, confidence=[1, 1, 1, 0.9])
    np.testing.assert_allclose(softer.mean, result.mean)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"views": tf.View.mean("UK") >= 0.05}, "use reweight"),
        ({"views": tf.View.volatility("UK") == 0.2}, "use reweight"),
        ({"views": tf.View.mean("Germny") == 0.05}, "Did you mean 'Germany'"),
        ({"market_weights": 100 * MARKET}, "add up to 100"),
        ({"market_weights": MARKET[1:]}, "No value for Australia"),
        ({"confidence": 60}, "Did you mean 0.6"),
        ({"confidence": [0.5, 0.5]}, "1 views but 2 confidences"),
        ({"tau": 0}, "tau must be positive"),
    ],
)
def test_bad_input(change, cause):
    given = {"covariance": SIGMA, "market_weights": MARKET, "views": GERMANY}
    with pytest.raises(tf.InputError, match=cause):
        tf.black_litterman(**given | change)


def test_an_annual_view_on_a_daily_covariance_warns():
    with pytest.warns(tf.TailfolioWarning, match="per period"):
        tf.black_litterman(SIGMA / 252, MARKET, GERMANY)


def test_reweight_mixes_by_confidence():
    returns = pd.DataFrame({"A": [-0.1, 0.0, 0.05, 0.1]})
    view = tf.View.probability(returns["A"] < 0) == 0.7
    mixed = tf.reweight(returns, view, confidence=0.4).probabilities
    np.testing.assert_allclose(mixed, [0.43, 0.19, 0.19, 0.19])
    with pytest.raises(tf.InputError, match="from 0 to 1"):
        tf.reweight(returns, view, confidence=-1)


def test_a_view_on_one_mean_less_another():
    spread = tf.View.mean(0) - tf.View.mean(1)
    # The prior is 0.05 and 0.0125. The surprise of 0.0125 is shared as the variances are, 4 to 1.
    posterior = tf.black_litterman(np.diag([0.04, 0.01]), [0.5, 0.5], spread == 0.05, confidence=1)
    np.testing.assert_allclose(posterior.mean, [0.06, 0.01])
    tilted = tf.reweight(np.array([[0.02, 0], [0, 0.02]]), spread == 0.01)
    np.testing.assert_allclose(tilted.probabilities, [0.75, 0.25], atol=1e-7)
    with pytest.raises(tf.InputError, match="weights"):
        spread - tf.View.mean(1)
    with pytest.raises(tf.InputError, match="Only two means"):
        _ = spread >= tf.View.mean(1)


def test_a_result_in_place_of_its_numbers_is_told_what_to_give():
    posterior = tf.black_litterman(np.diag([0.04, 0.01]), [0.5, 0.5], [])
    with pytest.raises(tf.InputError, match=r"Mean\(posterior\.mean\)"):
        tf.Mean(posterior)
    with pytest.raises(tf.InputError, match=r"not Scenarios.*shrunk_covariance"):
        tf.black_litterman(tf.sample_market(), [0.1] * 10, [])
