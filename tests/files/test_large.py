"""Long files that are read as sparse, and stores that are opened lazily."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy

import tailfolio as tf
from tailfolio.cli import main
from tests.support.stores import loans

LINES = "1,A,0.5\n1,B,0.25\n2,B,0.75\n4,A,0.125\n"
CLEAN = f"scenario,position,loss\n{LINES}"
PROFITS = [[-0.5, -0.25], [0, -0.75], [0, 0], [-0.125, 0], [0, 0]]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "book.csv").write_text(text)
        return tf.read_scenarios(tmp_path / "book.csv", sparse=True, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "March\n\nSCENARIO;Loan ID;Loss (EUR)\n4;A;0,125\n\n1;a;0,5\n2;B;0,75\n1;B;0,25\n",
        "loss,obligor,sim\n0.5,A,1\n0.25,B,1\n0.75,B,2\n0.125,A,4\n",
        "scenario,position,P&L\n" + LINES.replace(",0.", ",-0."),
        "run,deal,credit loss\n" + LINES,
        "scenario,desk,position,loss\n1,X,A,0.5\n1,X,B,0.25\n2,X,B,0.75\n4,X,A,0.125\n",
    ],
)
def test_an_absent_row_is_no_loss(read, text):
    book = read(text, scenario_count=5)
    assert scipy.sparse.issparse(book.values)
    assert book.values.toarray().tolist() == PROFITS
    assert (book.assets.tolist(), book.index.tolist()) == (["A", "B"], [1, 2, 3, 4, 5])
    assert book.kind == "pnl"


def test_named_scenarios_and_those_without_a_line(read):
    text = "scenario,position,loss,probability\nflood,A,2,0.1\nflood,B,1,0.1\nfire,B,4,0.3\n"
    book = read(text, scenario_count=4)
    assert book.index[:2].tolist() == ["flood", "fire"]
    assert book.probabilities == pytest.approx([0.1, 0.3, 0.3, 0.3])
    with pytest.raises(tf.InputError, match=r"sum to 0\.4"):
        read(text)


def test_names_cannot_show_that_a_scenario_is_absent(read):
    with pytest.warns(tf.TailfolioWarning, match="2 scenarios that have a line"):
        read("scenario,position,loss\nflood,A,2\nflood,B,1\nfire,B,4\n")


def test_choosing_positions(read):
    with pytest.warns(tf.TailfolioWarning, match="no line for C"):
        book = read(CLEAN, scenario_count=4, assets=["C", "B"])
    assert book.values.toarray().tolist() == [[0, -0.25], [0, -0.75], [0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN, {"scenario_count": None}, "up to 4, but only 3 have a line.*scenario_count="),
        (CLEAN, {"scenario_count": 2}, "there are 3 scenarios"),
        (CLEAN + "9,A,1\n", {}, "numbered up to 9"),
        (CLEAN + "1,B,0.25\n", {}, "Lines 3 and 6 are both for B in scenario 1"),
        (CLEAN + "3,B,\n", {}, "Line 6, column 'loss'"),
        (CLEAN + "3,B,oops\n", {}, "Line 6, column 'loss'"),
        (CLEAN + "3,,1\n", {}, "Line 6 names no position"),
        ("scenario,position,value\n" + LINES, {}, "losses or gains"),
        ("scenario,A,B,C\n1,0.1,0.2,0.3\n2,0.1,0.2,0.3\n", {}, "Expected columns headed"),
        ("scenario,A,B\n1,0.1,0.2\n2,0.3,0.4\n", {"kind": "pnl"}, "0.1 is no position"),
        (CLEAN, {"kind": "prices"}, "cannot apply to prices"),
        (CLEAN, {"missing": "drop-rows"}, "cannot apply"),
    ],
)
def test_bad_long_files(read, text, options, message):
    with pytest.raises(tf.InputError, match=message):
        read(text, **{"scenario_count": 5} | options)


def test_from_the_problem_file_and_the_command_line(tmp_path, capsys):
    profits = loans(500, 6)
    rows, columns = profits.nonzero()
    long = {"scenario": rows, "position": columns + 100, "loss": -profits[rows, columns]}
    pd.DataFrame(long).to_csv(tmp_path / "book.csv", index=False)
    (tmp_path / "book.toml").write_text(
        'format = 1\n[data]\nfile = "book.csv"\nsparse = true\nscenario_count = 500\n'
        'kind = "returns"\n[objective]\nminimize = "CVaR(0.9)"\n'
    )
    expected = tf.solve(tf.Problem(profits).minimize(tf.CVaR(0.9))).objective
    assert tf.solve(tf.load_problem(tmp_path / "book.toml")).objective == pytest.approx(expected)
    command = ["optimize", str(tmp_path / "book.csv"), "--sparse", "--kind", "returns"]
    assert main(command) != 0
    assert "--scenario-count" in capsys.readouterr().err
    assert main([*command, "--scenario-count", "500", "--measure", "cvar:0.9", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(expected)


@pytest.mark.parametrize("store", ["zarr", "parquet"])
def test_a_store_is_left_on_disk(tmp_path, store, capsys):
    arrays = pytest.importorskip("dask.array")
    table, path = pd.DataFrame(loans(600, 3), columns=["A", "B", "C"]), tmp_path / "store"
    chances = None
    if store == "zarr":
        stored = pytest.importorskip("zarr").create_array(
            path, data=table.to_numpy(), chunks=(250, 2)
        )
        stored.attrs["assets"] = ["A", "B", "C"]
    else:
        frames, chances = pytest.importorskip("dask.dataframe"), np.arange(1, 601) / 180_300
        wide = table.assign(Scenario=range(600), Probability=chances)
        frames.from_pandas(wide, npartitions=3).to_parquet(path)
    book = tf.read_scenarios(path, "returns", lazy=True, assets=["C", "A"])
    dense = tf.Scenarios(table[["C", "A"]], chances)
    assert isinstance(book.values, arrays.Array)
    assert book.assets.tolist() == ["C", "A"]
    assert np.array_equal(book.values.compute(), dense.values)
    assert book.probabilities == pytest.approx(dense.probabilities)
    with pytest.raises(tf.InputError, match="kind='returns' or kind='pnl'"):
        tf.read_scenarios(path, lazy=True)
    assert (
        main(["optimize", str(path), "--lazy", "--kind", "returns", "--exclude", "B", "--json"])
        == 0
    )
    expected = tf.solve(tf.Problem(dense).minimize(tf.CVaR(0.95))).objective
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(expected)
