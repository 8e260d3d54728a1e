import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf
from tests.support.reference import CASES, matches

METHODS = ["historical", "gaussian", "laplace", "student", "evt", "garch-evt"]
LOSSES = stats.t(5).rvs(600, random_state=4)
DATED = pd.Series(LOSSES, pd.bdate_range("2020-01-01", periods=len(LOSSES)))


class UpperDeviation(tf.RiskMeasure):
    """A user's measure with none of the optional hooks."""

    def risk(self, losses, probabilities):
        return float(probabilities @ np.maximum(losses, 0))

    def gradient(self, losses, probabilities):
        return probabilities * (losses > 0)


@pytest.mark.parametrize("key", CASES["procedures"]["expected"])
def test_procedures_and_their_finite_sample_sensitivity(key):
    case, (method, name) = CASES["finite_sample_sensitivity"], key.split("_")
    measure = {"var": tf.VaR, "cvar": tf.CVaR}[name](case["inputs"]["confidence"])
    result = tf.estimate(
        measure, case["inputs"]["losses"], method, zero_mean=method != "historical"
    )
    assert result.value == matches(CASES["procedures"], key)
    assert result.finite_sample_sensitivity(case["inputs"]["added_loss"]) == matches(case, key)


@pytest.mark.parametrize(
    ("method", "family"),
    [("gaussian", stats.norm), ("laplace", stats.laplace), ("student", stats.t)],
)
def test_parametric_fits_are_scipys(method, family):
    expected = family(*family.fit(3 + LOSSES)).ppf(0.99)
    assert tf.estimate(tf.VaR(0.99), 3 + LOSSES, method).value == pytest.approx(expected, rel=1e-4)


def test_student_with_given_degrees_and_no_mean():
    scale = stats.t.fit(LOSSES, fdf=4, floc=0)[2]
    result = tf.estimate(tf.VaR(0.99), LOSSES, "student", degrees_of_freedom=4, zero_mean=True)
    assert result.value == pytest.approx(scale * stats.t.ppf(0.99, 4), rel=1e-4)
    assert "It is robust" in result.verdict


def test_peaks_over_threshold_matches_the_reference():
    losses = stats.t.ppf((np.arange(1000) + 0.5) / 1000, 4)
    for key, measure in {"var": tf.VaR(0.995), "cvar": tf.CVaR(0.995)}.items():
        assert tf.estimate(measure, losses, "evt").value == matches(CASES["pot_mle"], key)


