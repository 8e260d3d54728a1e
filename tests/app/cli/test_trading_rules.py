"""The rules that are not convex, from flags and from expressions."""

from pathlib import Path

import pytest

import tailfolio as tf

HELD = "--holdings A=0.25,B=0.25,C=0.25,D=0.25"


def test_the_flags_on_trades(run, returns):
    flags = "--max-trades 3 --min-trade-weight 10% --ticket-cost 2bp --holding-period 2"
    answer = run(f"optimize prices.csv {HELD} {flags} --route local --json").json
    problem = tf.Problem(returns, [0.25] * 4).minimize(tf.CVaR(0.95) + tf.TicketCost(1e-4))
    best = tf.solve(problem.subject_to(tf.MaxTrades(3), tf.MinTrade(0.1)))
    assert answer["objective"] == pytest.approx(best.objective, rel=1e-6)
    assert answer["certificate"] == "local"


@pytest.mark.usefixtures("prices")
def test_var_names_the_flag_that_takes_it(run):
    assert "--route local" in run("optimize prices.csv --measure 'VaR(0.95)'", 2).err
    assert "--holdings" in run("optimize prices.csv --max-trades 2", 2).err


@pytest.mark.usefixtures("prices")
def test_issuers_come_from_the_groups(run):
    Path("issuers.csv").write_text("asset,group\nA,a\nB,b\nC,safe\nD,safe\n")
    rule = "'Concentration(0.3, 0.5, 0.5, issuers=\"groups\")'"
    weights = run(f"optimize prices.csv --groups issuers.csv --limit {rule} --json").json["weights"]
    assert weights["C"] + weights["D"] == pytest.approx(0.5)
    assert max(weights["A"], weights["B"]) <= 0.3 + 1e-8


@pytest.mark.usefixtures("prices")
def test_a_walk_and_a_study_on_the_local_route(run):
    run(f"walk-forward prices.csv {HELD} --max-trades 2 --window 250 --every 100 --route local")
