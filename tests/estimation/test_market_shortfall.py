import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf
from tests.support.reference import CASES, matches

CORRELATIONS = {"1a": 0.2, "1b": -0.2, "1c": 0.0}
SAMPLE = CASES["quantile_shortfall_sample"]
X, Y, Y2 = (np.array(SAMPLE["inputs"][name]) for name in ("x", "y", "y2"))


def normal_pair(first, second, correlation):
    market = stats.norm.ppf(second)
    return correlation * market + math.sqrt(1 - correlation**2) * stats.norm.ppf(first), market


def design(name, first, second):
    """Chen et al.'s pair of losses, from two uniform variables."""
    if name in CORRELATIONS:
        return 2**0.5 * np.array(normal_pair(first, second, CORRELATIONS[name]))
    if name == "2a":
        return -np.log(first) / 2, -np.log(second) / 2
    market = np.sqrt(0.25 + 2 * second) - 0.5
    return np.sqrt(market**2 + first * (2 * market + 1)) - market, market


@pytest.fixture(scope="module")
def lattice():
    steps = np.arange(1_346_269)
    return (steps * 832_040 % len(steps) + 0.5) / len(steps), (steps + 0.5) / len(steps)


@pytest.mark.parametrize(("key", "interpolate"), [("lower_rule", False), ("linear_rule", True)])
def test_reference_sample(key, interpolate):
    result = tf.market_quantile_shortfall(X, Y, 0.8, interpolate=interpolate)
    assert [result.value, *result.interval(0.95, method="chen")] == matches(SAMPLE, key)
    assert result.count == SAMPLE["expected"]["tail_size"]
    assert result.expected_shortfall == pytest.approx(X[np.argsort(Y)[80:]].mean())


@pytest.mark.parametrize(
    "markets", [[Y, Y2], np.column_stack([Y, Y2]), pd.DataFrame({"a": Y, "b": Y2}), {1: Y, 2: Y2}]
)
def test_several_markets(markets):
    result = tf.market_quantile_shortfall(X, markets, 0.7)
    assert (result.count, result.value) == (matches(SAMPLE, "joint_size"), matches(SAMPLE, "joint"))


@pytest.mark.parametrize("size", [400, 500])
@pytest.mark.parametrize("name", ["1a", "1b", "1c", "2a", "2b"])
def test_published_tables(name, size):
    case, truth = CASES[f"chen_table{name}_n{size}"], CASES[f"chen_true_{name}"]["expected"]
    confidence, found, errors = case["inputs"]["confidence"], {}, {}
    losses, markets = design(name, *np.random.default_rng(0).random((2, 1000, size)))
    for quantile, true in zip((0.2, 0.5, 0.7), truth["qs"], strict=True):
        results = [
            tf.market_quantile_shortfall(*pair, confidence, quantile, interpolate=True)
            for pair in zip(losses, markets, strict=True)
        ]
        lows, highs = np.transpose([each.interval(0.95, "chen") for each in results])
        errors[f"qs_{quantile}"] = np.array([each.value for each in results]) - true
        found[f"qs_{quantile}_coverage"] = np.mean((lows <= true) & (true <= highs))
        found[f"qs_{quantile}_length"] = np.mean(highs - lows)
    errors["es"] = np.array([each.expected_shortfall for each in results]) - truth["es"]
    gaussian = losses.mean(axis=1) + 1.6449 * losses.std(axis=1, ddof=1)
    errors["gaussian_var"] = gaussian - np.quantile(losses, confidence)
    for key, error in errors.items():
        found |= {f"{key}_bias": error.mean(), f"{key}_se": error.std()}
        found[f"{key}_mse"] = np.mean(error**2)
    tolerance = case["tolerance"]["abs"]
    assert found == {k: pytest.approx(v, abs=tolerance[k]) for k, v in case["expected"].items()}


@pytest.mark.parametrize("correlation", [0, 0.9, 1])
def test_the_interval_estimates_the_corrected_asymptotic_variance(correlation, lattice):
    """From nearby ranks, so only roughly. test_population.py has the variance itself."""
    result = tf.market_quantile_shortfall(*normal_pair(*lattice, correlation), 0.95)
    # Six standard errors span enough of the lattice's points to smooth out its unevenness.
    variance = result.periods * (np.ptp(result.interval(math.erf(6 / 2**0.5))) / 12) ** 2
    expected = CASES[f"qs_asymptotic_variance_rho_{correlation}"]["expected"]["value"]
    assert variance == pytest.approx(expected, rel=0.02)


def coverage(results, truth, method="corrected"):
    lows, highs = np.transpose([each.interval(0.95, method) for each in results])
    return np.mean((lows <= truth) & (truth <= highs))


def test_only_the_corrected_interval_covers_a_position_that_is_the_market():
    rows = np.random.default_rng(0).normal(size=(600, 1000))
    results = [tf.market_quantile_shortfall(row, row, 0.95) for row in rows]
    assert 0.92 <= coverage(results, stats.norm.ppf(0.975)) <= 0.98
    assert coverage(results, stats.norm.ppf(0.975), "chen") < 0.88
    fixed = [tf.market_quantile_shortfall(row, row, cut=stats.norm.ppf(0.95)) for row in rows]
    assert 0.92 <= coverage(fixed, stats.norm.ppf(0.975)) <= 0.98


def test_the_interval_covers_under_two_markets():
    markets = np.random.default_rng(0).random((600, 2000, 2))
    results = [tf.market_quantile_shortfall(pair.sum(axis=1), pair, 0.8) for pair in markets]
    assert 0.92 <= coverage(results, 1.8) <= 0.98


def test_series_are_matched_by_date():
    dates = pd.bdate_range("2020-01-01", periods=100)
    losses, market = pd.Series(X, dates), pd.Series(Y, dates)[::-1]
    assert tf.market_quantile_shortfall(losses, market, 0.8).value == 3.11
    with pytest.warns(tf.TailfolioWarning, match="Left out .* 2020-01-01"):
        shorter = tf.market_quantile_shortfall(losses, market[:90], 0.8)
    assert str(shorter) == str(tf.market_quantile_shortfall(X[10:], Y[10:], 0.8))
    with pytest.raises(tf.InputError, match="no date in common"):
        tf.market_quantile_shortfall(losses, pd.Series(Y), 0.8)


def test_a_doubled_probability_is_a_repeated_period():
    counts = np.arange(100) % 3
    weighted = tf.market_quantile_shortfall(X, Y, 0.8, probabilities=counts / counts.sum())
    repeated = tf.market_quantile_shortfall(X.repeat(counts), Y.repeat(counts), 0.8)
    assert weighted.value == repeated.value
    assert weighted.expected_shortfall == pytest.approx(repeated.expected_shortfall)


def test_too_few_events_are_said():
    result = tf.market_quantile_shortfall(X, Y, 0.97)
    with pytest.warns(tf.TailfolioWarning, match="Too little data: 3 events"):
        assert result.interval() == (-math.inf, math.inf)
    assert "Too little data" in result.verdict


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X, Y, 0.999), "never happens"),
        ((X, Y, 0.05), "Did you mean 0.95"),
        ((X, Y[1:], 0.9), "99 values"),
        ((X, Y, 0.9, 50), "between 0 and 1"),
        ((X, [Y, Y2], [0.9]), "one for each market"),
        ((X, Y), "either the confidence"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(tf.InputError, match=message):
        tf.market_quantile_shortfall(*arguments)
