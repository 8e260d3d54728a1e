from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf

CVAR = tf.CVaR(0.95)
CASES = """format = 1
[data]
file = "prices.csv"
last = 200
[objective]
minimize = "CVaR(0.95)"
[limits]
stocks = "Weight(['A', 'B']) >= 0.3"
[cases.free]
limits.stocks = false
[cases.loose]
limits.bounds = "Bounds(0, 0.9)"
"""


def least(returns, *rules):
    return tf.solve(tf.Problem(returns).minimize(CVAR).subject_to(*rules)).objective


def test_risk_by_two_procedures(run, returns):
    line = "risk prices.csv --weights A=60%,C=0.4 --measure cvar --measure var:0.99"
    found = run(f"{line} --method historical --method gaussian --json").json["risk"]
    losses = -(0.6 * returns["A"] + 0.4 * returns["C"])
    tail, gaussian = found["CVaR(0.95)"], found["VaR(0.99)"]["estimates"]["gaussian"]
    assert tail["value"] == pytest.approx(losses.nlargest(20).mean())
    assert sum(tail["contributions"].values()) == pytest.approx(tail["value"])
    normal = stats.norm(losses.mean(), losses.std(ddof=0))
    assert gaussian["low"] < gaussian["value"] == pytest.approx(normal.ppf(0.99), rel=2e-3)
    assert "--weights" in run("risk prices.csv", 2).err


def test_a_measure_and_its_relative_form_are_told_apart(run, prices):
    relative = (f"--measure \"CVaR(0.9).relative_to({{'{asset}': 1}})\"" for asset in "AB")
    found = run(f"risk prices.csv --weights A=1 --measure cvar:0.9 {' '.join(relative)} --json")
    assert [each["value"] > 0 for each in found.json["risk"].values()] == [True, False, True]


def test_the_librarys_advice_is_given_as_flags(run, prices):
    line = "walk-forward prices.csv --window 300 --every 50 --max-weight 0.1"
    prices.reset_index(drop=True).to_csv("undated.csv", index=False)
    assert (
        "--every weekly needs" in run("walk-forward undated.csv --window 9 --every weekly", 2).err
    )
    assert "pass --on-failure hold" in run(line, 3).err
    assert run(f"{line} --on-failure hold --json").json["summary"]["CVaR(0.95)"]["failures"] == 2


def test_an_infinite_figure_is_null(run, prices):
    found = run("risk prices.csv --weights equal --measure evar --method student --json").json
    assert found["risk"]["EVaR(0.95)"]["estimates"]["student"]["value"] is None


def test_risk_checks_a_problem_files_limits(run, prices):
    Path("m.toml").write_text(CASES)
    assert "BROKEN" in run("risk m.toml --weights C=1").out
    assert run("risk m.toml --weights equal --json").json["feasible"] is True


def test_risk_fails_on_a_breach_only_when_asked(run, prices):
    Path("m.toml").write_text(CASES)
    assert "break stocks" in run("risk m.toml --weights C=1 --fail-on-breach", 4).err
    found = run("risk m.toml --weights C=1 --fail-on-breach --json", 4).json
    assert (found["error"]["type"], found["feasible"]) == ("limits_broken", False)
    assert found["constraints"]["stocks"]["slack"] == pytest.approx(-0.3)
    run("risk m.toml --weights A=0.3,C=0.7 --fail-on-breach", 0)
    assert "problem file" in run("risk prices.csv --weights C=1 --fail-on-breach", 2).err


def test_a_soft_limit_is_no_reason_to_fail(run, prices):
    Path("m.toml").write_text(
        CASES.replace("Weight(['A', 'B']) >= 0.3", "(Weight('A') >= 0.3).soft(1)")
    )
    found = run("risk m.toml --weights C=1 --fail-on-breach --json", 0).json
    assert found["constraints"]["stocks"]["slack"] == pytest.approx(-0.3)


