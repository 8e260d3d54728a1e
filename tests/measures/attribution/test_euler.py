import tracemalloc

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.measures.attribution.euler import book_of
from tailfolio.measures.pieces import Context
from tests.support.reference import CASES, matches

HOMOGENEOUS = [
    tf.CVaR(0.9),
    tf.EVaR(0.9),
    tf.Expectile(0.9),
    tf.WorstLoss(),
    tf.VaR(0.9),
    tf.RangeVaR(0.8, 0.95),
    tf.QuantileShortfall(0.9),
    tf.Spectral.exponential(10),
    tf.Volatility(),
    tf.Variance(),
    tf.SemiDeviation(),
    tf.MeanAbsoluteDeviation(),
    tf.CDaR(0.9),
    tf.EDaR(0.9),
    tf.MaxDrawdown(),
]
OTHERS = [tf.Entropic(50), tf.Shortfall.power(2, 1e-5), tf.Shortfall.exponential(30, 0.5)]
RETURNS = pd.DataFrame(np.random.default_rng(0).standard_t(4, (61, 4)) / 100, columns=list("abcd"))
WEIGHTS = pd.Series([0.7, -0.2, 0.5, 0.0], list("abcd"))


def attribute_case(case, measure):
    given = case["inputs"]
    scenarios = tf.Scenarios(-np.array(given["position_losses"]), given["probabilities"], "pnl")
    return tf.attribute(scenarios, np.ones(3), measure)


@pytest.mark.parametrize("measure", [tf.CVaR, tf.EVaR, tf.Expectile])
def test_euler_reference_values(measure):
    case = CASES[f"euler_{measure.__name__.lower()}"]
    result = attribute_case(case, measure(case["inputs"]["confidence"]))
    assert result.risk == matches(case, "total")
    assert result.contributions.to_numpy() == matches(case, "contributions")
    for column in ("standalone", "marginal_index"):
        assert result.table[column].to_numpy() == matches(case, column)
    for figure in ("diversification_index", "diversification_benefit"):
        assert getattr(result, figure) == matches(case, figure)


def test_var_reference_values():
    case = CASES["euler_var"]
    assert attribute_case(case, tf.VaR(0.85)).contributions.to_numpy() == matches(case)


@pytest.mark.parametrize(
    ("name", "measure"), [("entropic", tf.Entropic(0.5)), ("power_2", tf.Shortfall.power(2, 0.3))]
)
def test_aumann_shapley_reference_values(name, measure):
    case = CASES[f"aumann_shapley_{name}"]
    result = attribute_case(case, measure)
    assert result.contributions.to_numpy() == matches(case, "contributions")
    assert result.risk == matches(case, "total")
    assert result.risk_of_zero == matches(case, "risk_of_zero")


@pytest.mark.parametrize("measure", HOMOGENEOUS, ids=str)
def test_contributions_match_finite_differences(measure):
    contributions = tf.attribute(RETURNS, WEIGHTS, measure).contributions
    for asset, weight in WEIGHTS.items():
        step = 1e-6 * weight * RETURNS[asset]
        up, down = (measure.value(returns=RETURNS @ WEIGHTS + way * step) for way in (1, -1))
        slope = (up - down) / 2e-6 / measure.properties.degree
        assert contributions[asset] == pytest.approx(slope, rel=1e-5, abs=1e-10)


@pytest.mark.parametrize("measure", HOMOGENEOUS + OTHERS, ids=str)
def test_every_measure_adds_up_against_a_benchmark_of_returns(measure):
    index = RETURNS.mean(axis=1)
    result = tf.attribute(RETURNS, WEIGHTS, measure.relative_to(returns=index))
    assert result.risk == pytest.approx(measure.value(returns=RETURNS @ WEIGHTS - index))
    assert result.contributions.sum() == pytest.approx(result.risk - result.risk_of_zero, rel=1e-9)
    assert result.table["share"].sum() == pytest.approx(1)
    positions = (RETURNS * WEIGHTS).assign(benchmark=-index)
    alone = {name: measure.value(returns=column) for name, column in positions.items()}
    assert result.table["standalone"].to_dict() == pytest.approx(alone)


