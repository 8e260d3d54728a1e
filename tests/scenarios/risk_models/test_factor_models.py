import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

LOADINGS = pd.DataFrame({"market": [1.0, 0.8, 1.2], "value": [0.5, -0.3, 0.0]}, list("ABC"))
COVARIANCE = pd.DataFrame([[4e-4, 1e-5], [1e-5, 1e-4]], LOADINGS.columns, LOADINGS.columns)
SPECIFIC = pd.Series({"A": 1e-4, "B": 2e-4, "C": 3e-4})
MATRIX = LOADINGS @ COVARIANCE @ LOADINGS.T + np.diag(SPECIFIC)


def least_squares(returns, factors, probabilities):
    """The intercept and loadings, and the weighted mean square of the residuals."""
    design, roots = np.column_stack([np.ones(len(factors)), factors]), np.sqrt(probabilities)
    solution, squares, *_ = np.linalg.lstsq(design * roots[:, None], returns * roots)
    return solution, squares[0] / probabilities.sum()


def test_a_vendors_tables_are_matched_by_label():
    model = tf.FactorModel(LOADINGS, COVARIANCE.iloc[::-1, ::-1], SPECIFIC[::-1])
    pd.testing.assert_frame_equal(model.matrix, MATRIX)
    pd.testing.assert_frame_equal(model.covariance, COVARIANCE)
    assert model == tf.FactorModel(LOADINGS, COVARIANCE.to_numpy(), SPECIFIC.to_numpy())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"loadings": LOADINGS.T}, "Transpose"),
        ({"loadings": LOADINGS.rename(columns={"value": "size"})}, "loadings have size.*value"),
        ({"loadings": LOADINGS.replace(0.0, np.nan)}, r"Missing.*value \(row C\)"),
        ({"covariance": np.eye(3)}, "2 columns, and the factor covariance has 3"),
        ({"covariance": [[1, 0.2], [0.2, 1]]}, "correlation matrix"),
        ({"covariance": [[1e-4, 2e-4], [2e-4, 1e-4]]}, "not positive semidefinite"),
        ({"specific_variance": SPECIFIC[:2]}, "only the loadings have C"),
        ({"specific_variance": -SPECIFIC}, "Negative specific variances"),
    ],
)
def test_a_bad_vendors_model_is_refused(change, cause):
    given = {"loadings": LOADINGS, "covariance": COVARIANCE, "specific_variance": SPECIFIC}
    with pytest.raises(tf.InputError, match=cause):
        tf.FactorModel(**given | change)


def test_a_vendors_model_draws_a_student_t():
    drawn = tf.FactorModel(LOADINGS, COVARIANCE, SPECIFIC).simulate(100_000, seed=1).returns
    np.testing.assert_allclose(drawn.cov(), MATRIX, rtol=0.05)
    assert drawn.kurt().min() > 2
    assert drawn.mean().abs().max() < 3e-4


def test_a_regression_honours_probabilities(history, factors):
    decayed = tf.time_decay(history, 80)
    model, probabilities = tf.fit_factors(decayed, factors[::-1]), decayed.probabilities
    solution, specific = least_squares(history["C"], factors, probabilities)
    np.testing.assert_allclose([model.intercepts["C"], *model.loadings.loc["C"]], solution)
    assert model.specific_variance["C"] == pytest.approx(specific)
    variances = np.diag(np.cov(history.T, aweights=probabilities, ddof=0))
    np.testing.assert_allclose(np.diag(model.matrix), variances)
    np.testing.assert_allclose(model.r_squared, 1 - model.specific_variance / variances)
    rebuilt = model.factor_returns @ model.loadings.T + model.residuals + model.intercepts
    np.testing.assert_allclose(rebuilt, history, atol=1e-15)


def test_an_asset_that_starts_late_is_fitted_on_its_own_rows(history, factors):
    whole = tf.fit_factors(history, factors)
    history.iloc[:200, 2] = np.nan
    model = tf.fit_factors(history, factors)
    solution, specific = least_squares(history["C"][200:], factors[200:], np.ones(100))
    np.testing.assert_allclose(model.loadings.loc["C"], solution[1:])
    assert model.specific_variance["C"] == pytest.approx(specific)
    np.testing.assert_allclose(model.loadings.drop("C"), whole.loadings.drop("C"))
    assert model.residuals["C"].isna().sum() == 200
    assert np.isfinite(model.simulate(500, seed=0).values).all()


