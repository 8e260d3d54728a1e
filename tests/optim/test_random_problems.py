"""Seeded property tests. TAILFOLIO_SEEDS=start:stop runs other seeds, or more of them."""

import cvxpy as cp
import numpy as np
import pytest

import tailfolio as tf
from tests.support import plain
from tests.support.random_problems import Mandate, awkward_scenarios, random_mandate
from tests.support.solvers import seeds

pytestmark = pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")


@pytest.mark.parametrize("seed", seeds(120))
def test_fast_and_conic_routes_agree_on_degenerate_data(seed):
    rng = np.random.default_rng(seed)
    returns, p = awkward_scenarios(rng)
    measure, model = plain.TAIL_MEASURES[seed % len(plain.TAIL_MEASURES)]
    lower, upper = [(0, 1), (0, 0.6), (-0.5, 1.5)][rng.integers(3)]
    unit = 10.0 ** rng.choice([-8, -2, -2, 0, 7])
    scenarios = tf.Scenarios(unit * returns, p, kind="pnl")
    base = tf.Problem(scenarios).subject_to(tf.Bounds(lower, upper), budget=tf.Weight() == 1)
    weights = cp.Variable(returns.shape[1])
    risk, helpers = model(-returns[p > 0] @ weights, p[p > 0])
    mandate = [*helpers, cp.sum(weights) == 1, weights >= lower, weights <= upper]
    least = plain.optimum(cp.Minimize(risk), mandate)
    cap, mean = least + rng.choice([0.05, 0.5]), p @ returns @ weights
    cases = [
        (base.minimize(measure), least),
        (
            base.maximize(tf.Mean()).subject_to(measure <= unit * cap),
            plain.optimum(cp.Maximize(mean), [*mandate, risk <= cap]),
        ),
        (
            base.maximize(tf.Mean() - 0.1 * measure),
            plain.optimum(cp.Maximize(mean - 0.1 * risk), mandate),
        ),
    ]
    problem, expected = cases[rng.integers(3)]
    for route in ("auto", "conic"):
        allocation = tf.solve(problem, route=route)
        assert allocation.objective / unit == pytest.approx(expected, rel=2e-6, abs=1e-7)
        assert allocation.weights.sum() == pytest.approx(1, abs=1e-8)
        assert allocation.weights.between(lower, upper).all()


@pytest.mark.parametrize("seed", seeds(80))
def test_random_mandates(seed):
    check_mandate(random_mandate(seed))


def percent_mandate(returns, bounds):
    """The four assets in percent with no objective yet, their losses and the probabilities."""
    percent, weights = 100 * returns.to_numpy(), cp.Variable(4)
    mandate = Mandate(tf.Scenarios(percent, kind="pnl"), np.full(4, 0.25), weights, bounds)
    return mandate, -percent @ weights, np.full(len(percent), 1 / len(percent))


@pytest.mark.parametrize("rows", [25, 60])
def test_a_clash_is_tested_on_a_model_with_no_bounds_or_curvature(returns, rows):
    """On so few scenarios EVaR is the worst loss, and the diagnosis sets the bounds aside."""
    mandate, losses, p = percent_mandate(returns[:rows], (0.0, 0.3))
    mandate.objective = "maximize", tf.Mean(), -p @ losses, []
    risk, helpers = plain.evar(0.99)(losses, p)
    free = plain.optimum(cp.Minimize(cp.max(losses)), [cp.sum(mandate.weights) == 1])
    mandate.limits["tail"] = tf.EVaR(0.99), risk, helpers, "<=", 1.01 * free
    assert np.isinf(mandate.optimum())
    check_mandate(mandate)


@pytest.mark.parametrize("cap", [0.3, 0.35, 0.4, 0.45])
def test_a_weight_that_cuts_leave_just_short_of_its_cap_has_its_price(returns, cap):
    """Beside a screened limit, entropic risk is cut, and its best point is not a vertex."""
    mandate, losses, p = percent_mandate(returns, (-0.3, cap))
    risk, _ = plain.entropic(2)(losses, p)
    mandate.objective = "minimize", tf.Entropic(2) - 3 * tf.Mean(), risk + 3 * p @ losses, []
    mandate.limits["worst"] = tf.WorstLoss(), cp.max(losses), [], "<=", 4.5
    assert np.isfinite(mandate.optimum())
    check_mandate(mandate)


