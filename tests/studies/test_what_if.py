import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

from .models import least_risk


def test_cases_match_plain_models(problem, returns):
    cases = {"no floor": problem.without("income"), "half": problem.on(returns[:125] + 1e-3)}
    study = tf.what_if(problem, cases, {"mean": tf.Mean(), "var": tf.VaR(0.9)})
    table, weights = study.table, study.weights
    expected = [
        least_risk(returns, 4.5e-4, upper=0.6),
        least_risk(returns, upper=0.6),
        least_risk(returns[:125] + 1e-3, 4.5e-4, upper=0.6),
    ]
    assert table.index.tolist() == weights.index.tolist() == ["base", "no floor", "half"]
    assert table["objective"].tolist() == pytest.approx(expected, rel=1e-6)
    assert table.loc["no floor", "mean"] == pytest.approx(returns.mean() @ weights.iloc[1])
    traded = (weights - weights.loc["base"]).abs().sum(axis=1)
    assert table["turnover_from_base"].tolist() == pytest.approx(traded.tolist())
    worst = np.sort(-(returns[:125] + 1e-3) @ weights.loc["base"])[::-1]
    untraded = (worst[:6].sum() + 0.25 * worst[6]) / 6.25
    assert table.loc["half", "objective_at_base_weights"] == pytest.approx(untraded)


def test_a_case_with_no_solution_is_a_row(problem):
    cases = {
        "greedy": problem.subject_to(income=tf.Mean() >= 1e-3),
        "endless": problem.without("bounds").maximize(tf.Mean()),
        "no holdings": problem.subject_to(tf.Turnover() <= 0.1),
        "fine": problem,
    }
    study = tf.what_if(problem, cases, tf.Mean())
    statuses = ["optimal", "infeasible", "unbounded", "failed", "optimal"]
    assert study.table["status"].tolist() == statuses
    assert study.weights.isna().all(axis=1).tolist() == [s != "optimal" for s in statuses]
    assert "income at 0.00072" in study.table.loc["greedy", "reason"]
    assert "needs the current holdings" in str(study)
    assert "greedy" in study._repr_html_()
    assert pickle.loads(pickle.dumps(study)).table.equals(study.table)


def test_cases_may_have_other_assets(problem, returns):
    base = problem.without("d", "income")
    other = returns.rename(columns={"A": "E"})[["E", "D", "C", "B"]]
    cases = {"swap": base.on(other), "reversed": base.on(returns.iloc[:, ::-1])}
    with pytest.warns(tf.TailfolioWarning, match="left blank"):
        study = tf.what_if(base, cases, {"e": tf.Weight("E")})
    a = study.weights.loc["base", "A"]
    assert study.weights.columns.tolist() == list("ABCDE")
    assert study.weights.loc["swap", ["A", "E"]].tolist() == pytest.approx([0, a])
    assert study.table["turnover_from_base"].tolist() == pytest.approx([0, 2 * a, 0], abs=1e-9)
    best = study.table.loc["base", "objective"]
    at_base = study.table["objective_at_base_weights"].tolist()
    assert at_base == pytest.approx([best, math.nan, best], nan_ok=True)


def test_limit_costs_match_plain_models(problem, returns):
    problem = problem.subject_to(bounds=tf.Bounds(0, 0.3))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table = tf.limit_costs(problem).table
        assert tf.limit_costs(problem.without("income")).table.loc["budget", "objective"] == 0
    base = least_risk(returns, 4.5e-4, upper=0.3)
    assert table.index.tolist() == ["base", "budget", "bounds", "income", "d"]
    costs = [base - least_risk(returns, 4.5e-4, None), base - least_risk(returns, upper=0.3), 0]
    assert table["cost"].iloc[2:].tolist() == pytest.approx(costs, abs=1e-9)
    assert table.loc[["bounds", "d"], "binding"].tolist() == [True, False]
    assert table["limit"].iloc[1:].tolist() == [1, 0.3, 4.5e-4, 0.9]
    slope = (least_risk(returns, 4.5e-4, upper=0.30001) - base) / 1e-5
    assert table.loc["bounds", "shadow_price"] == pytest.approx(slope, rel=1e-3)


def test_a_limit_on_a_maximum_has_a_positive_cost(returns):
    problem = tf.Problem(returns).maximize(tf.Mean()).subject_to(base=tf.Weight("D") <= 0.5)
    table = tf.limit_costs(problem, names=["base", "budget"]).table
    assert table["cost"].tolist() == pytest.approx([0, 0.5 * 2e-4, math.inf])
    assert table.loc["base (2)", "shadow_price"] == pytest.approx(2e-4)


def test_limit_costs_show_which_drop_cures_an_infeasible_base(problem):
    table = tf.limit_costs(problem.subject_to(d=tf.Weight("D") >= 0.7)).table
    assert table.index[table["status"] == "optimal"].tolist() == ["bounds", "d"]


def test_studies_leave_no_hidden_state(problem, returns):
    before, text, data = tf.solve(problem), repr(problem), returns.copy()
    filters, show = list(warnings.filters), warnings.showwarning
    tf.frontier(problem, 4)
    study = tf.what_if(problem, {"free": problem.without("income")})
    tf.limit_costs(problem)
    tf.sweep(problem, {"bounds": [0.3, 0.4]})
    tf.stability(problem.without("income"), 3, seed=0)
    assert tf.solve(problem).weights.equals(before.weights)
    assert study.weights.loc["base"].tolist() == before.weights.tolist()
    assert (repr(problem), warnings.filters, warnings.showwarning) == (text, filters, show)
    pd.testing.assert_frame_equal(returns, data)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: tf.what_if(p, [p]), "dict of problems"),
        (lambda p: tf.what_if(p, {"base": p}), "another name"),
        (lambda p: tf.what_if(p, {"x": tf.Bounds(0, 1)}), "'x' must be a Problem"),
        (lambda p: tf.what_if(p, {"x": tf.Problem(p.scenarios)}), "'x' has no objective"),
        (lambda p: tf.what_if(p, {}, {"objective": tf.Mean()}), "rename that metric"),
        (lambda p: tf.what_if(p, {}, "mean"), "must be a term"),
        (lambda p: tf.what_if(p, {}, [tf.Weight("Z")]), "Z"),
        (lambda p: tf.what_if(p, {}, njobs=2), "Did you mean 'n_jobs'"),
        (lambda p: tf.what_if(p, {}, solver="NOSUCH"), "NOSUCH"),
        (lambda p: tf.limit_costs(p, names="incom"), "Did you mean 'income'"),
    ],
)
def test_bad_input_is_refused(problem, call, message):
    with pytest.raises(tf.InputError, match=message):
        call(problem)


def test_the_price_of_fixed_positions_is_that_of_raising_them_all(returns):
    problem = tf.Problem(returns).without("budget")
    gains = {"A": 1.0, "B": -3.0, "C": -1.0, "D": -1.0}
    problem = problem.maximize(tf.Exposure(gains)).subject_to(held=tf.Fixed({"A": 0.1, "B": 0.1}))
    table = tf.limit_costs(problem, names="held").table
    assert table.loc["held", "shadow_price"] == pytest.approx(1 - 3)
