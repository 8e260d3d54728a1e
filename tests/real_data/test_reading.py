"""Vendors' files are read as `expected.json` and the README beside them say."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

pytestmark = pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")

EXPORTS = [
    "bloomberg_equities_dayfirst.csv",
    "bloomberg_gld_bdh.xlsx",
    "crsp_long_monthly.csv",
    "ecb_eurofxref_hist.csv",
    "fred_dexuseu_dot.csv",
    "french_49_industry_monthly.csv",
    "french_factors_two_tables.csv",
    "investing_cac40.csv",
    "nasdaq_com_dollars.csv",
    "nasdaq_nordic_semicolon.csv",
    "yahoo_gdaxi_null.csv",
    "yfinance_new_multi.csv",
    "yfinance_old_multi.csv",
]


@pytest.fixture(scope="module")
def expected(data):
    return json.loads((data / "exports" / "expected.json").read_text())


def assert_reading(table, reading):
    if not reading.get("name_in_file", True):
        table = table.set_axis(reading["assets"], axis=1)
    assert list(table.columns) == reading["assets"]
    assert len(table) == reading["rows"]
    assert len(table.dropna()) == reading["rows_complete"]
    assert table.index.is_monotonic_increasing
    for asset in reading["assets"]:
        series, facts = table[asset].dropna(), reading["series"][asset]
        assert len(series) == facts["n"]
        assert str(series.index[0]).startswith(facts["first_date"])
        assert str(series.index[-1]).startswith(facts["last_date"])
        found = [series.iloc[0], series.iloc[-1], series.sum()]
        assert found == pytest.approx([facts["first"], facts["last"], facts["sum"]], rel=1e-8)


def test_every_export_is_listed(expected):
    assert set(EXPORTS) == set(expected) - {"_about"}


@pytest.mark.parametrize("name", EXPORTS)
def test_export(data, expected, name):
    path, reading = data / "exports" / name, expected[name]
    table = tf.read_table(path)
    assert_reading(table, reading)

    assets = None if reading["rows_complete"] else reading["assets"][:1]
    market = tf.read_scenarios(path, missing="drop-rows", assets=assets)
    complete = (table if assets is None else table[assets]).dropna()
    if reading["kind"] == "prices":
        returns = complete.pct_change().iloc[1:]
    else:
        returns = complete * reading.get("to_decimal", 1)
    np.testing.assert_allclose(market.values, returns, atol=1e-15)
    assert market.description.startswith(reading["frequency"].split(",")[0])


def test_second_table_and_other_column(data, expected):
    name = "french_factors_two_tables.csv"
    assert_reading(tf.read_table(data / "exports" / name, table=2), expected[name]["second_table"])
    name = "bloomberg_gld_bdh.xlsx"
    ((column, facts),) = expected[name]["alternative"].items()
    table = tf.read_table(data / "exports" / name, column=column)
    assert table.sum().item() == pytest.approx(facts["sum"])


@pytest.mark.parametrize(
    ("name", "titles", "scale", "missing"),
    [
        ("skfolio_sp500_20.csv.gz", 0, None, "error"),
        ("pypfopt_stock_prices.csv", 0, None, "drop-rows"),
        ("bruni_dowjones_weekly_returns.csv", 0, 1, "error"),
        ("orlib_indtrack6_457.csv", 0, None, "error"),
        ("french_10_industry_daily.csv.gz", 9, 0.01, "error"),
        ("mixed_calendar_close.csv", 0, None, "drop-rows"),
    ],
)
def test_panel(data, name, titles, scale, missing):
    path = data / "panels" / name
    plain = pd.read_csv(path, index_col=0, skiprows=titles).dropna()
    returns = plain.pct_change().iloc[1:] if scale is None else plain * scale
    market = tf.read_scenarios(path, missing=missing)
    assert list(market.assets) == list(plain.columns.str.strip())
    np.testing.assert_allclose(market.values, returns, atol=1e-14)


@pytest.mark.parametrize(
    ("name", "doubts"),
    [
        # RRC stands at 3.322 for three months, then at exactly a third of that.
        (
            "skfolio_sp500_20.csv.gz",
            ["A real move, or an unadjusted split? RRC -67% on 1990-04-10"],
        ),
        ("french_10_industry_daily.csv.gz", []),
        ("pypfopt_stock_prices.csv", []),
    ],
)
def test_real_crashes_raise_no_doubts(data, name, doubts):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tf.read_scenarios(data / "panels" / name, missing="drop-rows")
    assert [str(doubt.message).partition(". ")[0] for doubt in caught] == doubts


def test_mixed_calendars_are_named(data):
    with pytest.warns(tf.TailfolioWarning, match="calendars differ: only BTC-USD"):
        tf.read_scenarios(data / "panels" / "mixed_calendar_close.csv", missing="drop-rows")