@pytest.mark.parametrize(
    "measure",
    [
        tf.VaR(0.7),
        tf.CVaR(0.6),
        tf.RangeVaR(0.61, 0.77),
        tf.Expectile(0.9),
        tf.Spectral.power(3),
        tf.Shortfall.power(1.5, 0.2),
        tf.Volatility(),
        UpperDeviation(),
    ],
    ids=str,
)
def test_below_the_threshold_the_sample_stands_ties_included(measure):
    losses = np.where(LOSSES < 1, LOSSES.round(), LOSSES)
    tail = tf.fit_tail(losses)
    levels = (np.arange(400_000) + 0.5) / 400_000
    body = losses[losses <= tail.threshold]
    plain = np.append(body, stats.genpareto.ppf(levels, tail.shape, tail.threshold, tail.scale))
    weights = np.append(np.ones(len(body)), np.full(len(levels), tail.exceedances / len(levels)))
    expected = measure.value(losses=plain, probabilities=weights / weights.sum())
    assert tf.estimate(measure, losses, "evt").value == pytest.approx(expected, rel=2e-4, abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_the_unit_and_the_sign_change_nothing(method):
    result = tf.estimate(tf.CVaR(0.975), DATED, method)
    small = tf.estimate(tf.CVaR(0.975), returns=-1e-4 * DATED, method=method)
    assert small.value == pytest.approx(1e-4 * result.value, rel=1e-4)
    assert small.interval() == pytest.approx(1e-4 * np.array(result.interval()), rel=1e-3)
    (low, high), (lower, higher) = result.interval(0.8), result.interval()
    assert lower < low < result.value < high < higher
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize("method", METHODS[:-1])
def test_a_doubled_probability_is_a_repeated_loss(method):
    options = {"threshold": 1.0} if method == "evt" else {}
    counts = np.random.default_rng(0).integers(0, 3, len(LOSSES))
    weights = pd.Series(counts / counts.sum(), DATED.index)[::-1]
    weighted = tf.estimate(tf.CVaR(0.95), DATED, method, probabilities=weights, **options)
    repeated = tf.estimate(tf.CVaR(0.95), np.repeat(LOSSES, counts), method, **options)
    assert weighted.value == pytest.approx(repeated.value, rel=1e-6)
    assert np.ptp(weighted.interval()) > np.ptp(repeated.interval())


@pytest.mark.parametrize("method", ["historical", "gaussian"])
def test_a_users_measure_gets_an_interval(method):
    result = tf.estimate(UpperDeviation(), stats.norm.rvs(size=500, random_state=0), method)
    low, high = result.interval()
    assert low < stats.norm.pdf(0) < high < low + 0.12


@pytest.mark.parametrize("method", ["student", "evt"])
def test_an_infinite_measure_is_said_to_be(method):
    result = tf.estimate(tf.EVaR(0.99), stats.t(2.5).rvs(2000, random_state=0), method)
    assert result.value == math.inf
    assert "EVaR(0.99) is infinite" in str(result)
    with pytest.warns(tf.TailfolioWarning, match="infinite"):
        assert result.interval()[1] == math.inf
    with pytest.raises(tf.InputError, match="no sensitivity"):
        result.sensitivity(1.0)


@pytest.mark.parametrize(
    ("measure", "count"),
    [(tf.VaR(0.99), 250), (tf.CVaR(0.99), 250), (tf.WorstLoss(), 600), (tf.Volatility(), 5)],
    ids=str,
)
def test_too_little_data_is_said(measure, count):
    result = tf.estimate(measure, LOSSES[:count])
    with pytest.warns(tf.TailfolioWarning, match="Too little data"):
        assert result.interval()[1] == math.inf
    assert "Too little data" in result.verdict


def test_a_tail_that_ends_abruptly_has_no_interval():
    result = tf.estimate(tf.CVaR(0.99), np.linspace(0, 1, 1000), "evt")
    assert result.value == pytest.approx(0.995, abs=1e-3)
    assert "ends abruptly" in str(result)


def test_the_verdict_names_a_bad_fit_clustering_and_frailty():
    losses = stats.t(3).rvs(5000, random_state=0)
    assert "does not fit" in tf.estimate(tf.CVaR(0.99), losses, "gaussian").verdict
    assert "does not fit" not in tf.estimate(tf.CVaR(0.99), losses, "student").verdict
    assert "not robust" in tf.estimate(tf.CVaR(0.95), DATED).verdict
    assert "It is robust" in tf.estimate(tf.RangeVaR(0.9, 0.98), DATED).verdict
    assert "cluster" not in tf.estimate(tf.CVaR(0.95), DATED).verdict
    sticky = pd.Series(np.repeat(LOSSES[:150], 4), DATED.index)
    assert "cluster" in tf.estimate(tf.CVaR(0.9), sticky).verdict


def test_blocks_widen_the_interval_as_far_as_the_rows_repeat():
    repeated = np.repeat(LOSSES, 4)
    honest = np.ptp(tf.estimate(tf.VaR(0.9), LOSSES, "laplace").interval())
    widened = np.ptp(tf.estimate(tf.VaR(0.9), repeated, "laplace", block=40).interval())
    assert widened == pytest.approx(honest, rel=0.25)


def test_an_estimate_of_growth_is_not_titled_as_a_risk():
    returns = [0.01, -0.02, 0.03]
    assert str(tf.estimate(tf.Growth(), returns=returns)).startswith("Growth estimate")
    assert str(tf.estimate(tf.Volatility(), returns=returns)).startswith("Risk estimate")


def test_a_drawdown_gets_the_range_of_resampled_paths():
    losses = LOSSES - LOSSES.mean()
    fresh = stats.t(5).rvs((500, len(losses)), random_state=1)
    expected = np.quantile([tf.MaxDrawdown().value(losses=row) for row in fresh], [0.025, 0.975])
    result = tf.estimate(tf.MaxDrawdown(), losses)
    assert result.interval() == pytest.approx(expected, rel=0.25)
    assert "paths" in str(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "gausian"}, "Did you mean 'gaussian'"),
        ({"returns": LOSSES}, "not both"),
        ({"zero_mean": True}, "It is for: gaussian, laplace, student"),
        ({"method": "evt", "exceedences": 50}, "Did you mean 'exceedances'"),
        ({"method": "evt", "losses": LOSSES[:8]}, "Too little data"),
        ({"method": "gaussian", "losses": np.ones(20)}, "all equal"),
        ({"method": "student", "losses": np.where(LOSSES > 1, LOSSES, 0)}, "collapses"),
        ({"method": "gaussian", "measure": tf.CDaR(0.9)}, "order of the losses"),
        ({"method": "garch-evt", "losses": DATED[::-1]}, "must ascend"),
        ({"method": "garch-evt", "probabilities": np.linspace(0.5, 1.5, 600) / 600}, "unequal"),
        ({"method": "garch-evt", "arma": (2, 1)}, "arma must be"),
        ({"losses": [1.0, np.nan]}, "Missing"),
        ({"losses": np.ones((9, 2))}, "not a table"),
        ({"measure": 0.95}, "one risk measure"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(tf.InputError, match=message):
        tf.estimate(**{"measure": tf.CVaR(0.95), "losses": LOSSES} | arguments)


@pytest.mark.parametrize("level", [0.05, 95, 1])
def test_bad_level(level):
    with pytest.raises(tf.InputError, match="level"):
        tf.estimate(tf.CVaR(0.95), LOSSES).interval(level)


def test_a_quantile_is_not_said_to_lean_on_the_largest_losses():
    losses = np.random.default_rng(0).normal(size=200)
    assert "leans most" in str(tf.estimate(tf.CVaR(0.9), losses))
    assert "leans most" not in str(tf.estimate(tf.VaR(0.9), losses))
