import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import tailfolio as tf
from tailfolio import View

RANDOM = np.random.default_rng(0)
RETURNS = pd.DataFrame(RANDOM.standard_t(5, (300, 3)) @ (np.eye(3) + 0.3) / 150, columns=[*"ABC"])
PRIOR = RANDOM.dirichlet(np.full(300, 5))
MARKET = tf.Scenarios(RETURNS, PRIOR)
A, B, C = RETURNS.to_numpy().T
CRASH = RETURNS["A"] < -0.015


def plain_model(constraints):
    new = cp.Variable(300)
    objective = cp.Minimize(cp.sum(cp.rel_entr(new, PRIOR)))
    cp.Problem(objective, [cp.sum(new) == 1, *constraints(new)]).solve(cp.CLARABEL)
    return new.value


def plain_cvar_at_least(new, losses, confidence, limit):
    beyond = np.maximum(losses - losses[:, None], 0)
    return 100 * (losses + beyond @ new / (1 - confidence)) >= 100 * limit


@pytest.mark.parametrize(
    ("views", "constraints"),
    [
        (
            [View.mean("A") == -0.002, View.mean({"C": 0.5, "B": 0.5}) >= 0, View.mean("B") <= 1],
            lambda q: [100 * A @ q == -0.2, 100 * (B + C) @ q >= 0],
        ),
        (
            {
                "crash": View.probability(CRASH).between(0.2, 0.3),
                "rank": View.mean("A") >= View.mean("B"),
            },
            lambda q: [CRASH.to_numpy(float) @ q >= 0.2, 100 * (A - B) @ q >= 0],
        ),
        (
            View.volatility("A") >= 0.016,
            lambda q: [(100 * A) ** 2 @ q - cp.square(100 * A @ q) >= 1.6**2],
        ),
        (
            View.cvar([0.5, 0.5, 0], 0.9) == 0.028,
            lambda q: [plain_cvar_at_least(q, -(A + B) / 2, 0.9, 0.028)],
        ),
    ],
)
def test_matches_a_plain_cvxpy_model(views, constraints):
    found = tf.reweight(MARKET, views).probabilities
    assert found == pytest.approx(plain_model(constraints), rel=2e-3)
    assert np.abs(found - PRIOR).sum() > 0.05


def test_a_correlation_view_matches_a_general_optimiser():
    first, second = 100 * A[:40], 100 * B[:40]

    def correlation(new):
        covariance = np.cov(first, second, aweights=new, ddof=0)
        return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])

    best = optimize.minimize(
        lambda logs: special.rel_entr(special.softmax(logs), 1 / 40).sum(),
        np.zeros(40),
        constraints={"type": "eq", "fun": lambda logs: correlation(special.softmax(logs)) - 0.8},
        tol=1e-12,
    )
    found = tf.reweight(RETURNS[:40], View.correlation("A", "B") == 0.8).probabilities
    assert correlation(found) == pytest.approx(0.8, abs=1e-8)
    assert found == pytest.approx(special.softmax(best.x), rel=1e-3)


@pytest.mark.parametrize("chance", [0, 1e-6, 0.2])
def test_a_probability_view_scales_the_event_and_the_rest(chance):
    before = PRIOR[CRASH].sum()
    expected = PRIOR * np.where(CRASH, chance / before, (1 - chance) / (1 - before))
    result = tf.reweight(MARKET, View.probability(CRASH[::-1]) == chance)
    assert result.probabilities == pytest.approx(expected, rel=1e-6, abs=0)
    assert np.shares_memory(result.values, MARKET.values)


def test_a_normal_law_shifts_as_theory_says_on_100_000_scenarios():
    normal = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 100_000)
    views = [View.mean(0) == 0.4, View.volatility(0) == 0.8]
    result = tf.reweight(tf.Scenarios(normal, kind="pnl"), views)
    assert View.mean(1).value(result) == pytest.approx(0.2, abs=0.01)
    assert View.volatility(1).value(result) == pytest.approx(np.sqrt(0.75 + 0.16), abs=0.01)


@pytest.mark.parametrize("limit", [0.01, 0.028])
def test_tail_views_hold_under_the_measures_themselves(limit):
    def risk(measure, view):
        return measure.value(returns=A, probabilities=tf.reweight(MARKET, view).probabilities)

    assert risk(tf.CVaR(0.95), View.cvar("A") == limit) == pytest.approx(limit, rel=1e-7)
    assert risk(tf.VaR(0.95), View.var("A") >= limit) >= limit
    assert risk(tf.VaR(0.95), View.var("A") <= limit) <= limit
    loss = -A[np.abs(A + limit).argmin()]
    assert risk(tf.VaR(0.95), View.var("A") == loss * 1.0001) == loss


def test_a_var_far_from_every_loss_is_pointed_out():
    with pytest.warns(tf.TailfolioWarning, match="nearest to 0.13 is 0.1"):
        tf.reweight([[-0.2], [-0.1], [0.1]], View.var(0, 0.6) == 0.13)


