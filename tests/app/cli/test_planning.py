import re
from pathlib import Path

import pandas as pd
import pytest

import tailfolio as tf

MANUAL = Path(__file__).parents[3] / "docs" / "plans.md"
SALE = "plan prices.csv --holdings A=50%,B=50% --periods 3"


def test_the_flags_make_the_plan(run, returns):
    flags = "--final cash --max-cash 100% --impact 0.1 --discount 0.9 --output path.csv --json"
    facts = run(f"{SALE} {flags}").json
    day = tf.Problem(returns).with_cash().minimize(tf.CVaR(0.95) + tf.MarketImpact(0.1))
    expected = tf.plan([day] * 3, {"A": 0.5, "B": 0.5}, {}, 0.9)
    assert facts["objective"] == pytest.approx(expected.objective)
    assert facts["trades"]["1"] == pytest.approx(expected.trades.loc[1].to_dict(), abs=1e-6)
    assert facts["constraints"]["2"]["final[A]"]["binding"] is True
    written = pd.read_csv("path.csv", index_col="period")
    assert written.to_numpy() == pytest.approx(expected.weights.to_numpy(), abs=1e-6)


def test_the_manual_s_file_describes_each_period(run):
    Path("plan.toml").write_text(re.search(r"```toml\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    facts = run("plan plan.toml --impact 0.02 --json").json
    day = tf.Problem(tf.sample_market()).minimize(0.05 * tf.CVaR(0.95) + tf.MarketImpact(0.02))
    periods = [day, day.subject_to(tf.Turnover() <= 0.1), day]
    held, final = {"US equity": 0.6, "Treasuries": 0.4}, {"Gold": 0.2, "Treasuries": 0.8}
    assert facts["objective"] == pytest.approx(tf.plan(periods, held, final).objective)
    assert list(facts["weights"]) == ["Thursday", "Friday", "Monday"]
    assert "thin_market in period Friday" in run("plan plan.toml").out
    assert "Drop --periods" in run("plan plan.toml --periods 2", 2).err


def test_a_file_s_count_gives_way_to_the_flag(run, prices):
    text = 'format = 1\nholdings = {A = 1}\ndata = {file = "prices.csv"}\nplan = {periods = 4}'
    Path("plan.toml").write_text(text)
    assert len(run("plan plan.toml --impact 0.1 --json").json["weights"]) == 4
    assert len(run("plan plan.toml --impact 0.1 --periods 2 --json").json["weights"]) == 2
    Path("plan.toml").write_text(text.replace("4}", "1000000000}"))
    assert "plan.periods: A plan takes at most" in run("plan plan.toml", 2).err


def test_a_final_out_of_reach_is_no_solution(run, prices):
    error = run(f"{SALE} --final C=1 --max-turnover 50% --json", 3).json["error"]
    assert error["remedies"]["max-turnover in period 1"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan prices.csv --periods 3", "--holdings"),
        ("plan prices.csv --holdings equal", "--periods 5"),
        (f"{SALE} --final cash", "--max-cash 100%"),
        (f"{SALE} --max-assets 2", "cannot take max-assets"),
    ],
)
def test_bad_flags_are_named(run, prices, line, message):
    assert message in run(f"{line} --json", 2).json["error"]["message"]
