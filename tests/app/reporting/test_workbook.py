import openpyxl
import pandas as pd
import pytest

import tailfolio as tf

from .conftest import AWKWARD, KINDS


@pytest.fixture
def read_back(tmp_path):
    return lambda result, **options: openpyxl.load_workbook(
        tf.report(result, tmp_path / "report.xlsx", **options)
    )


def rows(sheet):
    header, *lines = sheet.values
    return {line[0]: dict(zip(header[1:], line[1:], strict=True)) for line in lines}


@pytest.mark.parametrize("kind", KINDS)
def test_no_text_becomes_a_formula(read_back, results, kind):
    book = read_back(results[kind], title="=1+1")
    assert (book.sheetnames[0], book.sheetnames[-1]) == ("Summary", "Audit")
    assert book["Summary"]["A1"].value == "=1+1"
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "d"}


def test_names_stay_text(read_back, results):
    assert set(AWKWARD) <= set(rows(read_back(results["allocation"])["Holdings"]))


def test_figures_are_numbers_with_formats(read_back, by_hand):
    book = read_back(by_hand)
    stocks = {"weight": 0.6, "contribution": 0.018, "share of 80% CVaR": 18 / 14}
    assert rows(book["Holdings"])["stocks"] == pytest.approx(stocks)
    assert book["Holdings"]["B2"].number_format == "#,##0.00%"
    cap = {"status": "broken", "value": 0.6, "limit": 0.5, "room": -0.1}
    assert rows(book["Limits"])["cap on net weight in stocks (cap)"] == pytest.approx(cap)


def test_a_limit_is_worth_what_easing_it_gains(read_back, by_hand):
    # With a share w in stocks, the worst loss is 0.12 w - 0.02.
    problem = by_hand.problem.minimize(tf.WorstLoss()).subject_to(cap=tf.Weight("stocks") >= 0.5)
    cap = rows(read_back(tf.solve(problem))["Limits"])["floor on net weight in stocks (cap)"]
    assert cap["status"] == "binds"
    assert [cap["shadow price"], cap["step"], cap["worth"]] == pytest.approx([0.12, 0.01, 0.0012])


@pytest.mark.parametrize(
    "kind", ["what_if", "limit_costs", "sweep", "frontier", "stability", "attribution"]
)
def test_the_mandate_and_the_fingerprint_are_recorded(read_back, results, kind):
    problem = results["allocation"].problem
    book = read_back(results[kind], problem=problem if kind == "attribution" else None)
    assert ("Fingerprint", problem.scenarios.fingerprint) in book["Audit"].values
    assert ("Objective as code", "minimize CVaR(0.95)") in book["Audit"].values


def test_backtests_by_name_stand_side_by_side(read_back, results):
    book = read_back(dict.fromkeys([AWKWARD[0], AWKWARD[3]], results["var"]))
    line = rows(book["Side by side"])[AWKWARD[3]]
    assert line["Violations of 90% VaR"] == results["var"].violations
    assert "_bold_, Tests" in book.sheetnames


def test_time_zones_and_control_characters_are_written(read_back):
    dates = pd.date_range("2020-01-01", periods=4, tz="Asia/Tokyo")
    history = pd.DataFrame({"a\x07": [0.01, 0.02, -0.1, 0.2]}, dates)
    sheet = read_back(tf.walk_forward(history, tf.equal_weight, 2, 5, forecasts={}))["Weights"]
    assert rows(sheet) == {pd.Timestamp("2020-01-03"): {"a\N{REPLACEMENT CHARACTER}": 1}}


def test_a_trade_list_brings_its_mandate_and_its_risk(read_back, by_hand):
    problem, prices = by_hand.problem.minimize(tf.WorstLoss()), {"stocks": 10, "bonds": 10}
    trades = tf.trade_list({"stocks": 0.5, "bonds": 0.5}, prices, {"stocks": 10}, 0, 1, 0, problem)
    book = read_back(trades)
    assert rows(book["Risk"])["worst loss"] == pytest.approx(
        {"before": 0.1, "target": 0.04, "after": 0.04}
    )
    assert ("Objective", "the least worst loss") in book["Mandate"].values


def test_a_comparison_records_each_strategy_and_the_rules_of_the_walk(read_back):
    history = tf.sample_market().returns[:60]
    least = tf.Problem(history).minimize(tf.WorstLoss())
    walks = tf.walk_forward(history, {"a": least, "b": tf.equal_weight}, 40, 10, cost=0.0015)
    book = read_back(walks)
    audit = dict(book["Audit"].values)
    assert audit["Strategy a"].startswith("minimize WorstLoss(); budget")
    assert audit["Window"].startswith("the last 40 rows")
    assert audit["Cost"].startswith("15 bp")
    assert rows(book["Weights, b"])[history.index[50]]["Gold"] == 0.1


def test_the_further_quantiles_of_a_backtest_are_listed_but_not_tested_again(read_back, results):
    book = read_back(results["suite"])
    tested = {line[0] for line in book["Tests"].values if line[1]}
    assert tested == {"forecast", "90% VaR", "90% CVaR", "The whole distribution"}
    assert "var_0.95" in next(book["Forecasts"].values)
