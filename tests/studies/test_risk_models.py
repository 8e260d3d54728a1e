"""An estimated model is estimated again on each window of a walk, and on each resample."""

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

pytest.importorskip("sklearn")

MARKET = tf.sample_market().returns[:400]
HISTORY, FACTORS = MARKET.iloc[:, 2:], MARKET.iloc[:, :2]
FITS = {
    "regression": lambda rows: tf.fit_factors(rows, FACTORS),
    "components": lambda rows: tf.fit_factors(rows, 2),
    "shrinkage": tf.shrunk_covariance,
}


def mandate(rows, model):
    problem = tf.Problem(rows).minimize(tf.Volatility().on(model))
    if isinstance(model, tf.FactorModel):
        return problem.subject_to(tf.FactorExposure(model, model.factors[0]) >= 0.2)
    return problem


def walk(history, strategy):
    return tf.walk_forward(history, strategy, window=100, every=100).weights


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_a_walk_refits_on_the_assets_of_each_window(fit):
    history = HISTORY.assign(Gold=HISTORY["Gold"][150:])
    found = walk(history, mandate(HISTORY, fit(HISTORY)))
    for place, start in enumerate([0, 100, 200]):
        window = history[start : start + 100].dropna(axis="columns")
        expected = tf.solve(mandate(window, fit(window))).weights
        expected = expected.reindex(history.columns, fill_value=0)
        np.testing.assert_allclose(found.iloc[place], expected, atol=1e-4)


def test_a_given_model_stays_as_it_is():
    problem = mandate(HISTORY, tf.Covariance(HISTORY.cov()))
    np.testing.assert_allclose(walk(HISTORY, problem) - tf.solve(problem).weights, 0, atol=1e-6)


@pytest.mark.parametrize(
    "history", [HISTORY, HISTORY.reset_index(drop=True)], ids=["dates", "rows"]
)
def test_a_function_may_not_use_a_model_of_the_future(history):
    model = tf.fit_factors(history, 2)
    with pytest.raises(tf.InputError, match="not known yet"):
        walk(history, lambda window, _: mandate(window, model))
    own = walk(history, lambda window, _: mandate(window, tf.fit_factors(window, 2)))
    np.testing.assert_allclose(own, walk(history, mandate(history, model)), atol=1e-6)


def test_a_model_of_another_period_is_not_refitted():
    weekly = HISTORY.resample("W-FRI").sum()
    with pytest.raises(tf.InputError, match="other returns"):
        walk(HISTORY, mandate(HISTORY, tf.shrunk_covariance(weekly)))


def test_stability_estimates_the_model_again_on_the_drawn_rows():
    from tailfolio.studies.redrawing import redrawn

    rows = np.random.default_rng(0).integers(400, size=400)
    drawn, factors = (
        pd.DataFrame(t.to_numpy()[rows], columns=t.columns) for t in (HISTORY, FACTORS)
    )
    problem = mandate(HISTORY, FITS["regression"](HISTORY))
    expected = tf.solve(mandate(drawn, tf.fit_factors(drawn, factors))).objective
    assert tf.solve(redrawn(problem, rows)).objective == pytest.approx(expected, rel=1e-6)
    for fit in FITS.values():
        assert tf.stability(mandate(HISTORY, fit(HISTORY)), 4, seed=1).weights.std().max() > 1e-3
