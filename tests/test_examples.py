"""Every script under examples/ runs from an empty folder, is right, and leaves nothing there.

Each has a check of its variables against a plain model, a formula or a published figure.
"""

import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import tailfolio as tf
from tests.support.optional import optional_imports, skip_if_absent

EXAMPLES = Path(__file__).parent.parent / "examples"
SCRIPTS = sorted(path.relative_to(EXAMPLES).as_posix() for path in EXAMPLES.rglob("*.py"))
# Its workers import the main script, so it must be a real one.
NEEDS_A_PROCESS = {"dask_sweep.py"}
MARKET = tf.sample_market().returns


def least_cvar(returns, cap, limits=lambda w: [], confidence=0.95):
    """Rockafellar and Uryasev's program, long only and fully invested."""
    w = cp.Variable(returns.shape[1], nonneg=True)
    risk = plain_cvar(-returns.to_numpy() @ w, confidence)
    return cp.Problem(cp.Minimize(risk), [cp.sum(w) == 1, w <= cap, *limits(w)]).solve("CLARABEL")


def plain_cvar(losses, confidence):
    edge = cp.Variable()
    return edge + cp.mean(cp.pos(losses - edge)) / (1 - confidence)


def tail_mean(losses, confidence):
    losses = np.asarray(losses)
    edge = np.quantile(losses, confidence, method="inverted_cdf")
    return edge + np.maximum(losses - edge, 0).mean() / (1 - confidence)


def close(value):
    return pytest.approx(value, rel=1e-4)


def allocate_capital(found, printed):
    losses = -found.now.returns * found.lent
    assert found.tree["contribution"].iloc[0] == close(tail_mean(losses.sum(axis=1), 0.99))
    alone = tail_mean(losses.loc[:, found.is_property].sum(axis=1), 0.99)
    assert found.tree["standalone"].to_dict()["Property",] == close(alone)
    assert "Property earns least" in printed


def are_weights_noise(found, printed):
    assert f"The objective, {least_cvar(MARKET.tail(1000), 1):.5f}," in printed


def committee_report(found, printed):
    equities = MARKET.columns.str.contains("equity")
    assert found.allocation.objective == close(
        least_cvar(MARKET, 0.3, lambda w: [equities @ w >= 0.3])
    )


def committee_what_if(found, printed):
    def limits(w):
        return [
            252 * MARKET.mean().to_numpy() @ w >= 0.07,
            MARKET.columns.str.contains("US equity|Europe eq|Emerging eq|Technology") @ w <= 0.4,
            w[MARKET.columns.get_loc("Gold")] <= 0.05,
            crash.to_numpy() @ w >= -0.1,
        ]

    crash = (1 + MARKET[: MARKET["US equity"].idxmin()].tail(20)).prod() - 1
    assert found.risk.loc[0.07, 0.25] == close(least_cvar(MARKET, 0.25, limits))


def compare_strategies(found, printed):
    first = found.results["CVaR"].weights.iloc[0]
    seen = MARKET[MARKET.index < first.name].tail(756)
    assert tail_mean(-seen @ first, 0.95) == close(least_cvar(seen, 0.25))


def crash_twice_as_likely(found, printed):
    crashes = (MARKET["US equity"] < -0.025).to_numpy()
    assert np.asarray(found.stressed.probabilities)[crashes].sum() == close(2 * crashes.mean())


def dask_sweep(found, printed):
    months = tf.bootstrap(tf.sample_market(), 5000, horizon=21, seed=1).returns
    least = least_cvar(months, 0.3, lambda w: [12 * months.mean().to_numpy() @ w >= 0.06])
    row = next(line for line in printed.splitlines() if line.startswith("0.06"))
    assert float(row.split()[3]) == pytest.approx(least, abs=6e-5)
    assert "The same as on one core: True" in printed


def event_risk(found, printed):
    # A crash of 40 lies wholly in the tail, and leaves the noise the other 1%.
    assert found.table.loc[40, "VaR(0.95)"] == close(stats.t(2, scale=0.5).isf(0.01 / 0.96))


