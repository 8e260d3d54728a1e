"""Optima under partial moments, mean drawdowns, Gini and growth, against plain cvxpy models."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf

RANDOM = np.random.default_rng(16)
COUNT, WIDTH = 80, 6
RETURNS = RANDOM.standard_t(4, (COUNT, WIDTH)) * np.linspace(0.01, 0.02, WIDTH) + 0.002
EVEN, UNEVEN = np.full(COUNT, 1 / COUNT), RANDOM.dirichlet(np.full(COUNT, 4.0))


def drawdowns(returns):
    wealth = cp.cumsum(returns)
    return cp.pos(cp.cummax(wealth)) - wealth


def gini(returns, chances):
    first, second = np.triu_indices(COUNT, 1)
    return 2 * (chances[first] * chances[second]) @ cp.abs(returns[first] - returns[second])


def moment(order, threshold):
    return lambda r, p: cp.norm(cp.multiply(p ** (1 / order), cp.pos(threshold - r)), order)


PLAIN = {
    tf.LowerPartialMoment(): moment(1, 0),
    tf.LowerPartialMoment(1, 0.004): moment(1, 0.004),
    tf.LowerPartialMoment(1.5): moment(1.5, 0),
    tf.LowerPartialMoment(2, -0.003): moment(2, -0.003),
    tf.LowerPartialMoment(3): moment(3, 0),
    tf.AverageDrawdown(): lambda r, p: p @ drawdowns(r),
    tf.Ulcer(): lambda r, p: cp.norm(cp.pos(drawdowns(r))) / COUNT**0.5,
    tf.Gini(): gini,
    -tf.Growth(): lambda r, p: -p @ cp.log(1 + r),
}
PATHS = (tf.AverageDrawdown(), tf.Ulcer())


def least(objective, floor, *limits):
    """Functions of the weights are scaled up for the solver."""
    weights = cp.Variable(WIDTH)
    rules = [cp.sum(weights) == 1, weights >= floor, *(limit(weights) for limit in limits)]
    return cp.Problem(cp.Minimize(100 * objective(weights)), rules).solve("CLARABEL") / 100


@pytest.mark.parametrize("floor", [0, -0.5])
@pytest.mark.parametrize("term", PLAIN, ids=str)
def test_the_least_is_that_of_the_plain_model(term, floor):
    chances = EVEN if term in PATHS or not floor else UNEVEN
    problem = tf.Problem(tf.Scenarios(RETURNS, chances)).subject_to(tf.Bounds(floor, None))
    result = tf.solve(problem.minimize(term))
    expected = least(lambda w: PLAIN[term](RETURNS @ w, chances), floor)
    assert result.objective == pytest.approx(expected, rel=3e-6)
    assert result.certificate == "bound"
    measure = term.summands()[0][1]
    parts = result.attribution(measure)
    assert parts.contributions.sum() + parts.risk_of_zero == pytest.approx(result.evaluate(measure))


@pytest.mark.parametrize("term", PLAIN, ids=str)
def test_as_a_limit(term):
    """The cap is halfway from the least risk to that of the first asset, which is wanted."""
    problem = tf.Problem(RETURNS).maximize(tf.Weight(0))
    ends = tf.solve(problem.minimize(term)).objective, tf.solve(problem).evaluate(term)
    cap = np.mean(ends)
    result = tf.solve(problem.subject_to(cap=term <= cap))
    expected = least(
        lambda w: -w[0], 0, lambda w: PLAIN[term](RETURNS @ w, EVEN) / abs(cap) <= np.sign(cap)
    )
    assert result.objective == pytest.approx(-expected, rel=1e-5)
    assert result.constraints.loc["cap", "shadow_price"] > 0


@pytest.mark.parametrize("threshold", [0, 0.001])
@pytest.mark.parametrize("order", [1, 2])
def test_best_omega_and_sortino(order, threshold):
    scaled = cp.Variable(WIDTH, nonneg=True)  # Charnes and Cooper's change of variables.
    excess = (RETURNS - threshold) @ scaled
    plain = cp.Problem(cp.Maximize(UNEVEN @ excess), [moment(order, 0)(excess, UNEVEN) <= 1])
    ratio = (tf.Mean() - threshold) / tf.LowerPartialMoment(order, threshold)
    result = tf.solve(tf.Problem(tf.Scenarios(RETURNS, UNEVEN)).maximize(ratio))
    assert result.objective == pytest.approx(plain.solve("CLARABEL"), rel=1e-5)


def test_gini_is_the_mean_difference_of_the_pairs():
    losses = RETURNS[:, 0].round(2)
    pairs = UNEVEN @ np.abs(losses[:, None] - losses) @ UNEVEN
    assert tf.Gini().value(losses=losses, probabilities=UNEVEN) == pytest.approx(pairs, rel=1e-12)


@pytest.mark.parametrize(
    ("measure", "law", "expected"),
    [
        (tf.Gini(), stats.norm(3, 2), 4 / np.pi**0.5),
        (tf.Gini(), stats.expon(scale=2), 2),
        (tf.LowerPartialMoment(2), stats.norm(0, 2), 2**0.5),
        (tf.LowerPartialMoment(1, -1), stats.expon(), np.exp(-1)),
        (tf.LowerPartialMoment(3), stats.t(3), np.inf),
        (tf.Growth(), stats.uniform(0, 1), -1),
        (tf.Growth(), stats.norm(0, 0.01), -np.inf),
    ],
)
def test_of_a_law(measure, law, expected):
    assert measure.of_distribution(law) == pytest.approx(expected, rel=1e-6)


def test_an_order_below_one_is_refused():
    with pytest.raises(tf.InputError, match="order of LowerPartialMoment"):
        tf.LowerPartialMoment(0.5)


def bet(chance):
    """Even money on a coin, or cash."""
    table = pd.DataFrame({"bet": [1.0, -1.0], "cash": 0.0}, ["heads", "tails"])
    scenarios = tf.Scenarios(table, [chance, 1 - chance])
    return tf.Problem(scenarios).maximize(tf.Growth())


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
class TestGrowth:
    @pytest.mark.parametrize("bounds", [(0, 1), (-20, 20), (None, None)])
    @pytest.mark.parametrize("chance", [0.6, 0.99, 0.9999])
    def test_kellys_fraction_is_the_edge(self, chance, bounds):
        result = tf.solve(bet(chance).subject_to(tf.Bounds(*bounds)))
        best = np.log(2) - stats.entropy([chance, 1 - chance])
        assert result.objective == pytest.approx(best, rel=1e-6)
        assert result.weights["bet"] == pytest.approx(2 * chance - 1, abs=1e-3)

    def test_ruin_is_minus_infinity(self):
        assert tf.evaluate(bet(0.6), {"bet": 1}).objective == -np.inf
        assert tf.Growth().value(returns=[0.1, -1.5]) == -np.inf
        assert tf.Growth().value(returns=[0.0, -1.5], probabilities=[1, 0]) == 0

    def test_forced_ruin_is_named(self):
        forced = bet(0.6).subject_to(tf.Bounds(-5, 5), stake=tf.Weight("bet") >= 1.25)
        with pytest.raises(tf.InfeasibleError, match=r"safest loses 125.0% .* scenario tails"):
            tf.solve(forced)

    def test_a_floor_keeps_wealth_positive(self):
        result = tf.solve(bet(0.6).maximize(tf.Mean()).subject_to(tf.Growth() >= -0.5))
        stake = result.weights["bet"]
        assert 0.6 * np.log(1 + stake) + 0.4 * np.log(1 - stake) == pytest.approx(-0.5, abs=1e-5)

    def test_a_floor_that_is_too_high_gives_the_most(self):
        with pytest.raises(tf.InfeasibleError, match=r"to 0\.02013"):
            tf.solve(bet(0.6).maximize(tf.Mean()).subject_to(tf.Growth() >= 0.1))

    def test_wrong_uses(self):
        with pytest.raises(tf.InputError, match="can only be maximised"):
            bet(0.6).minimize(tf.Growth())
        with pytest.raises(tf.InputError, match="profits per unit"):
            tf.solve(tf.Problem(tf.Scenarios(RETURNS, kind="pnl")).maximize(tf.Growth()))


@pytest.mark.parametrize("measure", [*PATHS, tf.Gini()], ids=str)
def test_the_interior_point_takes_drawdowns_and_a_weighted_gini(measure):
    chances = EVEN if measure in PATHS else UNEVEN
    problem = tf.Problem(tf.Scenarios(RETURNS, chances)).subject_to(tf.Bounds(-0.5, None))
    result = tf.solve(problem.minimize(measure), route="interior")
    expected = least(lambda w: PLAIN[measure](RETURNS @ w, chances), -0.5)
    assert result.objective == pytest.approx(expected, rel=3e-6)
    capped = problem.maximize(tf.Weight(0)).subject_to(measure <= 1.2 * expected)
    most = -least(
        lambda w: -w[0], -0.5, lambda w: PLAIN[measure](RETURNS @ w, chances) / expected <= 1.2
    )
    assert tf.solve(capped, route="interior").objective == pytest.approx(most, rel=1e-5)