@pytest.mark.parametrize("measure", HOMOGENEOUS + OTHERS, ids=str)
def test_a_perfect_hedge_and_an_empty_book_have_no_risk_to_share(measure):
    twins = RETURNS.assign(b=RETURNS["a"])
    for weights in ({"a": 1, "b": -1}, {}):
        result = tf.attribute(twins, weights, measure)
        assert result.contributions.sum() == pytest.approx(0, abs=1e-12)
        assert result.table["share"].isna().all()
        assert not np.signbit(result.table.loc["d"].dropna().drop("standalone")).any()


@pytest.mark.parametrize("aversion", [1, 1e3, 1e6])
def test_aumann_shapley_gives_independent_positions_their_own_entropic_risk(aversion):
    returns = pd.DataFrame({"a": [0.1, 0.1, -0.2, -0.2], "b": [0.3, -0.1, 0.3, -0.1]})
    table = tf.attribute(returns, [1, 1], tf.Entropic(aversion)).table
    assert table["contribution"].to_numpy() == pytest.approx(table["standalone"], rel=1e-6)


def test_a_benchmark_of_weights_gives_active_weights():
    benchmark = pd.Series(0.25, RETURNS.columns)
    relative = tf.attribute(RETURNS, WEIGHTS, tf.CVaR(0.9).relative_to(benchmark))
    active = tf.attribute(RETURNS, WEIGHTS - benchmark, tf.CVaR(0.9))
    pd.testing.assert_frame_equal(relative.table, active.table)


def test_a_pinned_measure_uses_its_own_scenarios():
    crash = pd.DataFrame({"d": [0.0], "c": [-0.1], "b": [-0.2], "a": [-0.3]})
    result = tf.attribute(RETURNS, WEIGHTS, tf.WorstLoss().on(crash))
    assert result.contributions.tolist() == pytest.approx([0.21, -0.04, 0.05, 0])


def test_a_solvers_slope_is_used_only_if_it_reproduces_the_risk():
    context = Context(tf.Scenarios([[-0.1, 0.0], [0.0, -0.1]]))
    weights = np.array([0.5, 0.5])
    chosen = book_of(tf.WorstLoss(), context, weights, np.array([0.08, 0.02]))
    refused = book_of(tf.WorstLoss(), context, weights, np.array([0.08, 0.03]))
    assert chosen.contributions.tolist() == pytest.approx([0.04, 0.01])
    assert refused.contributions.tolist() == pytest.approx([0.025, 0.025])


@pytest.mark.parametrize("degree", [None, 1])
def test_a_wrong_gradient_is_caught(degree):
    class Wrong(tf.RiskMeasure):
        properties = tf.Properties(degree=degree)

        def risk(self, losses, probabilities):
            return losses.max()

        def gradient(self, losses, probabilities):
            return probabilities

    with pytest.raises(tf.InputError, match="add up to"):
        tf.attribute(RETURNS, WEIGHTS, Wrong())


def test_what_is_not_one_measure_is_refused():
    with pytest.raises(tf.InputError, match="one at a time"):
        tf.attribute(RETURNS, WEIGHTS, tf.CVaR(0.9) + tf.EVaR(0.9))


def test_the_matrix_is_not_copied():
    returns = np.random.default_rng(0).standard_normal((40_000, 100), dtype=np.float32) / 100
    scenarios = tf.Scenarios(returns)
    tracemalloc.start()
    tf.attribute(scenarios, np.full(100, 0.01), tf.CVaR(0.95))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < returns.nbytes / 2


def test_an_annualised_volatility_is_attributed():
    returns, weights = tf.sample_market().returns, np.full(10, 0.1)
    annual = 252 * np.cov(returns.T, ddof=0)
    risk = np.sqrt(weights @ annual @ weights)
    result = tf.attribute(returns, weights, 252**0.5 * tf.Volatility())
    assert result.risk == pytest.approx(risk)
    assert result.contributions.to_numpy() == pytest.approx(weights * (annual @ weights) / risk)
    assert result.table["standalone"].to_numpy() == pytest.approx(0.1 * np.diag(annual) ** 0.5)


def test_an_index_given_as_weights_is_pointed_to_returns():
    index = tf.sample_market().returns["US equity"]
    with pytest.raises(tf.InputError, match=r"relative_to\(returns="):
        tf.CVaR(0.95).relative_to(index)