@pytest.mark.parametrize("seed", range(30))
def test_views_that_some_probabilities_meet_are_met_no_further_away(seed):
    random = np.random.default_rng(seed)
    unit = random.choice([1e-4, 1, 1e7])
    known = PRIOR * np.exp(np.tanh(50 * RETURNS.to_numpy()) @ random.normal(size=3))
    known /= known.sum()
    prior, truth = (tf.Scenarios(RETURNS * unit, p, "pnl") for p in (PRIOR, known))
    figures = [
        View.mean("A"),
        View.volatility("A"),
        View.correlation("B", "C"),
        View.cvar("A", 0.9),
    ]
    figures += [View.var("B", 0.9), View.probability(CRASH), View.mean("A")]
    views = []
    for position in random.choice(len(figures), 4, replace=False):
        figure = figures[position]
        value = figure.value(truth)
        around = figure.between(value - 0.05 * abs(value), value + 0.05 * abs(value))
        views.append(
            [figure == value, figure <= value, figure >= value, around][random.integers(4)]
        )
    result = tf.reweight(prior, views)
    for view in views:
        value = view.statistic.value(result)
        assert value == pytest.approx(np.clip(value, view.lower, view.upper), rel=1e-6)
    distance = special.rel_entr(result.probabilities, PRIOR).sum()
    assert distance <= special.rel_entr(known, PRIOR).sum()


def test_views_that_already_hold_change_nothing():
    for views in ([], View.mean("A") <= 0.5):
        assert np.array_equal(tf.reweight(MARKET, views).probabilities, MARKET.probabilities)


def test_an_impossible_scenario_stays_impossible():
    history = tf.Scenarios([[-0.5], [-0.1], [0.1]], [0, 0.5, 0.5])
    assert tf.reweight(history, View.mean(0) == -0.05).probabilities == pytest.approx(
        [0, 0.75, 0.25]
    )
    with pytest.raises(tf.InputError, match=r"cannot leave -0\.1 to 0\.1"):
        tf.reweight(history, View.mean(0) == -0.2)


def test_only_the_views_that_clash_are_named():
    views = {
        "calm": View.volatility("C") <= 0.009,
        "a up": View.mean("A") >= 0.001,
        "b up": View.mean("B") >= 0.001,
        "crash": View.probability(CRASH) == 0.1,
        "both down": View.mean({"A": 1, "B": 1}) <= 0.00199,
    }
    with pytest.raises(tf.InputError, match="clash") as error:
        tf.reweight(MARKET, views)
    assert [name for name in views if repr(name) in str(error.value)] == [
        "a up",
        "b up",
        "both down",
    ]


def test_a_collapse_of_the_effective_size_is_pointed_out():
    with pytest.warns(tf.TailfolioWarning, match="effective size"):
        tf.reweight(MARKET, View.mean("A") == 0.8 * A.min())


def test_views_are_picklable_snapshots_that_take_numpy_numbers():
    weights = {"A": 1.0}
    view = np.float64(-0.001) >= View.mean(weights)
    weights["A"] = 5.0
    result = tf.reweight(MARKET, pickle.loads(pickle.dumps(view)))
    assert result.probabilities @ A == pytest.approx(-0.001)


@pytest.mark.parametrize(
    ("views", "message"),
    [
        (lambda: 0 <= View.mean("A") <= 1, "between"),
        (lambda: View.mean("A") < 0, "takes <="),
        (lambda: View.mean("A"), "not yet a view"),
        (lambda: [True], "Expected a view"),
        (lambda: View.mean("a") <= 0, "Did you mean 'A'"),
        (lambda: View.mean("A") <= np.nan, "finite"),
        (lambda: View.mean("A").between(1, 0), "backwards"),
        (lambda: View.volatility("A") <= View.volatility("B"), "Only two means"),
        (lambda: View.probability(CRASH) == 10, "from 0 to 1"),
        (lambda: View.probability(RETURNS["A"]) == 0.1, "true or false"),
        (lambda: View.probability([True, False]) == 0.1, "300 scenarios"),
        (lambda: View.probability(RETURNS["A"] < -1) == 0.1, "cannot leave 0 to 0"),
        (lambda: View.correlation("A", {"B": 0}) == 0.1, "never changes"),
        (lambda: View.cvar("A", 0.05) <= 0.1, "Did you mean 0.95"),
        (lambda: View.var("A") == 0.5, "cannot leave"),
    ],
)
def test_bad_input(views, message):
    with pytest.raises(tf.InputError, match=message):
        tf.reweight(MARKET, views())


def test_a_view_takes_its_asset_by_keyword():
    returns = np.array([[0.01], [-0.03]])
    views = (tf.View.mean, tf.View.volatility, tf.View.var, tf.View.cvar)
    figures = [view(asset=0).value(returns) for view in views]
    assert figures == pytest.approx([-0.01, 0.02, 0.03, 0.03])
