"""Slips in the files and flags that people write, each of which could pass unnoticed."""

from pathlib import Path

import pytest

MANDATE = """format = 1
{}
[data]
file = "prices.csv"
[objective]
minimize = "CVaR(0.95)"
"""
GROUPS = "asset,Sector,Region\nA,stocks,US\nB,stocks,US\nC,bonds,US\nD,metals,World\n"


@pytest.mark.parametrize("heading", ["Market Value", "Value", "Mkt Val", "Position value", "Wert"])
def test_money_is_not_taken_for_shares(run, prices, heading):
    Path("b.csv").write_text(f"Symbol,{heading}\nA,12000\nB,2000\n")
    assert "may not be the shares" in run("rebalance prices.csv --positions b.csv", 2).err
    run(f"rebalance prices.csv --positions 'b.csv:{heading}'")


@pytest.mark.parametrize("header", ["", ",0\n", "Symbol,Qty (Quantity)\n", "asset,Shares held\n"])
def test_shares_are_read_under_their_usual_headings(run, prices, header):
    Path("b.csv").write_text(f"{header}A,1200\nB,200\n")
    Path("p.csv").write_text("asset,2024-08-30\nA,10\nB,20\nC,30\nD,40\n")
    found = run("rebalance prices.csv --positions b.csv --prices p.csv --json").json
    assert found["value"] == 1200 * 10 + 200 * 20


def test_percentages_are_not_taken_for_shares_or_fractions(run, prices):
    assert "percentage" in run("rebalance prices.csv --positions A=60%,cash=1e5", 2).err
    Path("m.toml").write_text(MANDATE.format("holdings = { A = 60, B = 40 }"))
    for command in ("risk", "backtest"):
        assert "adds up to 100" in run(f"{command} m.toml", 2).err


@pytest.mark.parametrize(
    "flags",
    [
        "--max-weight 0.3 --limit 'Bounds(0.01, 0.9)'",
        "--max-weight 0.3 --limits sheet.csv",
        "--net 0.5 --limit 'budget: Weight() == 1'",
        "--max-cash 0.1 --limit 'invested: false'",
        "--limit 'a: Gross() <= 1.5' --limit 'a: Mean() >= 0'",
    ],
)
def test_one_flag_does_not_undo_another(run, prices, flags):
    Path("sheet.csv").write_text("name,target,lower,upper\nbounds,A,,0.9\n")
    assert "would replace the limit" in run(f"optimize prices.csv {flags}", 2).err


def test_a_cap_for_all_does_not_undo_a_files_caps_by_asset(run, prices):
    Path("m.toml").write_text(MANDATE.format("limits.bounds = \"Bounds(0, {'C': 0.1})\""))
    assert "by asset" in run("optimize m.toml --max-weight 0.4", 2).err
    weights = run("optimize m.toml --limit 'cap: Bounds(0, 0.4)' --json").json["weights"]
    assert (weights["C"], max(weights.values())) == pytest.approx((0.1, 0.4))
    run("optimize m.toml --min-weight 0.01")


def test_a_file_that_the_problem_file_reads_is_not_overwritten(run, prices):
    Path("g.csv").write_text(GROUPS)
    Path("w.csv").write_text("asset,weight\nA,1\n")
    keys = 'holdings = "w.csv"\ngroups = { file = "g.csv", column = "Sector" }'
    Path("m.toml").write_text(MANDATE.format(keys))
    for name in ("prices.csv", "./g.csv"):
        assert "already uses" in run(f"optimize m.toml --output {name}", 2).err
    run("optimize m.toml --output w.csv")


@pytest.mark.parametrize(
    "line",
    [
        "optimize prices.csv --holdings equal --cost 1bp --sell-cost x.xlsx",
        "risk prices.csv --weights equal --previous m.toml",
    ],
)
def test_no_flags_file_is_overwritten(run, prices, line):
    Path("x.xlsx").write_text("kept")
    Path("m.toml").write_text(MANDATE.format('groups = "x.xlsx"'))
    assert "already uses" in run(f"{line} --report x.xlsx", 2).err
    assert Path("x.xlsx").read_text() == "kept"


@pytest.mark.parametrize("source", ["data", "m.toml"])
def test_a_file_in_the_folder_of_data_is_not_overwritten(run, prices, source):
    Path("m.toml").write_text('format = 1\ndata.file = "data"\nobjective.minimize = "CVaR(0.9)"\n')
    Path("data").mkdir()
    for name in prices:
        prices[[name]].to_csv(f"data/{name}.csv")
    first = Path(f"data/{prices.columns[0]}.csv")
    kept = first.read_text()
    assert "already uses" in run(f'optimize {source} --output "{first}"', 2).err
    assert first.read_text() == kept


def test_the_advice_on_a_file_by_asset_can_be_followed(run, prices):
    Path("g.csv").write_text(GROUPS)
    line = "risk prices.csv --weights equal --groups g.csv"
    assert "--groups g.csv:NAME" in run(line, 2).err
    assert ["US", "75.00%"] in [row.split()[:2] for row in run(f"{line}:Region").out.splitlines()]
    Path("m.toml").write_text(MANDATE.format('groups = "g.csv"'))
    assert '{ file = "g.csv", column = "..." }' in run("optimize m.toml", 2).err
    Path("b.csv").write_text("asset;shares\nA;1.200\nB;2.000\n")
    said = run("rebalance prices.csv --positions b.csv", 2).err
    assert "thousands mark" in said
    assert "--decimal" not in said


def test_a_brokers_cash_is_cash_and_its_total_is_no_position(run, prices):
    Path("b.csv").write_text(
        "Symbol,Qty,Price,Market Value\nA,120,$50,$6000\nCash & Cash Investments,--,--,$500\n"
        "Positions Total,--,--,$6500\n"
    )
    line = "rebalance prices.csv --assets A --positions b.csv --prices b.csv"
    assert "positions of 6,000.00 and cash of 500.00" in run(line).err


def test_yen_are_not_added_to_dollars(run, prices):
    Path("b.csv").write_text("Symbol,Quantity,Price,Currency\nA,120,50,USD\nB,300,2900,JPY\n")
    line = "rebalance prices.csv --assets A,B --positions b.csv"
    assert "currencies: USD, JPY" in run(line, 2).err
    assert "currencies: USD, JPY" in run(f"{line} --prices b.csv", 2).err
    assert "positions of 12,000.00" in run(f"{line} --prices A=50,B=20").err


def test_the_advice_on_an_encoding_can_be_followed(run, prices):
    prices.rename(columns={"A": "Łódź"}).to_csv("pl.csv", encoding="cp1250")
    assert "Confirm with --encoding cp" in " ".join(run("optimize pl.csv").err.split())
    assert "Warning" not in run("optimize pl.csv --encoding cp1250 --measure cvar:0.9").err
    Path("m.toml").write_text(
        'format = 1\n[data]\nfile = "pl.csv"\nencoding = "cp1250"\n'
        '[objective]\nminimize = "CVaR(0.9)"'
    )
    assert "Warning" not in run("optimize m.toml").err
