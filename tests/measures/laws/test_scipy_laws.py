"""SciPy's laws under each measure, against plain quadrature or summation.

A few run by default. With TAILFOLIO_EVERY_LAW=1, all that SciPy lists with example shapes do.
"""

import math
import os

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from scipy.stats._distr_params import distcont, distdiscrete

import tailfolio as tf

pytest.importorskip("scipy", "1.16")

EVERY = os.environ.get("TAILFOLIO_EVERY_LAW") == "1"
# SciPy's own curves are no reference for these: they are wrong in the tails, or take minutes.
UNFIT = {
    "tukeylambda",
    "vonmises",
    "levy_stable",
    "kstwo",
    "studentized_range",
    "ksone",
    "pearson3",
}
# Nor for these pairs, where the weight lies beyond what plain quadrature reaches.
OUT_OF_REACH = {("fatiguelife", tf.EVaR), ("norminvgauss", tf.EVaR), ("levy_l", tf.Spectral)}
# With a variance, but a tail too heavy for the exponential moments that are asked for.
HEAVY = {"betaprime", "burr", "burr12", "f", "fatiguelife", "fisk", "genextreme", "gengamma"}
HEAVY |= {"genpareto", "gibrat", "halfgennorm", "invgamma", "invweibull", "jf_skew_t", "johnsonsu"}
HEAVY |= {"loglaplace", "lognorm", "mielke", "ncf", "nct", "pareto", "powerlognorm", "t"}
HEAVY |= {"rel_breitwigner"}
QUICK = {"arcsine", "fisk", "johnsonsu", "ncf", "skewnorm", "wald", "binom", "dlaplace", "zipf"}
CONTINUOUS = [law for law in distcont if law[0] in QUICK or (EVERY and law[0] not in UNFIT)]
DISCRETE = [law for law in distdiscrete if law[0] in QUICK or (EVERY and isinstance(law[0], str))]


def quadrature(law):
    """`E[function(loss); lower < loss < upper]`, between knots at the law's quantiles."""
    low, high = law.support()
    knots = law.ppf([1e-4, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.9999])

    def expect(function, lower=-np.inf, upper=np.inf):
        def weighted(losses):
            density = law.pdf(losses)
            return np.where((density > 0) & (density < np.inf), function(losses) * density, 0)

        edges = np.unique(np.clip([low, *knots, high], max(lower, low), min(upper, high)))
        edges = edges[np.append(True, np.diff(edges) > 1e-12)]
        cells = integrate.tanhsinh(weighted, edges[:-1], edges[1:], rtol=1e-10, maxlevel=7)
        return cells.integral.sum()

    return expect


def references(law, spread):
    """By measure: the order of the moment that it needs, and the right value given ours."""
    expect, var = quadrature(law), law.ppf(0.99)
    mean, rate, threshold = expect(lambda x: x), 0.25 / spread, spread**2 / 10

    def entropic(rate, near):
        return near + np.log(expect(lambda x: np.exp(np.minimum(rate * (x - near), 700)))) / rate

    def evar(near):
        def bound(log_rate):
            return entropic(np.exp(log_rate), near) - np.log(0.05) / np.exp(log_rate)

        rates = np.linspace(-4, 6, 11) - np.log(spread)
        best = min(rates, key=bound)
        return optimize.minimize_scalar(bound, bounds=(best - 1, best + 1)).fun

    # The expectile and the shortfall are checked by the equations that they solve.
    return {
        tf.VaR(0.99): (0, lambda v: v + spread * (expect(np.ones_like, v) - 0.01)),
        tf.RangeVaR(0.9, 0.99): (0, lambda v: expect(lambda x: x, law.ppf(0.9), var) / 0.09),
        tf.CVaR(0.99): (1, lambda v: var + 100 * expect(lambda x: x - var, var)),
        tf.MeanAbsoluteDeviation(): (1, lambda v: 2 * expect(lambda x: x - mean, mean)),
        tf.Expectile(0.9): (1, lambda v: mean + 8 * expect(lambda x: x - v, v)),
        tf.Spectral.power(2): (1, lambda v: expect(lambda x: 2 * x * law.cdf(x))),
        tf.Variance(): (2, lambda v: expect(lambda x: (x - mean) ** 2)),
        tf.SemiDeviation(): (2, lambda v: expect(lambda x: (x - mean) ** 2, mean) ** 0.5),
        tf.Shortfall.power(2, threshold): (
            2,
            lambda v: v + (expect(lambda x: (x - v) ** 2, v) - threshold) / spread,
        ),
        tf.Entropic(rate): (math.inf, lambda v: entropic(rate, v)),
        tf.EVaR(0.95): (math.inf, evar),
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "shapes"), CONTINUOUS, ids=[name for name, _ in CONTINUOUS])
def test_continuous_laws(name, shapes):
    law = getattr(stats, name)(*shapes, loc=0.3, scale=2)
    spread = law.ppf(0.75) - law.ppf(0.25)
    finite = {0: True, 1: np.isfinite(law.mean()), 2: np.isfinite(law.var())}
    finite[math.inf] = finite[2] and name not in HEAVY
    for measure, (order, right) in references(law, spread).items():
        value = measure.of_distribution(law)
        if math.isinf(value):
            assert not finite[order], measure
        elif (name, type(measure)) not in OUT_OF_REACH:
            assert value == pytest.approx(right(value), rel=1e-6, abs=1e-6 * spread), measure


