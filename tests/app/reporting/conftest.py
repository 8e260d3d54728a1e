import shutil

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

AWKWARD = ["<script>alert(1)</script>", "<b>x</b>", "</script>", "[bold]", "=1+1", "2020-01-01"]
AWKWARD += ["7", "$a$ &amp; %{x}", "<a href='#'>link</a>"]
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]
KINDS = """allocation evaluation attribution scenarios what_if limit_costs sweep grid frontier
stability trades walk walks rolling suite var cvar pit comparison tail estimate market_shortfall
contamination""".split()  # noqa: SIM905


@pytest.fixture(scope="session")
def results():
    """One result of each kind, on assets, limits and cases with awkward names."""
    returns = tf.sample_market().returns.iloc[:400, : len(AWKWARD)].set_axis(AWKWARD, axis=1)
    market, losses = tf.Scenarios(returns, description=AWKWARD[0]), -returns[AWKWARD[0]]
    limits = {"bounds": tf.Bounds(0.02, 0.3), AWKWARD[1]: tf.Weight(AWKWARD[:2]) >= 0.2}
    problem = tf.Problem(market).minimize(tf.CVaR(0.95)).subject_to(limits)
    allocation, equal = tf.solve(problem), pd.Series(1 / len(AWKWARD), AWKWARD)
    cases = {AWKWARD[2]: problem.without(AWKWARD[1]), "=2": problem.subject_to(tf.Bounds(0, 0.01))}
    rolling = tf.rolling_forecasts(losses, 0.9, 200, "gaussian")
    suite, var = tf.backtest(rolling), rolling.forecasts["var"]
    strategies = dict.fromkeys(AWKWARD[:2], tf.equal_weight)
    walks = tf.walk_forward(returns, strategies, 200, 50, forecasts={AWKWARD[4]: tf.VaR(0.9)})
    rivals = {AWKWARD[0]: var, AWKWARD[4]: 2 * var}
    return {
        "allocation": allocation,
        "evaluation": tf.evaluate(problem, {"7": 1.0}),
        "attribution": allocation.attribution(),
        "scenarios": market,
        "what_if": tf.what_if(problem, cases, metrics={AWKWARD[4]: tf.Volatility()}),
        "limit_costs": tf.limit_costs(problem),
        "sweep": tf.sweep(problem, {AWKWARD[1]: [0.3, 0.1, 0.9]}),
        "grid": tf.sweep(problem, {"bounds": [0.2, (0.0, 0.4)], AWKWARD[1]: [0.3, None]}),
        "frontier": tf.frontier(problem, 4),
        "stability": tf.stability(problem, 5, seed=1),
        "trades": tf.trade_list(allocation, equal * 90, {"7": 500}, 10_000, cost=0.001),
        "walk": walks[AWKWARD[0]],
        "walks": walks,
        "rolling": rolling,
        "suite": suite,
        "var": suite["var"],
        "cvar": suite["cvar"],
        "pit": suite["pit"],
        "comparison": tf.compare_forecasts(losses, rivals, tf.VaR(0.9)),
        "tail": tf.fit_tail(losses, exceedances=60),
        "estimate": tf.estimate(tf.CVaR(0.9), losses),
        "market_shortfall": tf.market_quantile_shortfall(losses, -returns.mean(axis=1), 0.9),
        "contamination": tf.contamination_experiment(tf.CVaR(0.9), size=500, draws=20, seed=1),
    }


@pytest.fixture
def by_hand():
    """Losses of 5.2%, -2.4% and -4.4%, with probabilities of 0.1, 0.6 and 0.3."""
    returns = pd.DataFrame({"stocks": [-0.10, 0.04, 0.08], "bonds": [0.02, 0.0, -0.01]})
    problem = tf.Problem(tf.Scenarios(returns, np.array([0.1, 0.6, 0.3]))).minimize(tf.CVaR(0.8))
    capped = problem.subject_to(cap=tf.Weight("stocks") <= 0.5)
    return tf.evaluate(capped, {"stocks": 0.6, "bonds": 0.4})


@pytest.fixture(scope="package")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("No chromium on PATH: install it to test the pages in a browser.")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS).new_context()
