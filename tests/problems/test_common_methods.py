"""Every term and rule supports each of the common methods, or says why not."""

import math

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.problems.files.vocabulary import constructors

RANDOM = np.random.default_rng(5)
TABLE = pd.DataFrame(RANDOM.normal(0, 0.01, (40, 3)), columns=list("ABC"))
OTHER = tf.Scenarios(TABLE[:20] * 2)
INDEX = pd.Series(RANDOM.normal(0, 0.01, 40))
BENCHMARK, WEIGHTS = np.array([0.2, 0.3, 0.5]), np.array([0.7, 0.4, -0.1])
PROBLEM = tf.Problem(TABLE, BENCHMARK)
FACTORS = tf.DiscreteFactors(returns=TABLE[:2].T, probabilities=[0.5, 0.5])
MODEL = tf.fit_factors(TABLE, 1)
ARGUMENTS = {
    **dict.fromkeys(["CVaR", "EVaR", "VaR", "CDaR", "EDaR", "Expectile"], (0.9,)),
    **dict.fromkeys(["QuantileShortfall", "Entropic", "Spectral.tail_power"], (0.9,)),
    **dict.fromkeys(["Spectral.exponential", "Spectral.power", "MaxAssets"], (2,)),
    **dict.fromkeys(["TradingCost", "MarketImpact", "MinPosition", "HoldingCost"], (0.1,)),
    **dict.fromkeys(["ActiveShare", "Exposure", "Fixed", "TrackingError"], (BENCHMARK,)),
    **dict.fromkeys(["Shortfall.power", "Shortfall.exponential"], (2, 0.5)),
    **dict.fromkeys(["MaxTrades", "MinTrade", "TicketCost"], (1,)),
    "MinAssets": (2, 0.1),
    "Shortfall.one_sided_exponential": (2, 0.5),
    "Shortfall.piecewise_linear": ([0, 2], [0, 0], 0.1),
    "Shortfall": (np.exp, 1),
    "Spectral": (lambda level: 2 * level,),
    "Spectral.mixture": ({0.9: 1},),
    "RangeVaR": (0.8, 0.9),
    "RangeVaR.discrete": ([0.8, 0.9],),
    "RobustCVaR": (0.9, 0.001),
    "FactorEVaR": (FACTORS, 0.9),
    **dict.fromkeys(["Max", "Min"], (tf.Mean(), tf.Mean() / 2)),
    "Custom": (cp.sum_squares,),
    "FactorExposure": (MODEL, MODEL.loadings.columns[0]),
}
EVERYTHING = {
    **{name: build(*ARGUMENTS.get(name, ())) for name, build in constructors().items()},
    "sum": tf.CVaR(0.9) + tf.Turnover(),
    "sum of weights": tf.Gross() + tf.Turnover(),
    "ratio": tf.Mean() / tf.CVaR(0.9),
    "limit": tf.CVaR(0.9) <= 1,
    "limit on weights": tf.Weight() <= 1,
}
METHODS = {
    "on": lambda item: item.on(OTHER),
    "relative_to": lambda item: item.relative_to(BENCHMARK),
    "relative_to returns": lambda item: item.relative_to(returns=INDEX),
    "between": lambda item: item.between(None, 1),
    "soft": lambda item: item.soft(1),
}
MUST_WORK = {
    (name, method)
    for name in ("CVaR", "Mean", "RobustCVaR", "ratio", "limit")
    for method in ("on", "relative_to", "relative_to returns")
}


def value(term, weights=WEIGHTS, problem=PROBLEM):
    return tf.evaluate(problem, weights).evaluate(term)


@pytest.mark.parametrize("name", EVERYTHING)
def test_each_method_works_or_is_refused_with_a_reason(name):
    item = EVERYTHING[name]
    for method, call in METHODS.items():
        try:
            result = call(item)
        except tf.InputError as error:
            assert (name, method) not in MUST_WORK
            assert str(error).partition("(")[0] in str(item), "it names the part at fault"
            continue
        if not isinstance(result, tf.Term):
            assert len(PROBLEM.subject_to(new=result).constraints) == 3
        elif method == "on":
            assert value(result) == pytest.approx(value(item, problem=PROBLEM.on(OTHER)))
        elif method == "relative_to" and name != "TrackingError":
            assert value(result) == pytest.approx(value(item, WEIGHTS - BENCHMARK))
        elif name != "TrackingError":
            # The weights sum to one, so the index may be taken off every asset's return.
            excess = PROBLEM.on(TABLE.sub(INDEX, axis=0))
            assert value(result) == pytest.approx(value(item, problem=excess))


def test_the_mean_in_excess_of_an_index():
    chances = RANDOM.dirichlet(np.ones(40))
    weighted = tf.Problem(tf.Scenarios(TABLE, chances))
    excess = value(tf.Mean().relative_to(returns=INDEX[::-1]), problem=weighted)
    assert excess == pytest.approx(chances @ (TABLE @ WEIGHTS - INDEX))
    forecast = value(tf.Mean([0.1, 0.1, 0.1]).relative_to(returns=INDEX), problem=weighted)
    assert forecast == pytest.approx(0.1 - chances @ INDEX)


@pytest.mark.parametrize(("norm", "dual"), [(1, "inf"), (2, 2), (math.inf, 1)])
def test_robust_cvar_of_the_active_weights(norm, dual):
    term = tf.RobustCVaR(0.9, 0.0005, norm).relative_to(BENCHMARK).on(OTHER)
    result = tf.solve(PROBLEM.minimize(term).subject_to(tf.Weight("A") >= 0.6))
    weights = cp.Variable(3, nonneg=True)
    active = weights - BENCHMARK
    risk = cp.sum_largest(-OTHER.values @ active, 2) / 2 + 0.005 * cp.norm(active, dual)
    model = cp.Problem(cp.Minimize(risk), [cp.sum(weights) == 1, weights[0] >= 0.6])
    assert result.objective == pytest.approx(model.solve("CLARABEL"), rel=1e-5)


@pytest.mark.filterwarnings("error")
def test_a_cap_on_underweights_is_not_taken_for_a_wish_to_go_short():
    under = tf.Short().relative_to(BENCHMARK) <= 0.1
    best = tf.solve(PROBLEM.maximize(tf.Weight("A")).subject_to(under))
    assert best.objective == pytest.approx(0.3)


def test_pinning_a_forecast_says_that_it_is_dropped():
    with pytest.warns(tf.TailfolioWarning, match="drops the forecasts"):
        tf.Mean([0.1, 0.1, 0.1]).on(OTHER)


@pytest.mark.parametrize(
    "mistake",
    [
        tf.Custom(lambda w: sum(w[0] * w[1] + k for k in range(400))),
        tf.Custom(lambda w: [w[0]] * 400),
        tf.Custom(lambda w: {}[str([w] * 400)]),
        sum([tf.CVaR(0.9)] * 400) - tf.Volatility(),
        [tf.CVaR(0.9)] * 400,
    ],
    ids=["not convex", "a list", "raises", "a long sum", "no term"],
)
def test_a_large_mistake_gets_a_short_message(mistake):
    with pytest.raises(tf.InputError) as raised:
        PROBLEM.minimize(mistake)
    assert len(str(raised.value)) < 500