def test_a_files_cases_take_the_flags_but_keep_their_own_changes(run, returns):
    Path("m.toml").write_text(CASES)
    found = run("what-if m.toml --max-weight 0.4 --case \"stocks: Weight('A') >= 2\" --json").json
    rows, stocks = returns.tail(200), tf.Weight(["A", "B"]) >= 0.3
    assert [case["objective"] for case in found["cases"].values()] == [
        pytest.approx(least(rows, tf.Bounds(0, 0.4), stocks)),
        pytest.approx(least(rows, tf.Bounds(0, 0.4))),
        pytest.approx(least(rows, tf.Bounds(0, 0.9), stocks)),
        None,
    ]


def test_limits_are_dropped_or_swept(run, returns):
    dropped = run("what-if prices.csv --limit \"a: Weight('A') >= 0.5\" --json").json["cases"]
    assert dropped["a"]["objective"] == pytest.approx(least(returns))
    swept = run("what-if prices.csv --sweep max-weight=0.2,30% --output w.csv --json").json["cases"]
    assert swept["bounds=0.2"]["status"] == "infeasible"
    assert swept["bounds=0.3"]["objective"] == pytest.approx(least(returns, tf.Bounds(0, 0.3)))
    assert pd.read_csv("w.csv", index_col=0).loc["bounds=0.3"].max() == pytest.approx(0.3)
    assert "base value" in run("what-if prices.csv --sweep max-risk=0.01", 2).err
    run("what-if prices.csv --max-weight 0.1 --sweep max-weight=0.2", 3)


def test_a_frontier_runs_from_the_least_risk_to_the_best_forecast(run, returns):
    found = run("frontier prices.csv --points 3 --expected A=0,B=0,C=0,D=0.001 --json").json
    assert found["points"]["0"]["risk"] == pytest.approx(least(returns), rel=1e-5)
    assert found["weights"]["2"]["D"] == pytest.approx(1)
    run("frontier prices.csv --objective max-ratio", 2)
    assert "can do nothing" in run("frontier prices.csv --holdings equal", 2).err


def test_orders_conserve_money_in_whole_lots(run, prices):
    Path("book.csv").write_text("asset,shares\nA,3000\nB,2000\ncash,5000\n")
    flags = "--orders o.csv --lots 10 --cost 10bp --deposit 1000 --max-weight 0.5 --json"
    found = run(f"rebalance prices.csv --positions book.csv {flags}").json
    orders = pd.read_csv("o.csv", index_col="asset")["order"]
    traded = orders * prices.iloc[-1][orders.index]
    assert orders.to_dict() == found["orders"]
    assert (orders % 10 == 0).all()
    assert 0 <= found["cash"] == pytest.approx(6000 - traded.sum() - 0.001 * traded.abs().sum())
    assert max(found["weights"].values()) <= 0.5
    assert found["figures"]["CVaR(0.95)"]["after"] < found["figures"]["CVaR(0.95)"]["before"]


def test_a_mandate_that_borrows_gets_its_leverage(run, prices):
    found = run("rebalance prices.csv --positions cash=1e6 --net 1.5 --json").json
    assert sum(found["weights"].values()) == pytest.approx(1.5, abs=0.002)


@pytest.mark.parametrize(
    ("flags", "code", "says"),
    [
        ("--positions A=100,Z=5", 2, "Z"),
        ("--positions A=100,cash=5 --cash 5", 2, "twice"),
        ("--positions A=100 --prices A=10", 2, "No price"),
        ("--positions A=100 --holding-period 5", 2, "--cost"),
        ("--positions A=100 --max-weight 0.1", 3, "bounds"),
        ("--positions cash=30000 --lots 1000 --min-weight 0.1", 4, "bounds"),
        ("--positions cash=30000 --lots 1000", 4, "budget"),
    ],
)
def test_a_failed_rebalance_leaves_the_orders_file_alone(run, prices, flags, code, says):
    Path("o.csv").write_text("earlier")
    error = run(f"rebalance prices.csv {flags} --orders o.csv --json", code).json["error"]
    assert says in error["message"]
    assert Path("o.csv").read_text() == "earlier"
    if code == 4:
        run(f"rebalance prices.csv {flags} --orders o.csv --allow-breaches")
        assert Path("o.csv").read_text().startswith("asset,")


def test_returns_are_not_taken_for_prices(run, returns):
    returns.to_csv("returns.csv")
    assert "--prices" in run("rebalance returns.csv --positions cash=1e5", 2).err