def factor_model(found, printed):
    active = found.allocation.weights - 1 / 300
    realised = (found.future.returns @ active).std(ddof=0)
    assert found.errors.loc["five factors", "out of sample"] == close(realised)
    raw, shrunk, factors = 52**0.5 * found.errors["out of sample"]
    assert raw > 0.028 > shrunk > 0.022 > factors
    assert printed.count("fitted noise") == 1


def full_mandate(found, printed):
    weights = tf.solve(found.problem).weights
    crisis = (1 + MARKET["2017-03-07":"2017-08-28"]).prod() - 1
    cost = 0.001 * (weights - found.holdings).abs().sum()
    assert -crisis @ weights <= 0.01 + 1e-8
    assert 0.02 - 1e-8 <= 1 - weights.sum() - cost <= 0.05 + 1e-8
    objective = tail_mean(-MARKET.tail(1000) @ weights, 0.95) + cost / 21
    assert tf.solve(found.problem).objective == close(objective)


def liquidation(found, printed):
    path, total = cp.Variable((5, 4), nonneg=True), 0
    sales = cp.vstack([np.array([[*found.BOOK.values()]]), path[:-1]]) - path
    for weights, sold in zip(path, sales, strict=True):
        risk = plain_cvar(-found.market.to_numpy() @ weights, 0.95)
        total += 0.03 * risk + [0.004, 0.008, 0.02, 0.001] @ sold**1.5
    least = cp.Problem(cp.Minimize(1e4 * total), [sales >= 0, path[-1] == 0]).solve("CLARABEL")
    assert 1e4 * found.sale.objective == close(least)
    assert found.in_turn > 2 * found.sale.objective


def loan_book(found, printed):
    outcomes = np.column_stack([found.coupon, np.full(1000, -0.1), found.recovery - 1]) / 1000
    chances = np.outer(found.default, [-3, 2, 1]) + np.array([1, 0, 0])

    def bound(rate):
        return (np.log((chances * np.exp(-rate * outcomes)).sum(axis=1)).sum() + np.log(100)) / rate

    equal = next(line for line in printed.splitlines() if line.startswith("equal weights"))
    assert equal.endswith(f"EVaR {optimize.minimize_scalar(bound, bounds=(1, 5000)).fun:.2%}")


def long_short_130_30(found, printed):
    w = cp.Variable(MARKET.shape[1])
    active = MARKET.to_numpy() @ (w - [found.benchmark.get(asset, 0) for asset in MARKET])
    shorts, mean = cp.sum(cp.neg(w)), cp.mean(active)
    limits = [cp.sum(w) == 1, w >= -0.2, w <= 0.4, shorts <= 0.3, plain_cvar(-active, 0.95) <= 0.02]
    spread = np.linalg.cholesky(MARKET.cov(ddof=0).to_numpy()).T
    limits.append(
        cp.norm(spread @ (w - [found.benchmark.get(a, 0) for a in MARKET])) <= 0.18 / 252**0.5
    )
    best = cp.Problem(cp.Maximize(252 * mean - 0.005 * shorts), limits).solve("CLARABEL")
    assert found.study.table.loc["base", "objective"] == close(best)


