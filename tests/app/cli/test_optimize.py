import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import tailfolio as tf

CVAR, EQUAL = tf.CVaR(0.95), dict.fromkeys("ABCD", 0.25)
MANDATE = """format = 1
holdings = { A = 0.5, C = 0.5 }
[data]
file = "prices.csv"
last = 200
[objective]
minimize = "CVaR(0.95) + TradingCost(0.002) / 10"
[limits]
bounds = "Bounds(0.05, 0.7)"
gold = "Weight('D') <= 0.06"
"""


def test_the_least_cvar_is_that_of_a_plain_linear_program(run, returns):
    rows, count = returns.shape
    cost = np.r_[np.zeros(count), 1, np.full(rows, 1 / (0.05 * rows))]
    excess = np.c_[-returns.to_numpy(), -np.ones(rows), -np.eye(rows)]
    budget = [np.r_[np.ones(count), np.zeros(rows + 1)]]
    bounds = [(0, 0.4)] * count + [(None, None)] + [(0, None)] * rows
    plain = linprog(cost, excess, np.zeros(rows), budget, [1], bounds)
    result = run("optimize prices.csv --max-weight 40% --json --output w.csv")
    assert result.json["objective"] == pytest.approx(plain.fun, rel=1e-7)
    assert result.json["weights"] == pytest.approx(
        dict(zip("ABCD", plain.x, strict=False)), abs=1e-6
    )
    assert tf.read_values("w.csv").to_dict() == pytest.approx(result.json["weights"])
    assert "daily prices of 4 assets" in result.err
    assert f"{plain.fun:#.9g}" in run("optimize prices.csv --max-weight 0.4").out


@pytest.mark.parametrize(
    ("flags", "change"),
    [
        ("--measure evar:0.9", lambda p: p.minimize(tf.EVaR(0.9))),
        (
            "--measure 'CVaR(0.9) + Volatility()'",
            lambda p: p.minimize(tf.CVaR(0.9) + tf.Volatility()),
        ),
        ("--objective max-ratio", lambda p: p.maximize(tf.Mean() / CVAR)),
        ("--objective risk-parity", lambda p: p.risk_parity(CVAR)),
        ("--aversion 0.1", lambda p: p.maximize(tf.Mean() - 0.1 * CVAR)),
        (
            "--objective max-return --max-risk 1.2%",
            lambda p: p.maximize(tf.Mean()).subject_to(CVAR <= 0.012),
        ),
        (
            "--expected A=0.001,B=0,C=0,D=0 --min-return 6bp",
            lambda p: p.subject_to(tf.Weight("A") >= 0.6),
        ),
        (
            "--min-weight -0.3 --net 0.5 --max-gross 0.52",
            lambda p: p.subject_to(tf.Bounds(-0.3), tf.Gross() <= 0.52, budget=tf.Weight() == 0.5),
        ),
        (
            "--holdings equal --max-turnover 0.2 --cost 10bp --holding-period 5",
            lambda p: p.minimize(CVAR + tf.TradingCost(0.0002)).subject_to(tf.Turnover() <= 0.2),
        ),
        (
            "--holdings equal --cost 0.001 --min-cash 2% --max-cash 5%",
            lambda p: p.minimize(CVAR + tf.TradingCost(0.001)).with_cash(
                0.02, 0.05, tf.TradingCost(0.001)
            ),
        ),
        ("--max-cash 0.1", lambda p: p.subject_to(budget=tf.Weight() == 0.9)),
        (
            "--max-assets 2 --min-position 0.3",
            lambda p: p.subject_to(tf.MaxAssets(2), tf.MinPosition(0.3)),
        ),
        (
            "--benchmark equal --max-tracking-error 0.001",
            lambda p: p.subject_to(tf.TrackingError(EQUAL) <= 0.001),
        ),
        (
            "--groups groups.csv --limits limits.csv --limit \"safe: Weight('Safe') <= 0.9\"",
            lambda p: p.subject_to(tf.Weight(["A", "B"]) >= 0.5),
        ),
        ("--limit 'bounds: false'", lambda p: p.without("bounds")),
        ("--last 100 --route conic --solver HIGHS", lambda p: p.on(p.scenarios.window(last=100))),
    ],
)
def test_flags_mean_what_the_library_means(run, returns, flags, change):
    Path("groups.csv").write_text("asset,group\nA,Risky\nB,Risky\nC,Safe\nD,Safe\n")
    Path("limits.csv").write_text("name,target,lower,upper\nrisky,Risky,50%,\n")
    expected = tf.solve(change(tf.Problem(returns, EQUAL).minimize(CVAR)))
    found = run(f"optimize prices.csv {flags} --json").json
    assert found["objective"] == pytest.approx(expected.objective, rel=1e-5)
    assert "Total" in run(f"optimize prices.csv {flags}").out


