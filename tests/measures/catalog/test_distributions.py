"""Measures of laws against closed forms and reference figures."""

import math

import numpy as np
import pytest
from scipy import special, stats

import tailfolio as tf
from tests.support.reference import CASES, matches

from .measures import OF_LAWS

pytestmark = pytest.mark.filterwarnings("error")

AT_CONFIDENCE = {"var": tf.VaR, "cvar": tf.CVaR, "evar": tf.EVaR, "expectile": tf.Expectile}
FAMILIES = {
    "normal_0": lambda given: stats.norm(given["mean"], given["sd"]),
    "laplace_": lambda given: stats.laplace(given["location"], given["scale"]),
    "student_": lambda given: stats.t(df=given["df"]),
    "gpd_0": lambda given: stats.genpareto(given["shape"], scale=given["scale"]),
    "gpd_-": lambda given: stats.genpareto(given["shape"], scale=given["scale"]),
    "gev_": lambda given: stats.genextreme(-given["shape"]),
}
LAWS = {
    n: law(c["inputs"]) for n, c in CASES.items() for k, law in FAMILIES.items() if n.startswith(k)
}


def with_hump(weight, deviation):
    return tf.Mixture([stats.t(2, scale=0.5), stats.norm(5, deviation)], [1 - weight, weight])


@pytest.mark.parametrize("name", LAWS)
def test_standard_laws(name):
    case = CASES[name]
    for key in case["expected"]:
        if key == "quadratic":
            measure = tf.Shortfall.power(2, case["inputs"]["threshold"])
        else:
            measure = AT_CONFIDENCE[key](case["inputs"]["confidence"], allow_low=True)
        assert measure.of_distribution(LAWS[name]) == matches(case, key)


@pytest.mark.parametrize(
    ("name", "key", "measure", "law"),
    [
        ("normal_shortfall", "exponential", tf.Shortfall.exponential(2, 0.3), stats.norm(0.5, 2)),
        ("normal_shortfall", "quadratic", tf.Shortfall.power(2, 0.3), stats.norm(0.5, 2)),
        ("spectral_constants", "normal", tf.Spectral.exponential(10), stats.norm),
        ("spectral_constants", "laplace", tf.Spectral.exponential(10), stats.laplace()),
        ("exponential_evar", "value", tf.EVaR(0.95), stats.expon(scale=2)),
        ("exponential_evar", "value", tf.EVaR(0.95), stats.gamma(1, scale=2)),
        ("gev_0", "cvar", tf.CVaR(0.95), stats.gumbel_r()),
        ("four_quantile_normal", "cvar", tf.CVaR(0.975), stats.norm()),
        ("infinite_measures", "cvar_gpd_shape_1", tf.CVaR(0.95), stats.genpareto(1)),
        ("infinite_measures", "cvar_student_1", tf.CVaR(0.95), stats.t(1)),
        ("infinite_measures", "evar_student_5", tf.EVaR(0.95), stats.t(5)),
        (
            "infinite_measures",
            "quadratic_shortfall_gpd_shape_half",
            tf.Shortfall.power(2, 0.3),
            stats.genpareto(0.5),
        ),
    ],
)
def test_single_figures(name, key, measure, law):
    assert measure.of_distribution(law) == matches(CASES[name], key)


def test_evar_of_a_law_whose_density_is_infinite_at_zero():
    rates = np.linspace(0.5, 0.9999, 100_000)
    least = np.min((-0.1 * np.log1p(-rates) - math.log(0.05)) / rates)
    assert tf.EVaR(0.95).of_distribution(stats.gamma(0.1)) == pytest.approx(least, rel=1e-8)


def test_four_quantiles_approximate_cvar():
    case = CASES["four_quantile_normal"]
    measure = tf.RangeVaR.discrete(case["expected"]["levels"])
    assert measure.of_distribution(stats.norm()) == matches(case, "approximation")


def test_a_pareto_tail_over_a_threshold():
    law = tf.Mixture({stats.uniform(0, 1.5): 0.9, stats.genpareto(0.2, 1.5, 0.6): 0.1})
    for key in ("var", "cvar"):
        assert AT_CONFIDENCE[key](0.99).of_distribution(law) == matches(CASES["gpd_tail"], key)


@pytest.mark.parametrize("name", ["gsw_figure4_w0.1", "gsw_figure4_w0.04"])
def test_mixtures(name):
    given = CASES[name]["inputs"]
    laws = [with_hump(given["hump_weight"], deviation) for deviation in given["hump_sd"]]
    for key in ("var", "cvar"):
        values = [AT_CONFIDENCE[key](0.95).of_distribution(law) for law in laws]
        assert values == matches(CASES[name], key)


@pytest.mark.parametrize(
    ("name", "law"),
    [("gsw_5.1", stats.genpareto(0.3)), ("gsw_benchmark", with_hump(0.04, 0.4**0.5))],
)
def test_power_shortfall_of_heavy_tails(name, law):
    exponents = CASES[name]["inputs"]["exponents"]
    assert [tf.Shortfall.power(g, 0.3).of_distribution(law) for g in exponents] == matches(
        CASES[name]
    )