def monthly_rebalance(found, printed):
    folder = found.make_up_a_book(Path(tempfile.mkdtemp()))
    assert found.rebalance(folder) == 0
    orders = pd.read_csv(folder / "orders.csv", index_col=0)
    traded = orders["shares_after"] - orders["shares_before"]
    prices = pd.read_csv(folder / "prices.csv", index_col=0).iloc[-1]
    book = (100_000 // prices) @ prices + 25_000
    assert ((traded % 10 == 0) | (orders["shares_after"] == 0)).all()
    assert 0 < traded.abs() @ prices[traded.index] / book <= 0.4


def own_measure(found, printed):
    w = cp.Variable(MARKET.shape[1], nonneg=True)
    risk = cp.mean(cp.pos((MARKET.mean() - MARKET).to_numpy() @ w)) - MARKET.mean().to_numpy() @ w
    best = cp.Problem(cp.Minimize(100 * risk), [cp.sum(w) == 1, w <= 0.3]).solve("CLARABEL") / 100
    assert found.allocation.objective == close(best)


def pension_surplus(found, printed):
    returns, owed = found.years.returns, 0.9 * found.years.references["liabilities"].to_numpy()
    assert returns.columns[[0, -1]].tolist() == ["US equity", "Dollar"]
    w = cp.Variable(5)
    surplus = returns.to_numpy() @ w - owed
    limits = [cp.sum(w[:4]) == 1, w[:4] >= 0, w[4] <= 0, w[4] >= -w[0], cp.mean(surplus) >= 0.02]
    risk = cp.Minimize(plain_cvar(-surplus, 0.95))
    assert found.hedged == close(1000 * cp.Problem(risk, limits).solve("CLARABEL"))
    assert found.unhedged == close(1000 * cp.Problem(risk, [*limits, w[4] == 0]).solve("CLARABEL"))
    assert found.best.cash == 0


def put_overlay(found, printed):
    assert found.table["99% CVaR"].iloc[1] == close(tail_mean(-10_000_000 * found.month, 0.99))
    assert found.order.objective == close(tail_mean(-found.profits @ found.order.weights, 0.99))


def quick_start(found, printed):
    def limits(w):
        credit = MARKET.columns.isin(["Corporate bonds", "High yield"])
        # EVaR is at most 3% if this holds at any one rate, such as the best for the answer.
        crash = cp.log_sum_exp(-rate * MARKET.to_numpy() @ w) + np.log(100 / len(MARKET))
        return [
            252 * MARKET.mean().to_numpy() @ w >= 0.06,
            credit @ w <= 0.25,
            crash <= 0.03 * rate,
        ]

    def bound(rate):
        return np.log(100 * np.exp(-rate * MARKET @ found.allocation.weights).mean()) / rate

    rate = optimize.minimize_scalar(bound, bounds=(1, 2000)).x
    assert found.allocation.objective == close(least_cvar(MARKET, 0.3, limits))


def which_forecast_passes(found, printed):
    past = found.losses.rolling(1000)
    var = (past.mean() + stats.norm.ppf(0.99) * past.std(ddof=0)).shift()
    assert found.rows["gaussian"]["violations"] == (found.losses > var).sum()


def barbieri(found, printed):
    assert "formula 2.0627, ours 2.0627" in printed
    assert "formula 2.4477, ours 2.4477" in printed
    assert f"from the 12 outcomes alone  {found.listed:.6f}" in printed


def chen(found, printed):
    # Of 400 samples, a coverage has a standard error of 0.011.
    coverage, error = found.table["coverage"], found.table["se"]
    assert coverage["ours"].to_numpy() == pytest.approx(coverage["published"], abs=0.045)
    assert error["ours"].to_numpy() == pytest.approx(error["published"], rel=0.2)


def cont(found, printed):
    for name in found.curves:
        formula = found.rows[name, "paper's formula"]
        assert np.asarray(found.rows[name, "ours"]) == pytest.approx(formula, rel=0.02, abs=0.01)


def emmer(found, printed):
    for measure, formula in found.formulas.items():
        assert found.rows[str(measure), "ours"].to_numpy() == close(formula.to_numpy())


def giesecke(found, printed):
    noise, crash = stats.t(2, scale=0.5), stats.norm(20, 0.4**0.5)
    var = noise.isf(0.01 / 0.96)
    excess = 0.96 * integrate.quad(noise.sf, var, np.inf)[0] + 0.04 * (crash.mean() - var)
    assert found.table[20]["CVaR(0.95)"] == pytest.approx(var + excess / 0.05, rel=1e-3)


@pytest.mark.parametrize("name", SCRIPTS)
def test_example_runs(name, tmp_path, tmp_path_factory, monkeypatch, capsys):
    script = str(EXAMPLES / name)
    monkeypatch.chdir(tmp_path)
    check, variables = globals()[Path(name).stem], {}
    if name in NEEDS_A_PROCESS:
        done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=600)
        skip_if_absent(done.stderr)
        assert done.returncode == 0, done.stderr
        printed = done.stdout
    else:
        monkeypatch.setattr(sys, "argv", [script])
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("scratch")))
        try:
            with optional_imports():
                variables = runpy.run_path(script, run_name="__main__")
        except SystemExit as ended:
            assert not ended.code
        printed = capsys.readouterr().out
    check(SimpleNamespace(**variables), printed)
    assert not list(tmp_path.iterdir())