@pytest.mark.parametrize("half_life", [1e12, 80])
def test_components_are_the_leading_eigenvectors(history, half_life):
    pytest.importorskip("sklearn")
    decayed = tf.time_decay(history, half_life)
    covariance = np.cov(history.T, aweights=decayed.probabilities, ddof=0)
    eigenvalues, vectors = np.linalg.eigh(covariance)
    common = (vectors[:, -2:] * eigenvalues[-2:]) @ vectors[:, -2:].T
    model = tf.fit_factors(decayed, 2)
    np.testing.assert_allclose(model.matrix, common + np.diag(np.diag(covariance - common)))
    assert (model.loadings["PC1"] > 0).all()


def test_components_of_a_history_in_which_no_asset_is_complete(history):
    pytest.importorskip("sklearn")
    whole = tf.fit_factors(history, 2).matrix
    for column in range(12):
        history.iloc[25 * column : 25 * column + 60, column] = np.nan
    error = tf.fit_factors(history, 2).matrix - whole
    assert np.linalg.norm(error) < 0.1 * np.linalg.norm(whole)


def test_a_fitted_model_draws_its_own_covariance_and_mean(history, factors):
    decayed = tf.time_decay(history, 80)
    model = tf.fit_factors(decayed, factors)
    drawn = model.simulate(60_000, seed=1).returns
    assert np.linalg.norm(drawn.cov() - model.matrix) < 0.03 * np.linalg.norm(model.matrix)
    np.testing.assert_allclose(drawn.mean(), decayed.probabilities @ history, atol=2.5e-4)
    assert model.simulate(9, seed=2).fingerprint == model.simulate(9, seed=2).fingerprint


def test_a_bad_fit_is_refused_with_its_cause(history, factors):
    late = history.assign(C=history["C"][-3:])
    for given, regressors, cause in [
        (history, factors.assign(both=factors.sum(axis=1)), "market, value, both are collinear"),
        (history, factors.assign(one=1e-4), "one never changes"),
        (history[:3], factors, "at least 4 rows, and the history has 3"),
        (history[:5], 8, "Too few rows for the factors"),
        (late, factors, "Too few rows for C"),
        (history, factors[5:], "lack 5 rows of the history: 2020-01-01"),
        (history, 100 * (1 + factors).cumprod(), "look like prices"),
        (history, 12, "fewer than the assets"),
        (history, ["A", "B"], "not their names"),
    ]:
        with pytest.raises(tf.InputError, match=cause):
            tf.fit_factors(given, regressors)
    with pytest.warns(tf.TailfolioWarning, match="as few as 6 rows of C"):
        tf.fit_factors(history.assign(C=history["C"][-6:]), factors)


@pytest.mark.parametrize("reversed_table", ["loadings", "covariance"])
def test_factors_that_are_named_by_numbers_are_matched_by_label(reversed_table):
    loadings = LOADINGS.set_axis([0, 1], axis="columns")
    covariance = pd.DataFrame(COVARIANCE.to_numpy())
    if reversed_table == "loadings":
        loadings = loadings[[1, 0]]
    else:
        covariance = covariance.loc[[1, 0], [1, 0]]
    np.testing.assert_allclose(tf.FactorModel(loadings, covariance, SPECIFIC).matrix, MATRIX)


def test_draws_are_not_regressed_on_the_factor_returns_of_the_history():
    history = tf.sample_market().returns.iloc[:100].reset_index(drop=True)
    factors = history[["US equity"]]
    with pytest.warns(tf.TailfolioWarning, match="were drawn"):
        tf.fit_factors(tf.bootstrap(history, 100, seed=1), factors)
    with pytest.raises(tf.InputError, match="were drawn"):
        tf.fit_factors(tf.bootstrap(history, 50, seed=1), factors)


def test_a_name_or_a_path_in_place_of_a_table_is_told_what_to_give():
    with pytest.raises(tf.InputError, match=r"history\.references\[names\]"):
        tf.fit_factors(tf.sample_market(), "Gold")
    with pytest.raises(tf.InputError, match="read_factor_model"):
        tf.FactorModel("loadings.csv", COVARIANCE, SPECIFIC)
