"""References, overlays and currencies on the command line."""

import numpy as np
import pandas as pd
import pytest

SURPLUS = "--references C --measure \"CVaR(0.9).relative_to(returns='C', scale=0.8)\""
POSITIONS = "Symbol,Quantity,Price,Currency\nA,120,50,USD\nB,300,2900,JPY\nC,75,80,USD\nD,0,9,USD\n"


@pytest.fixture
def book(tmp_path, prices):
    (tmp_path / "book.csv").write_text(POSITIONS + "Cash,30000,1,JPY\n")


@pytest.fixture
def yen(tmp_path, prices):
    """Yen for one dollar, in rates.csv."""
    rates = pd.Series(150 + 5 * np.sin(np.arange(len(prices)) / 9), prices.index, name="USD/JPY")
    rates.to_csv(tmp_path / "rates.csv")
    return rates


def test_surplus_risk_with_an_overlay(run, returns):
    found = run(f"risk prices.csv {SURPLUS} --overlays D --weights A=0.5,B=0.5,D=0.3 --json")
    surplus = returns @ pd.Series({"A": 0.5, "B": 0.5, "C": -0.8, "D": 0.3})
    (risk,) = found.json["risk"].values()
    assert risk["value"] == pytest.approx(-surplus.nsmallest(40).mean())
    assert "cash" not in found.err


@pytest.mark.parametrize("more", ["--benchmark-returns C", "--missing drop-rows"])
def test_a_walk_holds_no_reference(run, prices, tmp_path, more):
    run(f"walk-forward prices.csv {SURPLUS} --overlays D --window 300 --output w.csv {more}")
    weights = pd.read_csv(tmp_path / "w.csv", index_col=[0, 1])
    assert weights.columns.tolist() == ["A", "B", "D"]
    np.testing.assert_allclose(weights["A"] + weights["B"], 1, atol=1e-6)


def test_an_overlay_is_no_part_of_the_books_value(run, prices):
    found = run("rebalance prices.csv --positions A=1000,D=200 --overlays D --json").json
    assert found["value"] == pytest.approx(1000 * prices["A"].iloc[-1])


def test_prices_to_trade_at_are_converted_with_the_cash(run, book):
    line = "rebalance prices.csv --positions book.csv --prices book.csv --base USD --json"
    found = run(f"{line} --rates JPY=0.0067")
    assert found.json["value"] == pytest.approx(6000 + 6000 + (870_000 + 30_000) * 0.0067)
    assert "leaves out the currencies' moves" in found.err
    assert "'JPY' look inverted" in run(f"{line} --rates JPY=150", 2).err
    assert "no rate from JPY to USD" in run(f"{line} --rates EUR=1.1", 2).err


def test_rates_by_date_convert_the_history_too(run, book, prices, yen, tmp_path):
    found = run("rebalance prices.csv --positions book.csv --rates rates.csv --base USD --json")
    converted = prices.assign(B=prices["B"] / yen)
    value = converted.iloc[-1] @ [120, 300, 75, 0] + 30_000 / yen.iloc[-1]
    assert found.json["value"] == pytest.approx(value)
    converted.to_csv(tmp_path / "dollars.csv")
    expected = run("optimize dollars.csv --json").json["objective"]
    assert found.json["objective"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("command", ["optimize", "walk-forward --window 300"])
def test_a_missing_rate_is_not_filled_unasked(run, yen, tmp_path, command):
    yen.drop(yen.index[50]).to_csv(tmp_path / "rates.csv")
    line = f"{command} prices.csv --currencies A=USD,B=JPY,C=USD,D=USD --rates rates.csv --base USD"
    assert str(yen.index[50].date()) in run(line, 2).err
    run(f"{line} --missing fill-forward")


def test_flags_that_need_each_other_say_so(run, yen):
    assert "Give --currencies and --base too" in run("optimize prices.csv --rates rates.csv", 2).err


@pytest.mark.parametrize(
    "statement",
    [
        "Symbol,Quantity,Price,Currency\nA,100,$50,CAD\nB,100,¥300,CNY\nC,100,$10,USD\n",
        "Symbol,Quantity,Price\nA,100,C$50\nB,100,CNY 300\nC,100,$10\n",
        "Statement\n\nSymbol;Quantity;Price;Ccy\nA;100;50,0;cad\nB;100;300;cny\nC;100;1000;GBp\n",
        "Symbol,Quantity,Price (USD),Currency\nA,100,35,CAD\nB,100,42,CNY\nC,100,10,USD\n",
    ],
)
def test_each_price_is_in_the_currency_that_its_row_means(run, prices, tmp_path, statement):
    (tmp_path / "book.csv").write_text(statement, encoding="utf-8")
    line = "rebalance prices.csv --positions book.csv --prices book.csv --exclude D --base USD"
    found = run(f"{line} --rates CAD=0.7,CNY=0.14,GBP=1 --json").json
    assert found["value"] == pytest.approx(3500 + 4200 + 1000)
