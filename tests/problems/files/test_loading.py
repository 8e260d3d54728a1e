from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.problems.files.loading import read_mandate

FIXTURES = Path(__file__).parent / "format_1"
SAMPLE = "format = 1\ndata.sample = true\n"


def written_in_python():
    history = tf.Scenarios.from_prices(
        pd.read_csv(FIXTURES / "prices.csv", index_col=0, parse_dates=True)
    )
    risk = tf.CVaR(0.75).relative_to(returns=history.returns["A"])
    crash = history.window("2024-01-02", "2024-01-03").compound()
    return (
        tf.Problem(history.window(last=3), {"A": 0.5, "B": 0.3, "C": 0.2})
        .maximize(tf.Mean({"A": 0.01, "B": 0.02, "C": 0.03}) - 0.5 * risk)
        .with_cash(0.25, 0.5, tf.TradingCost(0.001))
        .without("bounds")
        .subject_to(
            energy=tf.Weight("C").between(0.05, 0.4),
            tech=tf.Weight(["A", "B"]).between(0.1, 0.6),
            crash=(tf.WorstLoss().on(crash) <= 0.1).soft(2),
            active=tf.TrackingError({"A": 0.5, "B": 0.5}) <= 1,
        )
    )


@pytest.mark.parametrize("name", ["written.toml", "saved.toml"])
def test_files_of_format_1_still_load(name):
    assert tf.load_problem(FIXTURES / name) == written_in_python()


def test_cases_change_only_what_they_list():
    mandate, base = read_mandate(FIXTURES / "written.toml"), written_in_python()
    assert mandate.groups == {"Tech": ["A", "B"], "Energy": ["C"]}
    assert len(mandate.history) == 4
    assert mandate.cases == {
        "parity": base.risk_parity(tf.Volatility(), [0.5, 0.25, 0.25]).without("tech"),
        "last two days": base.on(base.scenarios.window(last=2)).with_holdings({"C": 1}),
    }


def test_other_scenarios_replace_the_data_but_not_the_pinned_sets(market, tmp_path):
    mandate = read_mandate(FIXTURES / "written.toml", market.window("2024-01-02"))
    assert mandate.problem == written_in_python().on(market.window("2024-01-02"))
    (file := tmp_path / "p.toml").write_text("format = 1")
    assert read_mandate(file, market).problem == tf.Problem(market)


