import pickle

import numpy as np
import pytest
from scipy import stats

import tailfolio as tf
from tests.support.reference import CASES, matches

LOSSES = stats.t(4).ppf((np.arange(1000) + 0.5) / 1000)


@pytest.mark.parametrize("method", ["mle", "moment"])
def test_reference_estimates_and_standard_errors(method):
    case = CASES[f"pot_{method}"]
    fit = tf.fit_tail(LOSSES, exceedances=100, method=method)
    for name in ("threshold", "shape", "scale"):
        assert getattr(fit, name) == matches(case, name)
    for name in ("var", "cvar"):
        assert getattr(fit, name)(0.995) == matches(case, name)
        assert fit.standard_error(name, 0.995) == matches(case, f"se_{name}")


def test_reference_posterior():
    case = CASES["pot_bayes"]
    fit = tf.fit_tail(LOSSES, exceedances=100, method="bayes")
    low, high = fit.interval("var", 0.995, level=0.9)
    assert fit.shape == matches(case, "shape_mean")
    assert fit.scale == matches(case, "scale_mean")
    assert np.array([low, fit.var(0.995), high]) == matches(case, "var_quantiles")
    assert fit.cvar(0.995) == matches(case, "cvar_median")


@pytest.mark.parametrize("method", ["mle", "moments", "bayes"])
@pytest.mark.parametrize(("shape", "unit"), [(-0.3, 1e-6), (0.0, 1.0), (0.4, 1e8)])
def test_recovers_a_known_law_in_any_unit(method, shape, unit):
    law = stats.genpareto(shape, loc=10 * unit, scale=4 * unit)
    fit = tf.fit_tail(law.rvs(20_000, random_state=1), method=method)
    assert fit.shape == pytest.approx(shape, abs=3 * fit.standard_error("shape"))
    assert fit.standard_error("shape") < 0.04
    assert fit.var(0.99) == pytest.approx(law.ppf(0.99), rel=0.05)


def test_likelihood_is_at_least_that_of_scipy():
    excesses = stats.genpareto(0.3).rvs(60, random_state=2)
    fit = tf.fit_tail(excesses, threshold=0)
    theirs = stats.genpareto.nnlf(stats.genpareto.fit(excesses, floc=0), excesses)
    assert stats.genpareto.nnlf((fit.shape, 0, fit.scale), excesses) <= theirs + 1e-9


def test_intervals_cover_the_truth():
    law, rng = stats.genpareto(0.2), np.random.default_rng(3)
    fits = [tf.fit_tail(law.rvs(4000, random_state=rng)) for _ in range(200)]
    truths = {"shape": 0.2, "scale": 1 + 0.2 * law.ppf(0.9), "var": law.ppf(0.99)}
    for figure, truth in truths.items():
        low, high = np.array([fit.interval(figure, 0.99) for fit in fits]).T
        assert 0.9 <= np.mean((low < truth) & (truth < high)) <= 0.98


def test_a_tail_with_no_mean_has_infinite_cvar():
    fit = tf.fit_tail(stats.genpareto(1.5).rvs(5000, random_state=0))
    assert fit.cvar(0.99) == fit.interval("cvar", 0.99)[1] == np.inf


def test_a_bounded_tail_says_that_it_has_no_interval():
    with pytest.warns(tf.TailfolioWarning, match="ends abruptly"):
        fit = tf.fit_tail(np.linspace(0, 1, 1001))
    assert fit.var(0.99) == pytest.approx(0.99, abs=1e-3)
    assert np.isnan(fit.interval("shape")).all()


def test_the_threshold_is_the_var_where_the_tail_starts():
    fit = pickle.loads(pickle.dumps(tf.fit_tail(LOSSES[::-1])))
    assert fit.var(0.9) == pytest.approx(LOSSES[-101])
    assert "100 of 1,000 losses" in repr(fit)


def test_losses_tied_with_the_threshold_are_not_exceedances():
    fit = tf.fit_tail(LOSSES.round(1), exceedances=100)
    assert fit.exceedances == (LOSSES.round(1) > 1.5).sum()


def test_threshold_diagnostic():
    table = tf.fit_tail(LOSSES).threshold_diagnostic(0.95, [200, 100, 20])
    assert table.index.tolist() == [20, 100, 200]
    assert table.loc[100, "shape"] == matches(CASES["pot_mle"], "shape")
    assert table.loc[20, "mean_excess"] == pytest.approx(LOSSES[-20:].mean() - LOSSES[-21])
    assert table["var"].isna().tolist() == [True, False, False]
    assert tf.fit_tail(LOSSES).threshold_diagnostic().index[[0, -1]].tolist() == [15, 250]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tf.fit_tail(LOSSES, 1.0, 100), "not both"),
        (lambda: tf.fit_tail(LOSSES, threshold=50), "0 lie above 50"),
        (lambda: tf.fit_tail(LOSSES, exceedances=1000), "only 1,000"),
        (lambda: tf.fit_tail(LOSSES, method="mel"), "Did you mean 'mle'"),
        (lambda: tf.fit_tail(LOSSES - 9, method="moment"), "positive threshold"),
        (lambda: tf.fit_tail([0.0] * 90 + [1.0] * 10), "not all equal"),
        (lambda: tf.fit_tail([1.0, np.nan]), "Missing"),
        (lambda: tf.fit_tail(LOSSES).var(0.8), "starts at 0.9"),
        (lambda: tf.fit_tail(LOSSES).cvar(99), "Did you mean 0.99"),
        (lambda: tf.fit_tail(LOSSES).interval("var"), "confidence"),
        (lambda: tf.fit_tail(LOSSES).interval("xi"), "Unknown figure"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(tf.InputError, match=message):
        call()


@pytest.mark.parametrize(("figure", "measure"), [("var", tf.VaR), ("cvar", tf.CVaR)])
def test_the_interval_is_that_of_the_evt_procedure(figure, measure):
    fit = tf.fit_tail(LOSSES)
    low, high = fit.interval(figure, 0.999)
    assert (low, high) == pytest.approx(tf.estimate(measure(0.999), LOSSES, "evt").interval(), 1e-4)
    assert (low + high) / 2 > 1.1 * getattr(fit, figure)(0.999)


def test_the_level_of_an_interval_is_its_coverage():
    fit = tf.fit_tail(-tf.sample_market().returns["US equity"])
    with pytest.raises(tf.InputError, match=r"Did you mean 0\.95"):
        fit.interval("shape", level=0.05)


@pytest.mark.parametrize("figure", ["var", "cvar", "threshold_diagnostic"])
def test_a_tail_probability_is_refused_with_the_likely_intent(figure):
    with pytest.raises(tf.InputError, match=r"Did you mean 0\.99"):
        getattr(tf.fit_tail(LOSSES), figure)(0.01)


def test_a_low_level_inside_the_fitted_tail_is_a_confidence():
    losses = stats.expon.ppf((np.arange(1000) + 0.5) / 1000)
    assert tf.fit_tail(losses, exceedances=900).var(0.3) == pytest.approx(-np.log(0.7), rel=0.01)
