import numpy as np
import pytest
from scipy import stats

import tailfolio as tf
from tests.support.reference import CASES, matches


@pytest.mark.parametrize("name", ["distances_weighted", "distances_outlier", "distances_points"])
def test_distances(name):
    given = CASES[name]["inputs"]
    for one, other in ("xy", "yx"):
        laws = given[one], given[other], given[f"p{one}"], given[f"p{other}"]
        assert tf.levy_distance(*laws) == matches(CASES[name], "levy")
        assert tf.wasserstein_distance(*laws) == matches(CASES[name], "wasserstein")


def test_a_law_is_no_distance_from_itself():
    assert tf.levy_distance([3, 1, 2], [1, 1, 2, 2, 3, 3]) == 0


def test_an_expectile_nearly_attains_its_lipschitz_bound():
    case = CASES["expectile_lipschitz"]
    losses, probabilities = case["inputs"]["losses"], case["inputs"]["probabilities"]
    value = tf.estimate(tf.Expectile(0.9), losses, probabilities=probabilities).value
    assert value / tf.wasserstein_distance(losses, [0], probabilities) == matches(case, "ratio")


@pytest.mark.parametrize(
    ("measure", "method", "distance"),
    [
        (tf.VaR(0.95), "historical", 0.02),
        (tf.RangeVaR(0.95, 0.99), "historical", 0.03),
        (tf.CVaR(0.95), "historical", 0.99),
        (tf.VaR(0.95), "gaussian", 0.99),
        (tf.VaR(0.95), "laplace", 0.99),
    ],
)
def test_contamination_tells_the_robust_procedures(measure, method, distance):
    result = tf.contamination_experiment(measure, method=method, outliers=1000, draws=100, seed=0)
    assert result.table.loc[1000, "levy_distance"] == pytest.approx(distance, abs=0.04)
    assert result.robust == (distance < 0.5)
    assert ("Not robust" in str(result)) != result.robust


def test_contamination_does_not_depend_on_the_unit():
    losses = stats.t(4).rvs(1000, random_state=0)
    one, other = (
        tf.contamination_experiment(tf.CVaR(0.95), unit * losses, draws=30, seed=0).table
        for unit in (1, 0.01)
    )
    assert one["levy_distance"].tolist() == pytest.approx(other["levy_distance"].tolist())


def test_contamination_needs_some_outliers():
    with pytest.raises(tf.InputError, match="clean"):
        tf.contamination_experiment(tf.CVaR(0.95), size=100)


def test_the_largest_of_many_exponential_losses_is_gumbel():
    case = CASES["gsw_4.1"]
    count, levels = case["inputs"]["n"], np.array(case["expected"]["value"])
    largest = [tf.VaR(level ** (1 / count)).of_distribution(stats.expon()) for level in levels]
    assert stats.gumbel_r.cdf(largest - np.log(count)) == matches(case)