def test_flags_override_a_problem_file_and_keep_the_rest(run, returns):
    Path("m.toml").write_text(MANDATE)
    stated = tf.load_problem("m.toml")
    assert run("optimize m.toml --json").json["objective"] == tf.solve(stated).objective
    changed = stated.on(returns.tail(300)).subject_to(tf.Bounds(0.05, 0.5))
    changed = changed.minimize(tf.EVaR(0.9) + tf.TradingCost(0.004) / 10)
    found = run("optimize m.toml --last 300 --max-weight .5 --measure evar:0.9 --cost .004 --json")
    assert found.json["objective"] == pytest.approx(tf.solve(changed).objective, rel=1e-6)
    assert "under [data]" in run("optimize m.toml --kind prices", 2).err


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--measure cvar:95", "0.95"),
        ("--measure cvr", "cvar"),
        ("--measure var:0.95", "CVaR"),
        ("--measure cvar --measure evar", "one --measure"),
        ("--objective max-retrun", "max-return"),
        ("--objective max-return --measure evar", "--max-risk"),
        ("--objective max-ratio --aversion 1", "clash"),
        ("--objective risk-parity --holdings equal --cost 0.001", "cannot weigh"),
        ("--max-weight 10", "10%"),
        ("--max-weight ten", "takes a number"),
        ("--max-weight nan", "takes a number"),
        ("--cost 0.001", "--holdings"),
        ("--max-turnover 0.1", "--holdings"),
        ("--holding-period 5", "--cost"),
        ("--benchmark equal", "--max-tracking-error"),
        ("--max-tracking-error 0.01", "--benchmark"),
        ("--expected A=1,B=1,C=1,D=1", "--min-return"),
        ("--holdings A=60,B=40", "percentages"),
        ("--holdings A=0.5,A=0.5", "Repeated"),
        ("--holdings Z=1", "Z"),
        ("--min-cash 0.1", "--max-cash"),
        ("--max-weight 0.5 --limit 'bounds: false'", "only one"),
        ("--net 1 --min-cash 0.1", "clash"),
        ("--limit 'x: __import__(1)'", "--limit"),
        ("--output nowhere/w.csv", "folder"),
        ("--output prices.csv", "already uses"),
        ("--output w.xlsx", "CSV"),
        ("--report r.pdf", ".html"),
        ("--max-wieght 0.1", "--max-weight"),
        ("--last many", "--last"),
    ],
)
def test_bad_or_idle_flags_are_refused(run, prices, flags, says):
    result = run(f"optimize prices.csv {flags} --json", 2)
    assert says in result.err
    assert list(result.json) == ["error"]
    assert result.json["error"]["type"] == "bad_input"


def test_no_solution_names_the_conflict_and_writes_nothing(run, prices):
    error = run("optimize prices.csv --max-weight 0.2 --output w.csv --json", 3).json["error"]
    assert set(error["conflict"]) == {"budget", "bounds"}
    assert error["remedies"] == pytest.approx({"budget": 0.8, "bounds": 0.25})
    assert not Path("w.csv").exists()
    endless = run("optimize prices.csv --objective max-return --min-weight -inf --json", 3)
    assert endless.json["error"]["type"] == "unbounded"


def test_500_assets_fit_a_screen_and_add_up(run):
    draws = np.random.default_rng(0).normal(0, 0.01, (120, 500))
    names = [f"A company with a long name, number {n}" for n in range(500)]
    pd.DataFrame(draws, columns=names).to_csv("wide.csv", index=False)
    lines = run("optimize wide.csv --kind returns --max-weight 0.007").out.splitlines()
    assert max(map(len, lines)) <= 80
    assert len(lines) < 80
    shares = [re.findall(r"(-?[\d.]+)%", line) for line in lines]
    held = shares[: next(n for n, line in enumerate(lines) if line.startswith("Total")) + 1]
    *parts, total = np.array([row[::2] for row in held if len(row) == 3], dtype=float)
    assert sum(parts) == pytest.approx(total) == [100, 100]


def test_the_demo_says_that_it_is_simulated(run):
    assert run("demo").out.startswith("Simulated data")
    assert sum(run("demo --json").json["weights"].values()) == pytest.approx(1)