@pytest.mark.filterwarnings("ignore:.*may be infinite")
@pytest.mark.parametrize(("name", "shapes"), DISCRETE, ids=[name for name, _ in DISCRETE])
def test_discrete_laws_off_the_whole_numbers(name, shapes):
    family, steps = getattr(stats, name), np.arange(-2000, 20_000)
    masses, losses = family(*shapes).pmf(steps), steps + 0.3
    mean, var = masses @ losses, losses[np.argmax(np.cumsum(masses) >= 0.99)]
    expected = {
        tf.VaR(0.99): var,
        tf.CVaR(0.99): var + 100 * masses @ np.maximum(losses - var, 0),
        tf.Variance(): masses @ (losses - mean) ** 2,
        tf.MeanAbsoluteDeviation(): masses @ np.abs(losses - mean),
    }
    found = {measure: measure.of_distribution(family(*shapes, loc=0.3)) for measure in expected}
    assert found == pytest.approx(expected, rel=1e-7)


def tukey_cvar(shape):
    """The mean of the quantile function over the worst 1%."""
    return ((1 - 0.99 ** (shape + 1)) - 0.01 ** (shape + 1)) / (shape * (shape + 1)) / 0.01


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("measure", "law", "expected"),
    [
        (tf.CVaR(0.99), stats.binom(20, 0.1, loc=0.3), 6.58695),
        (tf.CVaR(0.99), stats.tukeylambda(-0.2), 10.69427),
        (tf.CVaR(0.99), stats.tukeylambda(-0.9, 1, 2), 1 + 2 * tukey_cvar(-0.9)),
        (tf.CVaR(0.99), stats.tukeylambda(0.14), tukey_cvar(0.14)),
        (tf.CVaR(0.99), stats.tukeylambda(3.13), tukey_cvar(3.13)),
        (tf.Variance(), stats.tukeylambda(-0.2), stats.tukeylambda(-0.2).var()),
        (tf.Variance(), stats.tukeylambda(-0.5), math.inf),
        (tf.Entropic(0.5), stats.tukeylambda(0), 2 * math.log(math.pi / 2)),
        (tf.Variance(), stats.vonmises(1e-9), math.pi**2 / 3),
        (tf.WorstLoss(), stats.pearson3(-2), 1),
        (tf.WorstLoss(), stats.binom(2000, 0.1, loc=0.5), 2000.5),
        (tf.WorstLoss(), stats.binom(20, 0), 0),
        (tf.WorstLoss(), stats.poisson(3), math.inf),
        (tf.WorstLoss(), stats.poisson(0), 0),
        (tf.WorstLoss(), stats.rv_discrete(values=([0.5, 2.5, 3], [0.5, 0.5, 0])), 2.5),
        (tf.Variance(), stats.pearson3(-3, scale=2), 4),
        (tf.Variance(), stats.levy_stable(2, 0), 2),
        (tf.Variance(), stats.nct(2.5, 1), stats.nct(2.5, 1).var()),
        (tf.Variance(), stats.ncf(5, 5, 1), stats.ncf(5, 5, 1).var()),
        (tf.Variance(), stats.jf_skew_t(1.1, 1.1), 11),
        (tf.EVaR(0.95), stats.jf_skew_t(0.8, 0.8), math.inf),
        (tf.Spectral.tail_power(0.8), stats.fisk(1.5), 0.8 * special.beta(2 / 15, 5 / 3)),
        (tf.Spectral.power(2), stats.fisk(1.5), 2 * special.beta(8 / 3, 1 / 3)),
    ],
)
def test_laws_whose_curves_fail_in_scipy(measure, law, expected):
    assert measure.of_distribution(law) == pytest.approx(expected, rel=1e-6)


