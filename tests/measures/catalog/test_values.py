"""Values and scenario weights against figures from outside the library."""

import numpy as np
import pytest
from scipy import stats

import tailfolio as tf
from tests.support.reference import CASES, matches


def prefixed(prefix, build):
    return {name: build for name in CASES if name.startswith(prefix)}


def power_shortfall(given):
    return tf.Shortfall.power(
        float(given["loss_function"].partition("^")[2] or 1), given["threshold"]
    )


BUILDERS = {
    **prefixed("cvar_weighted", lambda given: tf.CVaR(given["confidence"])),
    **prefixed("evar_weighted", lambda given: tf.EVaR(given["confidence"])),
    **prefixed("expectile_weighted", lambda given: tf.Expectile(given["confidence"])),
    **prefixed("shortfall_power", power_shortfall),
    "evar_large_scale": lambda given: tf.EVaR(given["confidence"]),
    "spectral_exponential": lambda given: tf.Spectral.exponential(given["k"]),
    "spectral_power": lambda given: tf.Spectral.power(given["g"]),
    "spectral_tail_power": lambda given: tf.Spectral.tail_power(given["g"]),
    "spectral_cvar_mixture": lambda given: tf.Spectral.mixture(
        dict(zip(given["confidence"], given["mixture_weights"], strict=True))
    ),
    "range_var_weighted": lambda given: tf.RangeVaR(given["c1"], given["c2"]),
    "range_var_discrete": lambda given: tf.RangeVaR.discrete(given["confidence"]),
    "shortfall_exponential": lambda given: tf.Shortfall.exponential(0.5, given["threshold"]),
    "shortfall_entropic": lambda given: tf.Entropic(0.5),
    "shortfall_one_sided_exponential": lambda given: tf.Shortfall.one_sided_exponential(0.5, 0.3),
    "shortfall_piecewise_linear": lambda given: tf.Shortfall.piecewise_linear(
        [0, 1, 4], [0, 0, -6], 0.5
    ),
}
USERS = {
    "spectral_exponential": lambda given: tf.Spectral(lambda u: 10 * np.exp(10 * u) / np.expm1(10)),
    "spectral_tail_power": lambda given: tf.Spectral(lambda u: 0.5 / (1 - u) ** 0.5),
    "cvar_weighted_0.85": lambda given: tf.Spectral(lambda u: 1 / 0.15 if u > 0.85 else 0),
    "shortfall_power_1.5": lambda given: tf.Shortfall(lambda x: max(x, 0) ** 1.5, 0.3),
    "shortfall_piecewise_linear": lambda given: tf.Shortfall(lambda x: max(0, x, 4 * x - 6), 0.5),
    "shortfall_exponential": lambda given: tf.Shortfall(
        lambda x: np.exp(x / 2), 0.3, derivative=lambda x: np.exp(x / 2) / 2
    ),
}


def data(given, losses="losses"):
    return {"losses": given[losses], "probabilities": given.get("probabilities")}


@pytest.mark.parametrize(("name", "build"), [*BUILDERS.items(), *USERS.items()])
def test_value_and_scenario_weights(name, build):
    case = CASES[name]
    measure, sample = build(case["inputs"]), data(case["inputs"])
    assert measure.value(**sample) == matches(case)
    if "q" in case["expected"]:
        assert measure.scenario_weights(**sample) == matches(case, "q")


@pytest.mark.parametrize("name", ["var_weighted_ties", "var_rounding"])
def test_var_on_steps(name):
    given = CASES[name]["inputs"]
    values = [tf.VaR(level, allow_low=True).value(**data(given)) for level in given["confidence"]]
    assert values == matches(CASES[name])


def test_quantile_shortfall():
    case = CASES["own_tail_quantile_shortfall"]
    given = case["inputs"]
    values = [tf.QuantileShortfall(0.8, tau).value(**data(given)) for tau in given["tau"]]
    assert values == matches(case, "level_form")
    losses, chances = given["losses"], given["probabilities"]
    beyond = [
        tf.market_quantile_shortfall(losses, losses, 0.8, tau, probabilities=chances).value
        for tau in given["tau"]
    ]
    assert beyond == matches(case, "strict_conditioning")


def test_an_impossible_scenario_counts_for_nothing():
    case = CASES["zero_probability_ignored"]
    measures = {
        "worst": tf.WorstLoss(),
        "var": tf.VaR(0.9),
        "cvar": tf.CVaR(0.9),
        "evar": tf.EVaR(0.9),
    }
    for key, measure in measures.items():
        assert measure.value(**data(case["inputs"])) == matches(case, key)
        assert measure.scenario_weights(**data(case["inputs"])).tolist() == [0, 1, 0]