def test_calibration_to_a_var():
    case, reference = CASES["gsw_5.2"], stats.t(6)
    measure = tf.Shortfall.power(1.5, 0.3).calibrated(0.95, reference)
    laws = [stats.t(df, scale=reference.ppf(0.95) / stats.t(df).ppf(0.95)) for df in (3, 6, 30)]
    assert 0.3 / measure.threshold == matches(case, "factor")
    assert [measure.of_distribution(law) for law in laws] == matches(case, "shortfall")


@pytest.mark.parametrize(
    ("measure", "law", "expected"),
    [
        (tf.CVaR(0.95), stats.lognorm(2), math.exp(2) * special.ndtr(2 - special.ndtri(0.95)) * 20),
        (tf.CVaR(0.95), stats.pareto(1.01), 101 * 20 ** (1 / 1.01)),
        (tf.Volatility(), stats.t(2.1, 5, 1e-3), 1e-3 * 21**0.5),
        (tf.Variance(), stats.beta(0.5, 0.5), 1 / 8),
        (tf.MeanAbsoluteDeviation(), stats.expon(), 2 / math.e),
        (tf.Entropic(0.5), stats.gamma(0.1), 0.2 * math.log(2)),
        (tf.Entropic(0.99), stats.gamma(3), 3 * math.log(100) / 0.99),
        (tf.Entropic(1000), stats.uniform(), 1 - math.log(1000) / 1000),
        (tf.Shortfall.one_sided_exponential(0.5, 0.3), stats.expon(), -math.log(0.3)),
        (tf.Spectral.tail_power(0.5), stats.uniform(), 2 / 3),
        (tf.Spectral.tail_power(0.5), stats.pareto(3), 3),
        (tf.Spectral.power(2), stats.norm(), math.pi**-0.5),
        (tf.RangeVaR(0.5, 0.75), stats.cauchy(), 2 * math.log(2) / math.pi),
        (tf.WorstLoss(), stats.genpareto(-0.25), 4),
        (tf.VaR(0.9), tf.Mixture({stats.uniform(): 0.9, stats.uniform(5): 0.1}), 1),
        (tf.Entropic(1), stats.poisson(3), 3 * (math.e - 1)),
        (tf.CVaR(0.9), stats.bernoulli(0.04, loc=1), 1.4),
        (tf.Variance(), stats.rv_discrete(values=([0.5, 2.5], [0.5, 0.5])), 1),
    ],
)
def test_other_laws_against_closed_forms(measure, law, expected):
    assert measure.of_distribution(law) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("measure", "law"),
    [
        (tf.CVaR(0.95), stats.cauchy()),
        (tf.CVaR(0.95), stats.levy()),
        (tf.Expectile(0.95), stats.t(1)),
        (tf.Spectral.exponential(10), stats.pareto(1)),
        (tf.Spectral.tail_power(0.25), stats.t(4)),
        (tf.Spectral(lambda u: 0.5 / (1 - u) ** 0.5), stats.genextreme(-0.5)),
        (tf.Shortfall.power(3, 0.3), stats.invgamma(3)),
        (tf.Shortfall(np.exp, 0.3), stats.t(5)),
        (tf.Shortfall.one_sided_exponential(1, 0.3), stats.laplace()),
        (tf.Entropic(1), stats.gamma(0.5)),
        (tf.Entropic(2), stats.genextreme(0, scale=0.5)),
        (tf.Entropic(1e-3), tf.Mixture({stats.norm(): 0.999, stats.t(300): 0.001})),
        (tf.EVaR(0.95), stats.lognorm(0.1)),
        (tf.EVaR(0.95), stats.weibull_min(0.9)),
        (tf.Volatility(), stats.t(2)),
        (tf.SemiDeviation(), stats.fisk(2)),
        (tf.WorstLoss(), stats.norm()),
    ],
)
def test_infinite_measures(measure, law):
    assert measure.of_distribution(law) == math.inf


@pytest.mark.parametrize("measure", OF_LAWS, ids=str)
def test_each_formula_agrees_with_the_measure_on_a_fine_sample(measure):
    first, second = stats.triang(0.2, -2, 5), stats.uniform(2, 2)
    losses = np.linspace(-2, 4, 60_001)[1:] - 0.5e-4
    density = 0.9 * first.pdf(losses) + 0.1 * second.pdf(losses)
    value = measure.of_distribution(tf.Mixture([first, second], [0.9, 0.1]))
    on_grid = measure.value(losses=losses, probabilities=density / density.sum())
    assert value == pytest.approx(on_grid, abs=1e-4)


class OwnCVaR(tf.RiskMeasure):
    def risk(self, losses, probabilities):
        return tf.CVaR(0.975).risk(losses, probabilities)


def test_a_users_measure_gets_a_grid_and_a_warning_if_it_does_not_settle():
    expected = CASES["student_4"]["expected"]["cvar"]
    assert OwnCVaR().of_distribution(stats.t(4)) == pytest.approx(expected, rel=1e-7)
    with pytest.warns(tf.TailfolioWarning, match="may be infinite"):
        OwnCVaR().of_distribution(stats.t(1))


def test_a_mixture_samples_from_its_cdf():
    inner = tf.Mixture([stats.norm(), stats.expon(scale=2)])
    law = tf.Mixture({inner: 0.8, stats.norm(5, 1): 0.2})
    assert repr(law) == "Mixture({norm(): 0.4, expon(scale=2): 0.4, norm(5, 1): 0.2})"
    assert stats.kstest(law.rvs(2000, seed=0), law.cdf).pvalue > 0.01
