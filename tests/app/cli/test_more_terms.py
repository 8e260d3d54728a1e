"""Growth, groups, sale costs, active share and the further measures, through flags and files."""

from pathlib import Path

import pandas as pd
import pytest

import tailfolio as tf

GROUPS = {"A": "stocks", "B": "stocks", "C": "safe", "D": "safe"}
EVEN = dict.fromkeys("ABCD", 0.25)
FLAGS = {
    "--objective max-growth": lambda p: p.maximize(tf.Growth()),
    "--measure gini": lambda p: p.minimize(tf.Gini()),
    "--measure ulcer": lambda p: p.minimize(tf.Ulcer()),
    "--measure average-drawdown": lambda p: p.minimize(tf.AverageDrawdown()),
    "--objective max-ratio --measure lower-partial-moment:2": lambda p: p.maximize(
        tf.Mean() / tf.LowerPartialMoment(2)
    ),
    "--measure 'Max(CVaR(0.9), 2 * Volatility())'": lambda p: p.minimize(
        tf.Max(tf.CVaR(0.9), 2 * tf.Volatility())
    ),
    "--benchmark equal --max-active-share 10%": lambda p: p.subject_to(tf.ActiveShare(EVEN) <= 0.1),
    "--holdings equal --cost 1bp --sell-cost 30bp": lambda p: p.with_holdings(EVEN).minimize(
        tf.CVaR(0.95) + tf.TradingCost(0.0001, sell=0.003)
    ),
    "--objective group-parity --groups groups.csv": lambda p: p.risk_parity(
        tf.CVaR(0.95), groups=GROUPS
    ),
}


@pytest.mark.parametrize("flags", FLAGS)
def test_the_flags_pose_the_problem_that_python_does(run, returns, flags):
    pd.Series(GROUPS, name="group").rename_axis("asset").to_csv("groups.csv")
    expected = tf.solve(FLAGS[flags](tf.Problem(returns).minimize(tf.CVaR(0.95))))
    found = run(f"optimize prices.csv {flags} --json").json
    assert found["objective"] == pytest.approx(expected.objective, rel=1e-6)


def test_a_flag_that_lacks_its_partner_is_refused(run, prices):
    assert "--groups" in run("optimize prices.csv --objective group-parity", 2).err
    assert "without --cost" in run("optimize prices.csv --sell-cost 1bp", 2).err
    assert "without --benchmark" in run("optimize prices.csv --max-active-share 0.2", 2).err


def test_a_measure_does_not_replace_a_max_unnoticed(run, prices):
    Path("m.toml").write_text(
        'format = 1\ndata = "prices.csv"\nobjective.minimize = "Max(CVaR(0.9), Gini())"'
    )
    assert "no one measure" in run("optimize m.toml --measure volatility", 2).err
