import pickle

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

NAMES = ["A", "B", "C"]
MATRIX = pd.DataFrame([[4, 1, 0], [1, 9, -2], [0, -2, 1]], NAMES, NAMES) / 100


def test_rows_are_matched_to_columns_by_label_and_later_edits_change_nothing():
    given = MATRIX.iloc[::-1].copy()
    model = tf.Covariance(given)
    given.iloc[0, 0] = 7
    pd.testing.assert_frame_equal(model.matrix, MATRIX)
    assert pickle.loads(pickle.dumps(model)) == model == tf.Covariance(MATRIX)
    assert model != tf.Covariance(2 * MATRIX)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[0.04, 0.01], [0.02, 0.09]], "not symmetric: row 0, column 1 holds 0.01"),
        ([[0.01, 0.02], [0.02, 0.01]], "least eigenvalue is -0.01,.*Covariance.nearest"),
        ([[1e-12, 1e-6], [1e-6, 0.04]], "not positive semidefinite"),
        ([[-0.01, 0], [0, 0.01]], "gives 0 a negative variance"),
        ([[1, 0.3], [0.3, 1]], "correlation matrix"),
        ([[0.04, np.nan], [0.01, 0.09]], "Missing or infinite"),
        (np.zeros((5, 2)), "must be square"),
        (MATRIX.rename(index={"C": "X"}), "rows of the covariance have X; only its columns have C"),
    ],
)
def test_a_bad_matrix_is_refused_with_its_cause(matrix, cause):
    with pytest.raises(tf.InputError, match=cause):
        tf.Covariance(matrix)


def test_a_singular_matrix_is_taken_even_in_single_precision():
    matrix = np.cov(
        np.random.default_rng(0).normal(0, 0.01, (10, 40)) + np.arange(10)[:, None] / 99,
        rowvar=False,
    )
    for given in (matrix, matrix.astype(np.float32)):
        np.testing.assert_allclose(
            tf.Covariance(given).volatilities ** 2, np.diag(matrix), rtol=1e-5
        )


def test_nearest_gives_highams_example():
    """Higham (2002), "Computing the nearest correlation matrix", section 4."""
    scale = np.outer([0.1, 0.2, 0.3], [0.1, 0.2, 0.3])
    repaired = tf.Covariance.nearest(np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]]) * scale).matrix
    expected = [[1, 0.7607, 0.1573], [0.7607, 1, 0.7607], [0.1573, 0.7607, 1]]
    np.testing.assert_allclose(repaired / scale, expected, atol=1e-4)
    pd.testing.assert_frame_equal(tf.Covariance.nearest(MATRIX).matrix, MATRIX)


@pytest.mark.parametrize(("method", "name"), [("ledoit-wolf", "LedoitWolf"), ("OAS", "OAS")])
def test_shrinkage_agrees_with_scikit_learn(history, method, name):
    expected = getattr(pytest.importorskip("sklearn.covariance"), name)().fit(history)
    model = tf.shrunk_covariance(history, method)
    np.testing.assert_allclose(model.matrix, expected.covariance_, rtol=1e-12)
    assert model.shrinkage == pytest.approx(expected.shrinkage_)
    assert model.assets.equals(history.columns)


def test_shrinkage_refuses_what_its_formulas_do_not_cover(history):
    with pytest.raises(tf.InputError, match="unequal probabilities"):
        tf.shrunk_covariance(tf.time_decay(history, 100))
    history.iloc[:50, 2] = np.nan
    with pytest.raises(tf.InputError, match=r"C \(50 rows.*fit_factors"):
        tf.shrunk_covariance(history)


@pytest.mark.parametrize(("size", "freedom"), [(4, None), (2000, None), (2000, 4)])
def test_draws_from_moments_have_them_exactly(size, freedom):
    mean = {"C": 0.01, "A": 0.03, "B": 0.02}
    drawn = tf.Scenarios.from_moments(mean, MATRIX, size, freedom, seed=1).returns
    np.testing.assert_allclose(drawn.mean(), [0.03, 0.02, 0.01], atol=1e-15)
    np.testing.assert_allclose(drawn.cov(ddof=0), MATRIX, atol=1e-15)
    assert (drawn.kurt().min() > 2) == (freedom is not None) or size == 4


def test_draws_from_moments_take_a_riskless_asset_and_refuse_slips():
    drawn = tf.Scenarios.from_moments([0.05, 0.01], [[0.04, 0], [0, 0]], 50, seed=1)
    assert (drawn.values[:, 1] == 0.01).all()
    with pytest.raises(tf.InputError, match="more scenarios than assets"):
        tf.Scenarios.from_moments([0, 0, 0], MATRIX, 3)
    with pytest.raises(tf.InputError, match="No value for C"):
        tf.Scenarios.from_moments({"A": 0, "B": 0}, MATRIX)
    with pytest.raises(tf.InputError, match="more than 2 degrees"):
        tf.Scenarios.from_moments([0, 0, 0], MATRIX, degrees_of_freedom=2)
    with pytest.raises(tf.InputError, match=r"not a risk model.*from_moments"):
        tf.Problem(tf.Covariance(MATRIX))
