import json

import pytest

from tailfolio.cli import main


@pytest.mark.parametrize(
    ("measure", "least"), [("cvar:0.95", 0.0225343258), ("evar:0.95", 0.0396704203)]
)
def test_the_least_risk_of_twenty_stocks(data, capsys, measure, least):
    file = data / "panels" / "skfolio_sp500_20.csv.gz"
    assert main(["optimize", str(file), "--measure", measure, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["objective"] == pytest.approx(least, rel=1e-6)
    assert len(found["weights"]) == 20


def test_a_walk_forward_covers_a_history_that_assets_join(data, capsys):
    file = data / "panels" / "pypfopt_stock_prices.csv"
    assert main(["walk-forward", str(file), "--every", "yearly", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["start"] == "1992-01-02"