def check_mandate(mandate):
    expected = mandate.optimum()
    if np.isfinite(expected):
        allocation = tf.solve(mandate.problem())
        assert allocation.objective == pytest.approx(expected, rel=2e-6, abs=1e-7)
        # The full model may be the first choice, but never a fallback.
        assert not allocation.route.startswith("conic") or len(allocation.attempts) == 1
        check_shadow_prices(mandate, allocation, expected)
    else:
        with pytest.raises(tf.InfeasibleError) as raised:
            tf.solve(mandate.problem())
        check_diagnosis(mandate, raised.value)


def check_shadow_prices(mandate, allocation, optimum):
    table, nudge = allocation.constraints, 1e-3
    for name in ["budget", *mandate.limits]:
        limit, price = table.loc[name, ["limit", "shadow_price"]]
        up = (mandate.optimum(**{name: limit + nudge}) - optimum) / nudge
        down = (optimum - mandate.optimum(**{name: limit - nudge})) / nudge
        assert min(up, down) - 2e-4 <= price <= max(up, down) + 2e-4, name
    lower, upper = mandate.bounds
    at_cap = table.index.str.startswith("bounds[") & (table["limit"] == upper)
    up = (mandate.optimum(bounds=(lower, upper + nudge)) - optimum) / nudge
    down = (optimum - mandate.optimum(bounds=(lower, upper - nudge))) / nudge
    price = table.loc[at_cap, "shadow_price"].sum()
    assert min(up, down) - 2e-4 <= price <= max(up, down) + 2e-4


def check_diagnosis(mandate, error):
    assert not mandate.is_feasible(error.conflict)
    for name in error.conflict:
        rest = set(error.conflict) - {name}
        assert not rest or mandate.is_feasible(rest), name
    for name, limit in error.remedies.items():
        if name == "bounds":
            lower, upper = mandate.bounds
            if not isinstance(limit, tuple):
                limit = (lower, limit) if limit > upper else (limit, upper)
            assert tf.solve(mandate.problem().subject_to(tf.Bounds(*limit))).feasible
            continue
        assert tf.solve(mandate.problem(**{name: limit})).feasible, name
        stated = 1 if name == "budget" else mandate.limits[name][-1]
        short = limit - 1e-3 * np.sign(limit - stated)
        assert not mandate.is_feasible(None, **{name: short}), name


@pytest.mark.parametrize("seed", seeds(12))
def test_assets_left_out_of_the_first_model_are_brought_in(seed):
    """The assets that look safest beside an even book need not be those that the mandate wants."""
    rng = np.random.default_rng(seed)
    count, cap = int(rng.integers(60, 130)), rng.choice([0.02, 0.1, 1.0])
    betas = rng.normal(rng.choice([0, 1]), 0.7, count)
    returns = rng.standard_t(4, (150, count)) + np.outer(rng.standard_t(4, 150), betas)
    p = rng.dirichlet(np.full(150, 5.0))
    wildest = np.argsort(betas)[-25:].tolist()
    floor, tilt = rng.choice([0, 0.4]), rng.choice([0, 5])
    measures = plain.TAIL_MEASURES + plain.OTHER_MEASURES
    measure, model = measures[seed % len(measures)]
    weights = cp.Variable(count)
    risk, helpers = model(-returns @ weights, p)
    rules = [cp.sum(weights) == 1, weights >= 0, weights <= cap, cp.sum(weights[wildest]) >= floor]
    least = plain.optimum(cp.Minimize(risk - tilt * p @ returns @ weights), helpers + rules)
    problem = tf.Problem(tf.Scenarios(returns, p, "pnl")).minimize(measure - tilt * tf.Mean())
    limits = tf.Bounds(0, cap), tf.Weight() == 1, tf.Weight(wildest) >= floor
    allocation = tf.solve(problem.subject_to(*limits))
    assert allocation.objective == pytest.approx(least, rel=2e-6, abs=1e-7)
    assert not allocation.route.startswith("conic")
