from pathlib import Path

import pytest

import tailfolio as tf

WALK = "--window 300 --every 25 --json"


def expected_summary(returns, **options):
    result = tf.walk_forward(returns, tf.equal_weight, 300, 25, **options)
    return pytest.approx(result.summary.to_dict())


@pytest.mark.parametrize("series", ["A", "index.csv", "prices.csv:A"])
def test_the_flags_are_the_walk_s_keywords(run, prices, returns, series):
    prices["A"].rename("Index").to_csv("index.csv")
    flags = f"--lag 2 --impact 0.01 --borrow 1bp --cash-rate 0.5bp --benchmark-returns {series}"
    summary = run(f"walk-forward prices.csv {WALK} {flags}").json["summary"]["equal weight"]
    options = {"lag": 2, "impact": 0.01, "borrow": 1e-4, "cash_rate": 5e-5}
    assert summary == expected_summary(returns, benchmark=returns["A"], **options)


def test_undated_rows_take_their_year_from_a_flag(run, prices, returns):
    prices.set_axis([f"T{row}" for row in range(len(prices))]).to_csv("undated.csv")
    command = f"walk-forward undated.csv {WALK} --benchmark-returns A"
    assert "--periods-per-year" in run(command, 2).json["error"]["message"]
    summary = run(f"{command} --periods-per-year 52").json["summary"]["equal weight"]
    walk = tf.walk_forward(returns, tf.equal_weight, 300, 25)
    active = (walk.returns - returns["A"]).dropna()
    assert summary["tracking_error"] == pytest.approx(52**0.5 * active.std(ddof=0))


def test_a_problem_file_gives_them_too_and_a_flag_replaces_one(run, returns):
    text = """format = 1
    data = { file = "prices.csv" }
    scenarios.index = { assets = ["B"] }
    vectors.depth = { A = 0.01, B = 0.02, C = 0.03, D = 0.04 }
    walk = { lag = 1, impact = "depth", benchmark = "index" }
    """
    Path("walk.toml").write_text(text)
    summary = run(f"walk-forward walk.toml {WALK} --lag 3").json["summary"]["equal weight"]
    impact = [0.01, 0.02, 0.03, 0.04]
    assert summary == expected_summary(returns, lag=3, impact=impact, benchmark=returns["B"])
    Path("walk.toml").write_text(text.replace('= "index"', '= "indx"'))
    assert "walk.benchmark: No reference" in run("walk-forward walk.toml", 2).err


def test_baselines_are_walked_and_tested(run, prices):
    pytest.importorskip("arch")
    flags = "--baseline hierarchical-parity --against equal-weight"
    facts = run(f"walk-forward prices.csv {WALK} {flags}").json
    sharpe = {name: figures["sharpe"] for name, figures in facts["summary"].items()}
    lead = facts["significance"]["hierarchical parity"]["difference"]
    assert lead == pytest.approx(sharpe["hierarchical parity"] - sharpe["equal weight"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--benchmark-returns SPX", "No file or column is named 'SPX'"),
        ("--benchmark-returns prices.csv", "prices.csv:NAME"),
        ("--baseline hrp", "hierarchical-parity"),
        ("--against me", "equal weight"),
    ],
)
def test_bad_flags_are_named(run, prices, flags, message):
    assert message in run(f"walk-forward prices.csv {WALK} {flags}", 2).json["error"]["message"]
