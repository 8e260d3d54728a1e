import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

pytest.importorskip("sklearn")

EQUAL = [0.25] * 4
VENDOR = "--loadings b.csv --covariance f.csv --specific-risk s.csv --model-periods 252"


@pytest.fixture
def model(returns, tmp_path):
    """Two components, which are also in a vendor's annual files."""
    model = tf.fit_factors(returns, 2)
    model.loadings.to_csv(tmp_path / "b.csv")
    (252 * model.covariance).to_csv(tmp_path / "f.csv")
    np.sqrt(252 * model.specific_variance).rename("risk").to_csv(tmp_path / "s.csv")
    return model


@pytest.mark.parametrize("flags", ["--factors 2", VENDOR])
def test_tracking_error_and_exposures_are_on_the_model(run, returns, model, flags):
    limits = "--benchmark equal --max-tracking-error 0.2% --max-factor-exposure 0.1"
    found = run(f"optimize prices.csv {flags} {limits} --json").json
    problem = tf.Problem(returns).minimize(tf.CVaR(0.95))
    problem = problem.subject_to(
        tf.TrackingError(EQUAL).on(model) <= 0.002,
        [
            tf.Exposure(model.loadings[f]).relative_to(EQUAL).between(-0.1, 0.1)
            for f in model.factors
        ],
    )
    assert found["objective"] == pytest.approx(tf.solve(problem).objective, rel=1e-6)


def test_a_walk_refits(run, returns):
    line = "walk-forward prices.csv --measure volatility --shrinkage oas --window 200 --every 100"
    run(f"{line} --output w.csv")
    model = tf.shrunk_covariance(returns[100:300], "oas")
    expected = tf.solve(tf.Problem(returns).minimize(tf.Volatility().on(model))).weights
    np.testing.assert_allclose(
        pd.read_csv("w.csv").loc[1, list("ABCD")].astype(float), expected, atol=1e-5
    )


def test_a_case_is_on_the_model_too(run, returns, model):
    line = "what-if prices.csv --factors 2 --objective max-return --measure volatility"
    found = run(f"{line} --max-risk 1% --case 'max-risk: Volatility() <= 0.004' --json").json
    capped = tf.Problem(returns).maximize(tf.Mean()).subject_to(tf.Volatility().on(model) <= 0.004)
    case = found["cases"]["max-risk: Volatility() <= 0.004"]
    assert case["objective"] == pytest.approx(tf.solve(capped).objective, rel=1e-5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--factors 2", "can do nothing here"),
        ("--loadings b.csv --measure volatility", "--covariance"),
        ("--factors 2 --shrinkage oas", "exactly one of --factors"),
        ("--shrinkage oas --max-factor-exposure 0.1", "needs a factor model"),
        (VENDOR.replace("specific-risk", "specific-variance"), "--specific-risk"),
        (f"{VENDOR} --measure volatility --output b.csv", "already uses that file"),
    ],
)
def test_bad_flags(run, model, flags, cause):
    assert cause in " ".join(run(f"optimize prices.csv {flags}", code=2).err.split())


def test_risk_splits_any_measure_by_factor(run, returns, model):
    line = "risk prices.csv --weights equal --factors 2 --measure cvar --measure volatility"
    tail, volatility = run(f"{line} --json").json["risk"].values()
    assert volatility["value"] == pytest.approx(np.sqrt(model.matrix.to_numpy().sum()) / 4)
    parts = [row["contribution"] for row in tail["by_factor"].values()]
    assert len(parts) == 3 and sum(parts) == pytest.approx(tail["value"])
    assert "CVaR(0.95) by factor" in run(line).out
