"""Brackets in a limit's name are only part of its name."""

from pathlib import Path

import openpyxl

NO_BONDS = "--limit \"No bonds [ESG]: Weight('C') <= 0\""
MANDATE = """format = 1
[data]
file = "prices.csv"
[objective]
minimize = "CVaR(0.95)"
[limits]
cap = "(Weight('A') <= 0.9).soft(1)"
"cap[hard]" = "Weight('C') == 0.5"
"""


def test_a_limit_of_zero_is_in_every_output(run, prices):
    assert "\nNo bonds [ESG]  " in run(f"optimize prices.csv {NO_BONDS} --report r.xlsx").out
    limits = [row[0] for row in openpyxl.load_workbook("r.xlsx")["Limits"].values]
    assert "cap on net weight in C (No bonds [ESG])" in limits
    assert "No bonds [ESG]" in run(f"optimize prices.csv {NO_BONDS} --json").json["constraints"]
    shown = run(f"rebalance prices.csv --positions C=1000 {NO_BONDS}").out.splitlines()
    [row] = [line.split()[3:] for line in shown if line.startswith("No bonds [ESG]  ")]
    assert row[:4] == ["mended", "100.00%", "0.00%", "0.00%"]


def test_a_hard_limit_is_not_taken_for_part_of_a_soft_one(run, prices):
    Path("m.toml").write_text(MANDATE)
    Path("lots.csv").write_text("asset,lot\nA,1\nB,1\nC,100000\nD,1\n")
    error = run("rebalance m.toml --positions A=1000 --lots lots.csv", 4).err
    assert "cap[hard]" in error
