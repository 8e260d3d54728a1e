"""`risk` with a hierarchy, standard errors and last period's book."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DESKS = "asset,division,desk\nA,Equity,Cash\nB,Equity,=Tech\nC,Macro,Rates\nD,Macro,<b>Gold\n"
WEIGHTS = pd.Series({"A": 0.4, "B": 0.1, "C": 0.3, "D": 0.2})
RISK = "risk prices.csv --weights A=0.4,B=0.1,C=0.3,D=0.2"


@pytest.fixture(autouse=True)
def desks(tmp_path, prices):
    (tmp_path / "desks.csv").write_text(DESKS)


def tail_losses(returns, weights):
    """Each position's mean loss in the worst twentieth of the rows."""
    losses = -returns[weights.index] * weights
    return losses.loc[losses.sum(axis=1).nlargest(len(losses) // 20).index].mean()


@pytest.mark.parametrize(
    ("line", "size"),
    [(RISK, 1), ("risk prices.csv --weights A=400,B=100,C=300,D=200 --money", 1e3)],
)
def test_the_tree_in_json(run, returns, line, size):
    facts = run(f"{line} --hierarchy desks.csv --standard-errors --json").json["risk"]["CVaR(0.95)"]
    tree, parts = {tuple(n["path"]): n for n in facts["tree"]}, size * tail_losses(returns, WEIGHTS)
    alone = size * tail_losses(returns, WEIGHTS[["A", "B"]]).sum()
    assert len(tree) == 7
    assert tree["Equity",]["contribution"] == pytest.approx(parts["A"] + parts["B"])
    assert tree["Equity",]["standalone"] == pytest.approx(alone)
    assert tree["Macro",]["incremental"] == pytest.approx(parts.sum() - alone)
    assert tree["Macro", "Rates"]["standard_error"] == pytest.approx(facts["standard_errors"]["C"])
    assert facts["marginal"] == pytest.approx((parts / WEIGHTS / size).to_dict())


def test_the_change_from_a_file_or_from_an_earlier_window(run, prices, returns):
    prices.iloc[:301].to_csv("then.csv")
    then = pd.Series({"A": 0.5, "C": 0.5})
    windows = returns.iloc[100:300], returns.iloc[200:]
    (r00, r01), (r10, r11) = ([tail_losses(s, w).sum() for w in (then, WEIGHTS)] for s in windows)
    for source in ("--previous then.csv", f"--previous-end {prices.index[300].date()}"):
        line = f"{RISK} --last 200 {source} --previous-weights A=0.5,C=0.5 --json"
        change = run(line).json["risk"]["CVaR(0.95)"]["change"]
        expected = [r00, r11, (r10 - r00 + r11 - r01) / 2]
        assert [change["before"], change["after"], change["market"]] == pytest.approx(expected)
    unchanged = run(f"{RISK} --previous then.csv --json")
    assert unchanged.json["risk"]["CVaR(0.95)"]["change"]["positions"] == pytest.approx(0)
    assert "taken to be today's" in unchanged.err


def test_it_says_which_var_contributions_it_shows(run):
    for flag, method, words in [
        ("", "at the quantile", "one scenario"),
        ("--smooth", "smoothed", "are smoothed"),
    ]:
        line = f"{RISK} --measure var:0.95 {flag}"
        facts = run(f"{line} --json").json["risk"]["VaR(0.95)"]
        assert facts["method"] == method
        assert sum(facts["contributions"].values()) == pytest.approx(facts["value"])
        assert words in run(line).out


def test_the_terminal_the_page_and_the_workbook_have_the_totals(run, returns):
    openpyxl = pytest.importorskip("openpyxl")
    pytest.importorskip("plotly")
    line = f"{RISK} --hierarchy desks.csv --groups desks.csv:division --previous-weights equal"
    assert "\N{MIDDLE DOT} Rates" in run(f"{line} --report risk.html").out
    page = Path("risk.html").read_text("utf-8")
    assert all(text in page for text in ("Capital by desk", "Change by node", "<h2>Groups"))
    assert "<b>Gold" not in page
    run(f"{line} --report risk.xlsx")
    book, parts = openpyxl.load_workbook("risk.xlsx"), tail_losses(returns, WEIGHTS)
    rows = {row[:2]: row[2] for row in book["Capital"].values}
    expected = [parts.sum(), parts["A"] + parts["B"], parts["B"]]
    assert np.allclose(
        [rows["Total", None], rows["Equity", None], rows["Equity", "=Tech"]], expected
    )
    assert {row[0]: row[2] for row in book["Groups"].values}["Equity"] == pytest.approx(expected[1])


def test_bad_input_names_its_place(run, prices):
    Path("few.csv").write_text(DESKS.replace("C,Macro,Rates\n", ""))
    prices.drop(columns="D").to_csv("then.csv")
    for line, message in [
        (f"{RISK} --hierarchy few.csv", "--hierarchy: The hierarchy has no row for C"),
        ("risk prices.csv --weights A=1 --previous-weights C=1 --hierarchy few.csv", "row for C"),
        (f"{RISK} --hierarchy desks.csv:division,dsk", "Did you mean 'desk'"),
        (f"{RISK} --groups desks.csv", "risk takes --hierarchy"),
        ("risk prices.csv --weights A=1e6", "risk takes --money"),
        (f"{RISK} --previous then.csv", "lacks D"),
        (f"{RISK} --previous absent.csv", "--previous: There is no file"),
        (f"{RISK} --previous then.csv --previous-weights D=1", "'D' in --previous-weights"),
        (f"{RISK} --hierarchy desks.xlsx --report desks.xlsx", "already uses that file"),
    ]:
        assert message in run(line, 2).err