def test_the_example_solves_in_every_case():
    mandate = read_mandate(Path(__file__).parents[3] / "examples" / "mandate.toml")
    base = tf.solve(mandate.problem).objective
    cases = {name: tf.solve(case).objective for name, case in mandate.cases.items()}
    assert cases["no credit cap"] < base < cases["more income"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2\nnovelty = 1", "format 2.*Upgrade"),
        ("data.sample = true", "format = 1"),
        ("format = true", "format = 1"),
        ("format = 1", "no data"),
        ("format = = 1", "not valid TOML.*line 1"),
        (SAMPLE + "[limit]", "Unknown key 'limit'. Did you mean 'limits'"),
        (SAMPLE + "objective.minimise = 'Gross()'", "objective: .*Did you mean 'minimize'"),
        (SAMPLE + "objective = 'Gross()'", "objective: Expected a table"),
        (SAMPLE + "[objective]", "exactly one"),
        (SAMPLE + "objective.maximize = 'VaR(0.9)'", "objective.maximize: .*not convex"),
        (SAMPLE + "data.last = '5'", "data.last: Expected a whole number"),
        (SAMPLE + "data.file = 'x.csv'", "only one of"),
        (SAMPLE + "data.unit = 'percent'", "unit can only go with file"),
        (SAMPLE + "[cash]\nholdings = 'x.csv'", "top of the file"),
        (SAMPLE + "holdings.Gold = '5%'", "holdings.Gold: Expected a number"),
        (SAMPLE + "holdings.Gld = 1", "holdings: .*Did you mean 'Gold'"),
        (SAMPLE + "holdings = 'absent.csv'", "holdings: There is no file"),
        (SAMPLE + "groups.Metal = ['Gld']", "groups: .*Did you mean 'Gold'"),
        (SAMPLE + "limits.cap = 0.3", "limits.cap: Expected a constraint in quotes"),
        (SAMPLE + "limits.budgit = false", "limits.budgit: .*Did you mean 'budget'"),
        (SAMPLE + "vectors.beta = {}\nlimits.b = 'Exposure(bta) <= 1'", "Did you mean 'beta'"),
        (SAMPLE + "vectors.'my beta' = {}", "cannot use this name"),
        (SAMPLE + "vectors.x = {}\nscenarios.x = {}", "used twice"),
        (SAMPLE + "cases.'a b'.limts = {}", 'cases."a b": .*Did you mean .limits'),
        (SAMPLE + "cases.base = {}", "cases.base"),
        (SAMPLE + "x = " + "[" * 5000, "nested too deeply"),
        (SAMPLE + "a." * 100_000 + "a = 1", "nested too deeply"),
        (SAMPLE + "#" * 10_000_000, "at most 10,000,000 bytes"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_mistake_names_the_file_and_the_key(tmp_path, text, message):
    (file := tmp_path / "p.toml").write_text(text)
    with pytest.raises(tf.InputError, match=f"p.toml: .*{message}"):
        tf.load_problem(file)


@pytest.mark.parametrize("damage", ["pickle", "compressed", "cut", "nan"])
def test_a_damaged_side_file_is_refused(tmp_path, market, damage):
    tf.save_problem(tf.Problem(market), tmp_path / "p.toml")
    (side,) = tmp_path.glob("*.npz")
    with np.load(side) as stored:
        arrays = dict(stored)
    if damage == "cut":
        side.write_bytes(side.read_bytes()[:-50])
    elif damage == "compressed":
        np.savez_compressed(side, **arrays, padding=np.zeros(100_000))
    else:
        values = (
            arrays["values"].astype(object) if damage == "pickle" else arrays["values"] * np.nan
        )
        np.savez(side, **arrays | {"values": values})
    with pytest.raises(tf.InputError, match="damaged"):
        tf.load_problem(tmp_path / "p.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[limits]\ncap = Weight() <= 1", "The line is 'cap = Weight.*straight quotes"),
        ('holdings = "C:\\Users\\book.csv"', "Write a path with /"),
        ("[holdings]\nA = 0,5", "with a point"),
        ("[holdings]\nA = 50%", "no percent sign"),
        ("[limits]\nbounds = False", "lower case"),
        ('[limits]\ncap = "CVaR(0,95) <= 1"', "If 0,95 is one number"),
        ('[limits]\ncap = "CVaR(0.95) <= 0,02"', "If 0,02 is one number"),
        ('[limits]\ncap = "0.2 <= Weight() <= 0,6"', "If 0,6 is one number"),
        ("[holdings]\nBRK.B = 1", "dot in it goes in quotes"),
        ('[limits]\nholdings = "book.csv"', "belongs at the top"),
        ("[constraints]", "Did you mean 'limits'"),
        ('data.start = "02/01/2024"', "year first"),
    ],
)
def test_slips_of_the_pen(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(SAMPLE + text)
    with pytest.raises(tf.InputError, match=message):
        tf.load_problem(tmp_path / "p.toml")


def test_an_annual_volatility_and_a_misspelt_case(tmp_path):
    text = """
    limits.volatility = "Volatility() <= 0.16 / 256 ** 0.5"
    cases.looser.limits.volatilty = "Volatility() <= 0.02"
    """
    (tmp_path / "p.toml").write_text(SAMPLE + text)
    with pytest.warns(tf.TailfolioWarning, match="'volatilty' is added beside 'volatility'"):
        assert tf.load_problem(tmp_path / "p.toml").constraints["volatility"].upper == 0.01