def test_expectiles_of_comonotone_losses_do_not_add():
    case = CASES["expectile_not_comonotone_additive"]
    first, second = np.array(case["inputs"]["first"]), np.array(case["inputs"]["second"])
    for key, losses in {"first": first, "second": second, "total": first + second}.items():
        assert tf.Expectile(0.8).value(losses=losses) == matches(case, key)


def test_the_expectile_nearly_attains_its_lipschitz_bound():
    case = CASES["expectile_lipschitz"]
    assert tf.Expectile(0.9).value(**data(case["inputs"])) / 0.001 == matches(case, "ratio")


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("gsw_2.1", tf.VaR(0.99)),
        ("gsw_2.4", tf.CVaR(0.25, allow_low=True)),
        ("gsw_3.2", tf.Shortfall.power(2, 0.01)),
        ("gsw_3.2", tf.Shortfall(lambda x: np.maximum(x, 0) ** 2, 0.01)),
    ],
)
def test_pairs_of_positions(name, measure):
    values = [measure.value(**data(CASES[name]["inputs"], key)) for key in ("first", "second")]
    assert values == matches(CASES[name])


def test_var_punishes_diversification():
    case = CASES["gsw_2.2"]
    for key in ("single", "average"):
        assert tf.VaR(0.5).value(**case["inputs"][key]) == matches(case, key)


@pytest.mark.parametrize("name", ["gsw_3.3_1_1", "gsw_3.3_0.3_1.7"])
def test_shortfall_tells_apart_what_cvar_cannot(name):
    case, sample = CASES[name], data(CASES[name]["inputs"])
    assert tf.VaR(0.99).value(**sample) == matches(case, "var")
    assert tf.CVaR(0.99).value(**sample) == matches(case, "cvar")
    for exponent in (1, 2):
        just_acceptable = tf.Shortfall.power(exponent, case["expected"][f"L{exponent}"] / 100)
        assert just_acceptable.value(**sample) == pytest.approx(0, abs=1e-12)


def test_moments_by_hand():
    sample = {"losses": [-1, 1, 6], "probabilities": [0.5, 0.3, 0.2]}  # The mean is 1.
    assert tf.Variance().value(**sample) == pytest.approx(7)
    assert tf.Volatility().value(**sample) == pytest.approx(7**0.5)
    assert tf.SemiDeviation().value(**sample) == pytest.approx(5**0.5)
    assert tf.MeanAbsoluteDeviation().value(**sample) == pytest.approx(2)


def test_drawdowns_start_from_a_peak_of_zero():
    returns, drawdowns = [-2, 1, 3, -1, -3, 1], [2, 1, 0, 1, 4, 3]
    assert tf.MaxDrawdown().value(returns=returns) == 4
    assert tf.MaxDrawdown().scenario_weights(returns=returns).tolist() == [0, 0, 0, 1, 1, 0]
    assert tf.CDaR(0.5).value(returns=returns) == pytest.approx(3)
    assert tf.EDaR(0.5).value(returns=returns) == tf.EVaR(0.5).value(losses=drawdowns)


def test_range_var_gives_an_outlier_no_weight_through_rounding():
    losses = [*range(1, 100), 1e18]
    assert tf.RangeVaR(0.95, 0.99).value(losses=losses) == pytest.approx(97.5, rel=1e-13)


def test_entropic_risk_keeps_its_digits_at_a_small_aversion():
    assert tf.Entropic(1e-9).value(losses=[0, 2]) == pytest.approx(1 + 0.5e-9, abs=1e-14)


def test_the_standard_error_of_shortfall_is_the_spread_of_its_estimates():
    measure, draws = tf.Shortfall.power(2, 0.3), np.random.default_rng(0).normal(size=(400, 1000))
    spread = np.std([measure.value(losses=losses) for losses in draws])
    errors = [measure.standard_error(losses=losses) for losses in draws[:20]]
    assert np.mean(errors) == pytest.approx(spread, rel=0.1)


def test_a_shortfall_calibrated_to_a_sample_equals_its_var():
    losses = stats.t(4).rvs(500, random_state=0)
    for measure in (tf.Shortfall.power(2, 1), tf.Entropic(3)):
        value = measure.calibrated(0.95, losses=losses).value(losses=losses)
        assert value == pytest.approx(np.sort(losses)[474], rel=1e-12)
