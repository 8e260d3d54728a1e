import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tests.support.reference import CASES, matches


def with_violations(days, periods=250, confidence=0.99, **options):
    losses = np.zeros(periods)
    losses[list(days)] = 2
    return tf.backtest_var(losses, np.ones(periods), confidence, **options)


def test_kupiec_reference_values():
    case = CASES["kupiec"]
    tests = [with_violations(range(count)).kupiec for count in case["inputs"]["violations"]]
    assert [test.statistic for test in tests] == matches(case, "statistic")
    assert [test.p_value for test in tests] == matches(case, "p_value")


def test_christoffersen_reference_values():
    case = CASES["christoffersen"]
    result = with_violations(case["inputs"]["violation_days_from_0"])
    assert result.christoffersen.statistic == matches(case, "independence")
    assert result.christoffersen.p_value == matches(case, "p_independence")
    assert result.conditional_coverage.statistic == matches(case, "conditional_coverage")
    assert result.conditional_coverage.p_value == matches(case, "p_conditional_coverage")
    assert "understate" in result.verdict
    assert "clusters" in result.verdict


@pytest.mark.parametrize("confidence", [0.99, 0.975])
def test_traffic_light_reference_values(confidence):
    case = CASES[f"traffic_light_{confidence}"]
    results = [with_violations(range(n), 250, confidence) for n in case["inputs"]["violations"]]
    assert [result.zone for result in results] == case["expected"]["zone"]
    assert [result.cumulative_probability for result in results] == matches(case, "cumulative")


def test_clustering_is_the_share_of_all_orderings_with_as_many_pairs():
    pairs = np.array([(np.diff(days) == 1).sum() for days in itertools.combinations(range(12), 4)])
    for days, seen in (([0, 2, 4, 6], 0), ([0, 1, 5, 9], 1), ([3, 4, 10, 11], 2), (range(4), 3)):
        test = with_violations(days, periods=12).clustering
        assert (test.statistic, test.p_value) == (seen, pytest.approx((pairs >= seen).mean()))


def test_a_loss_equal_to_its_forecast_is_no_violation():
    result = tf.backtest_var(np.ones(1000), 1, 0.99)
    assert result.violations == 0
    assert "overstate" in result.verdict


def test_too_little_data_is_said():
    result = with_violations([], periods=3)
    assert (result.passed, result.zone) == (None, "green")
    assert "Too little data" in str(result)
    year = with_violations([])
    assert year.table.loc["christoffersen", "result"] == "too little data"
    assert "only 2.5 violations" in str(year)
    assert "the exact tests decide" in year.verdict
    assert with_violations(range(10), periods=10).passed is False


def test_size_and_power():
    samples = np.random.default_rng(0).normal(size=(300, 1000))
    right = [tf.backtest_var(losses, 1.6449, 0.95).table["p_value"] for losses in samples]
    sizes = (pd.DataFrame(right) < 0.05).mean()
    assert sizes.drop("christoffersen").between(0.01, 0.08).all()
    # Its chi-square law is known to be rough here, which is why the verdict does not use it.
    assert 0.04 < sizes["christoffersen"] < 0.14
    assert not any(tf.backtest_var(1.4 * losses, 1.6449, 0.95).passed for losses in samples[:20])


def test_overlapping_losses_are_split_into_subseries():
    days = np.random.default_rng(1).normal(size=(30, 2000))
    sums = [np.convolve(row, np.ones(5), "valid") / 5**0.5 for row in days]
    assert not any(tf.backtest_var(losses, 1.6449, 0.95).passed for losses in sums)
    assert sum(tf.backtest_var(losses, 1.6449, 0.95, horizon=5).passed for losses in sums) >= 25


@pytest.mark.parametrize(
    ("options", "message"),
    [({"confidence": 0.01}, "0.99"), ({"significance": 0.95}, "0.05"), ({"horizon": 0}, "horizon")],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(tf.InputError, match=message):
        with_violations([1], **options)


def test_it_pickles():
    assert pickle.loads(pickle.dumps(with_violations([5, 80]))).violations == 2