@pytest.mark.parametrize("solver", ["", "--route conic"])
def test_a_walk_forward_sets_strategies_beside_equal_weight(run, returns, solver):
    line = "walk-forward prices.csv --window 300 --every 100 --measure cvar --measure worst-loss"
    found = run(f"{line} --cost 1% {solver} --json").json["summary"]
    assert list(found) == ["CVaR(0.95)", "WorstLoss()", "equal weight"]
    growth = (1 + returns.tail(100)).prod()
    weights = tf.solve(tf.Problem(returns.head(300)).minimize(CVAR)).weights
    assert 1 + found["equal weight"]["total_return"] == pytest.approx(growth.mean() / 1.01)
    assert 1 + found["CVaR(0.95)"]["total_return"] == pytest.approx(growth @ weights / 1.01)


@pytest.mark.parametrize("as_returns", [False, True])
def test_an_asset_joins_once_it_has_a_window(run, prices, returns, as_returns):
    table, flags = (100 * returns, "--kind returns --unit percent") if as_returns else (prices, "")
    table.assign(D=table["D"].iloc[-250:]).to_csv("ragged.csv")
    run(f"walk-forward ragged.csv --window 100 --every 100 --output w.csv {flags}")
    weights = pd.read_csv("w.csv", index_col=[0, 1])
    assert weights.loc["equal weight", "D"].tolist() == [0, 0, 0.25]
    table.assign(D=table["D"].drop(table.index[50])).to_csv("gap.csv")
    assert "--missing" in run(f"walk-forward gap.csv --window 100 {flags}", 2).err


def test_a_problem_files_last_is_the_window_of_a_walk(run, returns):
    Path("m.toml").write_text(CASES)
    found = run("walk-forward m.toml --every 100 --json").json
    assert found["start"] == str(returns.index[200].date())


def test_a_backtest_counts_the_violations(run, returns):
    losses = -returns["A"]
    forecasts = losses.rolling(100).apply(lambda x: np.sort(x)[94], raw=True).shift().dropna()
    made = run("backtest prices.csv --assets A --window 100 --confidence 0.95 --json").json
    forecasts.rename("VaR").to_csv("f.csv")
    own = run("backtest prices.csv --weights A=1 --forecasts f.csv --confidence 95% --json").json
    count = (losses[forecasts.index] > forecasts).sum()
    assert made["methods"]["historical"]["var"]["violations"] == count
    assert own["methods"]["yours"]["var"]["violations"] == count
    assert "--confidence" in run("backtest prices.csv --assets A --forecasts f.csv", 2).err


def test_a_column_is_left_out_by_flag_or_in_a_problem_file(run, prices):
    prices.assign(D=prices["D"].drop(prices.index[9])).to_csv("prices.csv")
    assert list(run("optimize prices.csv --exclude A,D --json").json["weights"]) == ["B", "C"]
    Path("m.toml").write_text(CASES.replace("last = 200", 'exclude = ["D"]'))
    orders = run("rebalance m.toml --positions cash=1e6 --json").json
    assert list(orders["weights"]) == ["A", "B", "C"]
    assert "Did you mean 'D'" in run("optimize prices.csv --exclude d", 2).err
    assert "Every asset is excluded" in run("optimize prices.csv --exclude A,B,C,D", 2).err


def test_with_a_solver_flag_a_limit_may_name_an_asset_that_joins_later(run, prices):
    prices.assign(D=prices["D"].iloc[-250:]).to_csv("ragged.csv")
    flags = "--window 100 --every 100 --route conic --limit \"d: Weight('D') <= 0.01\""
    run(f"walk-forward ragged.csv {flags} --output w.csv")
    assert pd.read_csv("w.csv", index_col=[0, 1]).loc["CVaR(0.95)", "D"].max() <= 0.01


def test_strategies_whose_names_read_the_same_are_all_walked(run, prices):
    relative = (f"--measure \"CVaR(0.9).relative_to({{'{asset}': 1}})\"" for asset in "AB")
    found = run(f"walk-forward prices.csv --window 300 --every 100 {' '.join(relative)} --json")
    assert len({each["total_return"] for each in found.json["summary"].values()}) == 3


