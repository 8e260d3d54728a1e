"""What a committee reads: the opening, the words, the period and the loss that is drawn."""

import html

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.core.periods import period_of

RETURNS = pd.DataFrame(
    {"stocks": [-0.10, 0.04, 0.08], "bonds": [0.02, 0.0, -0.01]},
    pd.date_range("2020-01-31", periods=3, freq="ME"),
)
# With a share w in stocks, the worst loss is 0.12 w - 0.02.
LEAST = tf.Problem(RETURNS, holdings={"stocks": 1}).minimize(tf.WorstLoss())
FLOORED = LEAST.subject_to(tf.Weight("stocks") >= 0.5)


def opening(result, tmp_path, **options):
    page = tf.report(result, tmp_path / "a.html", **options).read_text("utf-8")
    return html.unescape(page.partition("<header>")[2].partition("</header>")[0])


def test_a_rebalance_opens_with_the_risk_the_moves_and_the_cost_of_its_limit(tmp_path):
    text = opening(tf.solve(FLOORED), tmp_path)
    assert "The worst loss, a month, falls from 10.00% to 4.00%." in text
    assert "buy bonds (50.00%); sell stocks (50.00%)" in text
    assert "binds at 50.00%: easing it by 1 percentage point" in text
    assert "by about 12 bp" in text
    assert "WorstLoss" not in text


def test_a_given_period_overrules_the_dates(tmp_path):
    assert "worst loss, 10 days," in opening(tf.solve(FLOORED), tmp_path, period="10 days")
    with pytest.raises(tf.InputError, match="period is a word"):
        opening(tf.solve(FLOORED), tmp_path, period=252)


@pytest.mark.parametrize(
    ("step", "period"),
    [("B", "day"), ("W", "week"), ("QE", "quarter"), ("2W", ""), ("2D", ""), ("h", "")],
)
def test_only_a_usual_step_names_the_period(step, period):
    assert period_of(pd.date_range("2020-01-01", periods=30, freq=step)) == period


def test_a_warning_of_the_solve_is_on_the_page(tmp_path):
    with pytest.warns(tf.TailfolioWarning, match="allows short positions"):
        allocation = tf.solve(FLOORED.subject_to(wide=tf.Bounds(-1, 2)))
    assert "Warning.</strong> wide allows short positions" in opening(allocation, tmp_path)


def test_the_cost_of_limits_opens_with_the_dearest(tmp_path):
    problem = FLOORED.subject_to(idle=tf.Weight("bonds") <= 0.9, floor=tf.Weight("stocks") >= 0.75)
    text = opening(tf.limit_costs(problem, names=["idle", "floor"]), tmp_path)
    assert "the objective is 7.00%." in text
    assert 'Without the limit "floor" it falls by 3 percentage points, to 4.00%.' in text
    assert "These cost nothing: idle." in text


def test_the_proposal_has_one_colour_in_every_chart():
    proposed = [t for t in tf.plot(tf.solve(FLOORED)).data if t.name == "Proposed"]
    assert proposed[0].marker.color == proposed[-1].line.color


def test_a_risk_model_opens_with_its_volatilities_and_takes_the_period_of_its_history(tmp_path):
    text = opening(tf.Covariance(pd.DataFrame(np.diag([0.04, 0.01]), [*"AB"], [*"AB"])), tmp_path)
    assert "a volatility of 0.15. The most volatile: A (0.2) and B (0.1)." in text
    assert "are for a day" in opening(tf.fit_factors(tf.sample_market(), 2), tmp_path)


def test_a_backtest_names_its_forecasts_in_words(tmp_path):
    walk = tf.walk_forward(tf.sample_market().window(last=400), tf.equal_weight, 200, 100)
    text = opening(tf.backtest(walk), tmp_path)
    assert all(words in text for words in ("95% VaR. ", "95% CVaR. ", "Violations of 95% VaR"))


def test_the_tail_drawn_is_of_the_surplus_both_current_and_proposed():
    owed = pd.DataFrame({"liabilities": [0.05, 0.0, -0.02]}, RETURNS.index)
    problem = tf.Problem(tf.Scenarios(RETURNS, references=owed), holdings={"stocks": 1})
    problem = problem.minimize(tf.WorstLoss().relative_to(returns="liabilities"))
    traces = tf.plot(tf.evaluate(problem, {"bonds": 1})).data
    proposed, current = traces[-2:]
    assert (proposed.name, current.name) == ("Proposed", "Current")
    assert [proposed.x[0], current.x[0]] == pytest.approx([0.03, 0.15])
    assert np.isclose(proposed.y[0], 1 / 3)
    assert proposed.line.dash != current.line.dash


def test_a_pack_in_a_workbook_numbers_its_sheets_and_keeps_headings_as_text(tmp_path):
    study = tf.what_if(FLOORED, {"free": LEAST}, metrics=[tf.Mean()])
    path = tf.report({"=1+1": tf.solve(FLOORED), "Cases": study}, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[:2] == ["Contents", "1 Summary"]
    assert (book["Contents"]["B2"].value, book["Contents"]["B2"].data_type) == ("=1+1", "s")
    [mean] = [column for column in book["2 Cases"].columns if column[0].value == "mean return"]
    assert mean[1].value == pytest.approx(0.005)
    assert mean[1].number_format.endswith("%")


def test_a_pack_names_the_part_that_is_no_result(tmp_path):
    with pytest.raises(tf.InputError, match=r"at 2.*Solve it first"):
        tf.report([tf.solve(FLOORED), FLOORED], tmp_path / "a.html")
