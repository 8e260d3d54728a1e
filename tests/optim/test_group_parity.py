"""Risk budgets by group."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

RANDOM = np.random.default_rng(8)
COMMON = RANDOM.standard_t(4, (200, 1)) * 0.01 * np.array([1, 1, 3, 0.2, 0.4, 0.8])
TABLE = pd.DataFrame(COMMON + RANDOM.standard_t(4, (200, 6)) * 0.005, columns=list("ABCDEF"))
GROUPS = dict(zip("ABCDEF", ["stocks"] * 3 + ["bonds"] * 2 + ["gold"], strict=True))
BUDGETS = {"gold": 0.2, "stocks": 0.5, "bonds": 0.3}
BASE = tf.Problem(TABLE)
PLAIN = {
    tf.Volatility(): lambda losses: cp.norm(losses - cp.sum(losses) / 200) / 200**0.5,
    tf.CVaR(0.9): lambda losses: cp.sum_largest(losses, 20) / 20,
    tf.LowerPartialMoment(2): lambda losses: cp.norm(cp.pos(losses)) / 200**0.5,
}


@pytest.mark.parametrize("route", ["auto", "interior", "conic"])
@pytest.mark.parametrize("measure", PLAIN, ids=str)
def test_the_weights_are_the_plain_models_and_the_shares_the_budgets(measure, route):
    w = cp.Variable(6, nonneg=True)
    totals = cp.hstack([cp.sum(w[:3]), cp.sum(w[3:5]), w[5]])
    risk = PLAIN[measure](-100 * TABLE.to_numpy() @ w)
    cp.Problem(cp.Minimize(risk - np.array([0.5, 0.3, 0.2]) @ cp.log(totals))).solve("CLARABEL")
    result = tf.solve(BASE.risk_parity(measure, BUDGETS, GROUPS), route=route)
    np.testing.assert_allclose(result.weights, w.value / w.value.sum(), atol=3e-4)
    assert result.weights["C"] == 0
    assert result.attribution().by(GROUPS)["share"].to_dict() == pytest.approx(BUDGETS, abs=2e-6)


def test_groups_of_one_are_plain_parity():
    alone = tf.solve(BASE.risk_parity(tf.CVaR(0.9), groups=list("uvwxyz"))).weights
    np.testing.assert_allclose(alone, tf.solve(BASE.risk_parity(tf.CVaR(0.9))).weights)


def test_a_budget_of_zero_leaves_a_group_out():
    result = tf.solve(BASE.risk_parity(tf.Volatility(), BUDGETS | {"stocks": 0}, GROUPS))
    shares = result.attribution().by(GROUPS)["share"].to_dict()
    assert shares == pytest.approx({"stocks": 0, "bonds": 0.6, "gold": 0.4}, abs=1e-6)


def test_a_limit_wins_and_the_warning_names_the_groups():
    problem = BASE.risk_parity(tf.Volatility(), groups=GROUPS)
    with pytest.warns(tf.TailfolioWarning, match=r"bonds [\d.]+% for 33.3%"):
        result = tf.solve(problem.subject_to(tf.Weight(["D", "E"]) <= 0.2))
    assert result.weights[["D", "E"]].sum() == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("budgets", "groups", "message"),
    [
        (None, {"A": "x", "B": "y"}, "group for every asset.* C, D, E, F"),
        (None, {"x": list("ABCD"), "y": list("DEF")}, "Repeated in the groups.*: D"),
        ({"stocks": 1, "bonds": 1}, GROUPS, "No value for gold"),
        (BUDGETS | {"A": 1}, GROUPS, "Unknown group 'A'"),
        ([1, 2, 3], GROUPS, "by the groups' names"),
    ],
)
def test_bad_input(budgets, groups, message):
    with pytest.raises(tf.InputError, match=message):
        BASE.risk_parity(tf.Volatility(), budgets, groups)


def test_the_problem_file(tmp_path):
    problem = BASE.risk_parity(tf.Volatility(), BUDGETS, GROUPS)
    tf.save_problem(problem, tmp_path / "saved.toml")
    assert tf.load_problem(tmp_path / "saved.toml") == problem
    TABLE.to_csv(tmp_path / "returns.csv", index=False)
    (tmp_path / "written.toml").write_text(
        """
        format = 1
        data = {file = "returns.csv", kind = "returns"}
        groups = {stocks = ["A", "B", "C"], bonds = ["D", "E"], gold = ["F"]}
        [objective]
        risk_parity = "Volatility()"
        groups = true
        budgets = {gold = 0.2, stocks = 0.5, bonds = 0.3}
        """
    )
    assert tf.load_problem(tmp_path / "written.toml").goal == problem.goal


def test_in_a_walk_with_an_asset_that_starts_late():
    history = TABLE.assign(A=TABLE["A"].where(TABLE.index >= 90))
    problem = BASE.risk_parity(tf.Volatility(), BUDGETS, GROUPS)
    first = tf.walk_forward(history, problem, window=100, every=50).weights.iloc[0]
    shares = tf.attribute(TABLE[:100], first, tf.Volatility()).by(GROUPS)["share"]
    assert first["A"] == 0
    assert shares.to_dict() == pytest.approx(BUDGETS, abs=1e-5)


def test_integer_rules_are_refused():
    with pytest.raises(tf.InputError, match="by group cannot take MinPosition"):
        tf.solve(BASE.risk_parity(tf.Volatility(), groups=GROUPS).subject_to(tf.MinPosition(0.1)))
