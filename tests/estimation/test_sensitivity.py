import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf
from tests.support.reference import CASES, matches

LOSSES = 0.5 + stats.t(4).rvs(500, random_state=2)


@pytest.fixture(scope="module")
def normal():
    """The standard normal law on cells that are fine everywhere, and tiny at the kinks."""
    kinks = [*stats.norm.ppf([0.95, 0.99]), CASES["normal_0.95"]["expected"]["expectile"]]
    tiny = np.add.outer(kinks, [-1e-9, 1e-9]).ravel()
    edges = np.union1d(np.linspace(-7, 11, 90_001), tiny)
    losses = (edges[1:] + edges[:-1]) / 2
    masses = np.where(losses < 0, np.diff(stats.norm.cdf(edges)), -np.diff(stats.norm.sf(edges)))
    return {"losses": losses, "probabilities": masses / masses.sum()}


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("var", tf.VaR(0.95)),
        ("cvar", tf.CVaR(0.95)),
        ("expectile", tf.Expectile(0.95)),
        ("evar", tf.EVaR(0.95)),
        ("range_var", tf.RangeVaR(0.95, 0.99)),
        ("spectral", tf.Spectral.exponential(10)),
        ("shortfall", tf.Shortfall.power(2, 0.3)),
    ],
)
def test_historical_reference_values(name, measure, normal):
    case = CASES[f"sensitivity_{name}"]
    assert tf.estimate(measure, **normal).sensitivity(case["inputs"]["added_loss"]) == matches(case)


@pytest.mark.parametrize("method", ["gaussian", "laplace"])
def test_likelihood_reference_values(method, normal):
    case = CASES["sensitivity_ml"]
    result = tf.estimate(tf.CVaR(0.95), method=method, zero_mean=True, **normal)
    assert result.sensitivity(case["inputs"]["added_loss"]) == matches(case, method)


@pytest.mark.parametrize(
    "measure", [tf.CVaR(0.853), tf.Expectile(0.95), tf.Shortfall.power(1.5, 0.2)], ids=str
)
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("historical", {}),
        ("gaussian", {}),
        ("laplace", {"zero_mean": True}),
        ("student", {}),
        ("student", {"degrees_of_freedom": 3, "zero_mean": True}),
        ("evt", {"threshold": 2.0}),
    ],
)
def test_influence_is_the_finite_difference(measure, method, options):
    result, share, added = tf.estimate(measure, LOSSES, method, **options), 2e-5, [-2, 1.9, 6]
    weights = np.append(np.full(len(LOSSES), (1 - share) / len(LOSSES)), share)
    moved = [
        tf.estimate(measure, np.append(LOSSES, x), method, probabilities=weights, **options).value
        for x in added
    ]
    slopes = (np.array(moved) - result.value) / share
    assert result.sensitivity(added) == pytest.approx(slopes, rel=0.01, abs=0.01)


def test_laplace_counts_the_median_too():
    losses = stats.laplace.ppf((np.arange(20_001) + 0.5) / 20_001)
    added = np.array([-3.0, 2.0])
    expected = np.sign(added) + (1 - np.log(0.1)) * (np.abs(added) - 1)
    result = tf.estimate(tf.CVaR(0.95), losses, "laplace")
    assert result.sensitivity(added) == pytest.approx(expected, rel=0.01)


def test_sensitivity_keeps_the_form_of_its_argument():
    result = tf.estimate(tf.CVaR(0.95), LOSSES)
    assert isinstance(result.sensitivity(3), float)
    assert result.sensitivity(np.ones((2, 3))).shape == (2, 3)
    assert result.sensitivity(pd.Series({"crash": 9.0}))["crash"] == result.sensitivity(9)


def test_an_estimate_leans_on_what_dropping_would_change():
    losses = pd.Series(LOSSES, [f"day {n}" for n in range(len(LOSSES))])
    result = tf.estimate(tf.CVaR(0.9), losses)
    table = result.influential_scenarios(3)
    assert table.index.tolist() == losses.nlargest(3).index.tolist()
    drops = [result.value - tf.CVaR(0.9).value(losses=losses.drop(day)) for day in table.index]
    assert table["effect"].tolist() == pytest.approx(drops, rel=0.01)


def test_an_allocation_leans_on_its_tail():
    returns = pd.DataFrame({"a": [-0.1, 0.0, 0.02, 0.3], "b": [0.0, -0.04, 0.0, 0.1]}, list("wxyz"))
    table = tf.influential_scenarios(returns, {"b": 0.5, "a": 0.5}, tf.CVaR(0.5))
    assert table.index.tolist() == ["w", "x"]
    assert table["worst_asset"].tolist() == ["a", "b"]
    assert table["share"].tolist() == pytest.approx([5 / 7, 2 / 7])
    assert table["risk_without"].tolist() == pytest.approx([0.01, 0.03])
    active = tf.influential_scenarios(returns, {"b": 1}, tf.WorstLoss().relative_to({"a": 1}))
    assert active["loss"].to_dict() == pytest.approx({"z": 0.2})


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("measure", [tf.CVaR(0.95), tf.EVaR(0.95), tf.MaxDrawdown()], ids=str)
def test_an_estimate_does_not_lean_on_scenarios_outside_its_tail(measure):
    losses = pd.Series(0.0, [f"day {n}" for n in range(200)])
    losses[["day 50", "day 51"]] = [1.0, 3.0]
    result = tf.estimate(measure, losses)
    assert result.influential_scenarios(5)["loss"].to_dict() == {"day 51": 3, "day 50": 1}
    assert "(loss 0)" not in str(result)


def test_the_worst_loss_leans_on_itself_alone():
    table = tf.estimate(tf.WorstLoss(), [0.0] * 20 + [2.0, 1.0]).influential_scenarios()
    assert table["loss"].to_dict() == {20: 2}