def test_dropping_an_asset_for_gaps_outside_the_window_is_doubted(run, prices):
    prices.assign(D=prices["D"].iloc[-250:]).to_csv("ragged.csv")
    line = "optimize ragged.csv --missing drop-assets --last"
    assert "Warning: Dropped for gaps outside the rows in use: D." in run(f"{line} 200").err
    assert "Warning" not in run(f"{line} 300").err


EXPORT = """Symbol,Description,Quantity,Price,Market Value
A,Fund A,"1,200",$10.00,"$12,000.00"
B,Fund B,-100,$20.00,"-$2,000.00"
C,Fund C,0,$30.00,$0.00
D,Fund D,0,$40.00,$0.00
"""


def test_positions_and_prices_come_from_a_brokers_export(run, prices):
    Path("b.csv").write_text(EXPORT)
    done = run("rebalance prices.csv --positions b.csv --prices b.csv --cash 5000 --json")
    assert done.json["value"] == 12_000 - 2_000 + 5_000
    assert "--positions from the column Quantity" in done.err


def test_a_column_of_a_file_is_named_after_a_colon(run, prices):
    Path("w.csv").write_text("asset,old,new\nA,1,0.25\nB,0,0.75\n")
    assert "--weights w.csv:NAME" in run("risk prices.csv --weights w.csv", 2).err
    assert "Did you mean 'new'" in run("risk prices.csv --weights w.csv:neww", 2).err
    assert run("risk prices.csv --weights w.csv:new --json").json["weights"]["B"] == 0.75
    assert "already uses" in run("optimize prices.csv --expected w.csv:new --output w.csv", 2).err


def test_gaps_before_the_window_need_no_policy(run, prices, returns):
    prices.assign(D=prices["D"].iloc[100:]).to_csv("late.csv")
    found = run("optimize late.csv --last 300 --json").json
    assert found["objective"] == pytest.approx(least(returns.tail(300)))
    assert "Missing prices in D" in run("optimize late.csv --last 301", 2).err
    prices.assign(D=prices["D"].drop(prices.index[-5])).to_csv("hole.csv")
    assert "Missing prices in D" in run("optimize hole.csv --last 100", 2).err
    walk = "walk-forward hole.csv --window 100 --every 200"
    assert "gaps within the history of D" in run(walk, 2).err
    run(f"{walk} --end {prices.index[-6]:%Y-%m-%d}")


def test_the_report_of_a_portfolio_has_every_measure_and_no_mandate(run, returns):
    run("risk prices.csv --weights A=1 --measure cvar:0.95 --measure worst-loss --report r.xlsx")
    sheets = pd.read_excel("r.xlsx", sheet_name=None, index_col=0)
    worst = np.sort(-returns["A"])[-20:]
    assert sheets["Estimates"]["estimate"].dropna().tolist() == pytest.approx(
        [worst.mean(), worst.max()]
    )
    assert not {"Limits", "Mandate"} & sheets.keys()


def test_a_sweep_that_drops_the_cap_keeps_the_floor(run, returns):
    assert least(returns, tf.Bounds(None, None)) < 0.999 * least(returns)
    found = run("what-if prices.csv --max-weight 0.3 --sweep max-weight=false --json").json
    assert found["cases"]["bounds=inf"]["objective"] == pytest.approx(least(returns))


def test_a_case_with_another_measure_is_not_passed_off_as_a_cost(run, prices):
    Path("m.toml").write_text(CASES + '[cases.worst]\nobjective.minimize = "WorstLoss()"')
    assert "Not like for like: worst." in run("what-if m.toml --report r.html").out
    assert "Not like for like: worst." in Path("r.html").read_text("utf-8")
    assert "like for like" not in run("what-if prices.csv --max-weight 0.4").out


def test_the_report_of_backtests_has_their_window(run, prices):
    line = "backtest prices.csv --assets A --window 300 --confidence 0.95 --report r.html"
    for methods in ("", "--method gaussian --method historical"):
        run(f"{line} {methods}")
        assert "historical procedure, each from the 300 rows" in Path("r.html").read_text("utf-8")
