import re
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import tailfolio as tf

CORRELATION = np.array([[1, 0.7, -0.3], [0.7, 1, 0], [-0.3, 0, 1]])
STUDENT = 0.01 * stats.multivariate_t(shape=CORRELATION, df=4, seed=0).rvs(8000)


def fitted(scenarios):
    return float(re.search(r"\((?:theta )?([\d.]+)", scenarios.description)[1])


def joint_share(values, level):
    """Of the rows in the first column's lower tail, the share that are in the second's too."""
    low = values[:, :2] <= np.quantile(values[:, :2], level, axis=0)
    return low.all(axis=1).mean() / level


def test_student_copula_recovers_freedom_and_correlation():
    drawn = tf.copula_simulation(STUDENT, 40_000, seed=1)
    assert fitted(drawn) == pytest.approx(4, abs=0.4)
    for pair in ((0, 1), (0, 2), (1, 2)):
        tau = stats.kendalltau(*drawn.values[:, pair].T).statistic
        assert np.sin(np.pi * tau / 2) == pytest.approx(CORRELATION[pair], abs=0.03)


def test_joint_crashes_are_those_of_the_chosen_copula():
    gaussian = tf.copula_simulation(STUDENT, 200_000, seed=1, copula="gaussian")
    student = tf.copula_simulation(STUDENT, 200_000, seed=1, degrees_of_freedom=4)
    normal_law = stats.multivariate_normal(cov=CORRELATION[:2, :2])
    expected = normal_law.cdf([stats.norm.ppf(0.01)] * 2) / 0.01
    assert joint_share(gaussian.values, 0.01) == pytest.approx(expected, abs=0.04)
    student_law = stats.multivariate_t(shape=CORRELATION[:2, :2], df=4, seed=2)
    expected = student_law.cdf([stats.t(4).ppf(0.01)] * 2, maxpts=100_000) / 0.01
    assert joint_share(student.values, 0.01) == pytest.approx(expected, abs=0.03)


def test_clayton_copula_recovers_theta_and_crashes_only_downwards():
    first, level = np.random.default_rng(0).random((2, 5000))
    second = (first**-2 * (level ** (-2 / 3) - 1) + 1) ** -0.5
    history = 0.01 * stats.norm.ppf(np.column_stack([first, second]))
    drawn = tf.copula_simulation(history, 200_000, seed=1, copula="clayton")
    assert fitted(drawn) == pytest.approx(2, abs=0.1)
    assert joint_share(drawn.values, 0.01) == pytest.approx(2**-0.5, abs=0.04)
    assert joint_share(-drawn.values, 0.01) < 0.06


def test_clayton_copula_warns_that_it_loses_a_hedge():
    with pytest.warns(tf.TailfolioWarning, match="same positive dependence"):
        tf.copula_simulation(STUDENT, 10, copula="clayton")


@pytest.mark.parametrize("margins", ["empirical", "t", "pareto"])
@pytest.mark.parametrize("copula", ["gaussian", "t", "clayton"])
def test_margins_recover_a_known_law(copula, margins):
    law = stats.t(4, 0.001, 0.01)
    history = law.ppf(stats.rankdata(STUDENT[:4000, :2], axis=0) / 4001)
    drawn = tf.copula_simulation(history, 200_000, seed=2, copula=copula, margins=margins).values
    levels = [0.002, 0.05, 0.3, 0.8, 0.99]
    assert np.quantile(drawn[:, 1], levels) == pytest.approx(law.ppf(levels), rel=0.05)
    assert np.isin(drawn[:1000, 0], history).all() == (margins == "empirical")
    assert (drawn.min() < history.min()) == (margins != "empirical")


@pytest.mark.parametrize("margins", ["empirical", "t", "pareto"])
def test_probabilities_shape_both_margins_and_dependence(margins):
    other_regime = STUDENT[:2000] * [3, -3, 3] - 0.02
    chances = np.r_[np.full(2000, 0.999), np.full(2000, 0.001)] / 2000
    history = tf.Scenarios(np.vstack([STUDENT[:2000], other_regime]), chances)
    drawn = tf.copula_simulation(history, 30_000, seed=0, margins=margins).values
    assert np.quantile(drawn[:, 0], 0.1) == pytest.approx(0.01 * stats.t(4).ppf(0.1), rel=0.1)
    assert stats.spearmanr(drawn[:, :2]).statistic == pytest.approx(0.67, abs=0.05)


@pytest.mark.parametrize("copula", ["gaussian", "student"])
def test_duplicated_assets_and_more_assets_than_rows(copula):
    history = np.random.default_rng(0).normal(0, 0.01, (30, 50))
    history[:, 1] = history[:, 0]
    drawn = tf.copula_simulation(history, 20_000, seed=0, copula=copula).values
    assert np.array_equal(drawn[:, 0], drawn[:, 1])
    assert drawn.std(axis=0) == pytest.approx(history.std(axis=0), rel=0.03)


def test_a_rare_default_keeps_its_size_and_chance():
    history = np.column_stack([STUDENT[:500, 0], np.where(np.arange(500) < 10, -0.6, 0.01)])
    with pytest.warns(tf.TailfolioWarning, match="too few distinct values"):
        tf.copula_simulation(history, 10, margins="pareto")
    with pytest.raises(tf.InputError, match="mostly has one value"):
        tf.copula_simulation(history, 10, margins="student")
    bond = tf.copula_simulation(history, 100_000, seed=0).values[:, 1]
    assert set(bond) == {-0.6, 0.01}
    assert np.mean(bond < 0) == pytest.approx(0.02, abs=0.002)


def test_memory_stays_near_that_of_the_result():
    history = np.random.default_rng(0).normal(0, 0.01, (200, 20))
    tracemalloc.start()
    drawn = tf.copula_simulation(history, 200_000, horizon=2, seed=0, copula="gaussian")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * drawn.values.nbytes


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (5, {}, "at least 10 rows"),
        (50, {"margins": "pareto"}, "at least 100 rows"),
        (50, {"copula": "gauss"}, "Did you mean 'gaussian'"),
        (50, {"copula": "clayton", "degrees_of_freedom": 4}, "'student' only"),
        (50, {"degrees_of_freedom": 0}, "at least 1"),
    ],
)
def test_bad_input(rows, options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.copula_simulation(STUDENT[:rows], 10, **options)