@pytest.mark.filterwarnings("ignore:A rough function")
def test_evar_whose_best_rate_is_nearly_the_last_finite_one():
    rates = np.linspace(1e-3, 1, 200_000, endpoint=False)
    root = np.sqrt(1 - rates)
    fatigue = (1 - root) / 29**2 + np.log((1 + 1 / root) / 2)
    inverse_gaussian = math.sqrt(1.25**2 - 0.5**2) - np.sqrt(1.25**2 - (0.5 + 0.75 * rates) ** 2)
    for law, last_rate, log_moments in [
        (stats.fatiguelife(29), 0.5 / 29**2, fatigue),
        (stats.norminvgauss(1.25, 0.5), 0.75, inverse_gaussian),
    ]:
        least = np.min((log_moments - math.log(0.05)) / (rates * last_rate))
        assert tf.EVaR(0.95).of_distribution(law) == pytest.approx(least, rel=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_a_density_that_cannot_be_trusted_is_refused():
    for law in (stats.levy_stable(1.8, 0), stats.make_distribution(stats.tukeylambda)(lam=-0.2)):
        with pytest.raises(tf.InputError, match="not accurate enough"):
            tf.CVaR(0.99).of_distribution(law)


def variables():
    """Random variables, each beside the same law in the frozen style."""
    normal, student = stats.Normal(mu=1, sigma=2), stats.make_distribution(stats.t)(df=4)
    return [
        (stats.Normal(), stats.norm()),
        (normal, stats.norm(1, 2)),
        (stats.Uniform(a=1, b=3), stats.uniform(1, 2)),
        (0.01 * student + 0.5, stats.t(4, 0.5, 0.01)),
        (-stats.make_distribution(stats.gumbel_l)(), stats.gumbel_r()),
        (stats.exp(stats.Normal()), stats.lognorm(1)),
        (stats.truncate(stats.Normal(), -1, 2), stats.truncnorm(-1, 2)),
        (stats.Binomial(n=20, p=0.1), stats.binom(20, 0.1)),
        (
            stats.Mixture([normal, student], weights=[0.3, 0.7]),
            tf.Mixture({stats.norm(1, 2): 0.3, stats.t(4): 0.7}),
        ),
        (tf.Mixture([normal, stats.t(4)]), tf.Mixture([stats.norm(1, 2), stats.t(4)])),
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "measure", [tf.CVaR(0.99), tf.EVaR(0.95), tf.Volatility(), tf.Spectral.power(2)], ids=str
)
def test_random_variables_give_the_figures_of_frozen_laws(measure):
    for variable, frozen in variables():
        expected = measure.of_distribution(frozen)
        assert measure.of_distribution(variable) == pytest.approx(expected, rel=1e-7), variable


def test_random_variables_are_taken_wherever_a_law_is():
    normal = stats.Normal(mu=1, sigma=2)
    measure = tf.Shortfall.power(2, 1).calibrated(0.95, normal)
    assert measure.of_distribution(normal) == pytest.approx(1 + 2 * special.ndtri(0.95))
    assert tf.Mixture([normal]).rvs(4000, seed=0).std() == pytest.approx(2, rel=0.05)
    experiment = tf.contamination_experiment(tf.VaR(0.9), normal, draws=20, seed=0)
    assert experiment.table.index[0] == pytest.approx(1 + 10 * 2, rel=0.05)


def test_bad_random_variables_are_refused():
    for law, message in [
        (stats.Normal, "needs its parameters"),
        (stats.Normal(mu=0, sigma=-1), "not one valid law"),
        (stats.Normal(mu=[0, 1], sigma=1), "not one valid law"),
    ]:
        with pytest.raises(tf.InputError, match=message):
            tf.CVaR(0.9).of_distribution(law)
    with pytest.raises(tf.InputError, match="is discrete"):
        tf.Mixture([stats.Binomial(n=2, p=0.5)])
