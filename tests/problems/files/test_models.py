import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

pytest.importorskip("sklearn")

MARKET = tf.sample_market()
RECENT = MARKET.window(last=300)
FACTORS = MARKET.returns[["US equity", "Treasuries"]]
START = "format = 1\n[data]\nsample = true\nlast = 300\n"
LEAST = '[objective]\nminimize = "Volatility().on(m)"\n'


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "p.toml").write_text(START + text)
        return tf.load_problem(tmp_path / "p.toml")

    return load


@pytest.mark.parametrize(
    ("keys", "fit"),
    [
        ("factors = 2", lambda: tf.fit_factors(RECENT, 2)),
        ('shrinkage = "oas"', lambda: tf.shrunk_covariance(RECENT, "oas")),
        ("factors = 2\ndata = { last = 900 }", lambda: tf.fit_factors(MARKET.window(last=900), 2)),
        (
            'factors = { assets = ["US equity", "Treasuries"] }',
            lambda: tf.fit_factors(RECENT, FACTORS),
        ),
    ],
)
def test_a_model_is_estimated_from_the_problems_rows_unless_it_names_others(load, keys, fit):
    assert load(f"[models.m]\n{keys}\n{LEAST}").goal.term == tf.Volatility().on(fit())


def test_a_vendors_files_with_forecasts_and_draws(load, tmp_path):
    fitted = tf.fit_factors(MARKET, 2)
    fitted.loadings.to_csv(tmp_path / "b.csv")
    (252 * fitted.covariance).to_csv(tmp_path / "f.csv")
    np.sqrt(252 * fitted.specific_variance).rename("risk").to_csv(tmp_path / "s.csv")
    problem = load(f"""
        [models.m]
        loadings = "b.csv"
        covariance = "f.csv"
        specific_risk = "s.csv"
        periods = 252
        [simulations.drawn]
        model = "m"
        size = 50
        [forecasts.views]
        model = "m"
        market = {[0.1] * 10}
        views.gold = {{ weights = {{ Gold = 1 }}, mean = 0.001, confidence = 1 }}
        [objective]
        maximize = "Mean(views) - Variance().on(m)"
        [limits]
        rates = "FactorExposure(m, 'PC2') <= 0.1"
        tail = "CVaR(0.9).on(drawn) <= 0.02"
    """)
    (_, mean), (_, variance) = problem.goal.term.parts
    np.testing.assert_allclose(variance.model.matrix, fitted.matrix)
    view = tf.View.mean("Gold") == 0.001
    expected = tf.black_litterman(fitted, [0.1] * 10, view, confidence=1).mean
    np.testing.assert_allclose(mean.expected, expected)
    assert len(problem.constraints["tail"].term.scenarios) == 50


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("", "models.m: A model needs exactly one of"),
        ('factors = 2\nshrinkage = "oas"', "exactly one of"),
        ('loadings = "b.csv"\ncovariance = "f.csv"', "three files"),
        ("factors = 2\nperiods = 252", "periods is for a model that is read from files"),
        ('covariance = "absent.csv"', "models.m: .*absent.csv"),
        ("factor = 2", "Did you mean 'factors'"),
        ('factors = 2\n[simulations.s]\nmodel = "mm"', r"no \[models.mm\]"),
    ],
)
def test_bad_keys_are_named(load, keys, cause):
    with pytest.raises(tf.InputError, match=cause):
        load(f"[models.m]\n{keys}\n{LEAST}")


@pytest.mark.parametrize(
    "build",
    [
        lambda: tf.Covariance(RECENT.returns.cov()),
        lambda: tf.Covariance(np.cov(RECENT.values.T)),
        lambda: tf.shrunk_covariance(RECENT.returns),
        lambda: tf.fit_factors(tf.time_decay(MARKET, 500), 2),
        lambda: tf.fit_factors(RECENT.returns.assign(Gold=lambda t: t["Gold"][99:]), FACTORS),
    ],
)
def test_a_saved_model_comes_back_and_is_still_refitted(tmp_path, build):
    problem = tf.Problem(RECENT).minimize(tf.Variance().on(build()))
    tf.save_problem(problem, tmp_path / "p.toml")
    loaded = tf.load_problem(tmp_path / "p.toml")
    assert loaded == problem
    first, second = (tf.walk_forward(RECENT, each, 200, 50).weights for each in (problem, loaded))
    pd.testing.assert_frame_equal(first, second, atol=1e-7)
