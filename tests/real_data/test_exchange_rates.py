"""The ECB's and FRED's files, as they are downloaded."""

import pandas as pd
import pytest

import tailfolio as tf


def test_the_ecbs_rates_are_for_one_euro(data):
    rates = tf.read_table(data / "exports" / "ecb_eurofxref_hist.csv")
    prices = pd.Series({"A": 1000.0}, name=pd.Timestamp("2026-04-13"))
    found = tf.in_currency(prices, "JPY", rates, "USD", rates_per="EUR")
    assert found["A"] == pytest.approx(1000 / 186.75 * 1.1684)
    for table, base in [(rates, "EUR"), (rates[["USD"]], "EUR"), (rates, "USD"), (rates, "GBP")]:
        with pytest.raises(tf.InputError, match="rates_per='EUR'"):
            tf.in_currency(prices, "USD", table, base)
    for currency in rates.columns[rates.iloc[-1].notna()]:
        tf.in_currency(prices, currency, rates, "CHF", rates_per="EUR")


def test_freds_name_tells_the_direction(data):
    rates = tf.read_table(data / "exports" / "fred_dexuseu_dot.csv")
    prices = pd.DataFrame({"A": 100.0}, pd.bdate_range("1999-01-04", "1999-01-29"))
    with pytest.raises(tf.InputError, match=r"USD.*1999-01-18"):
        tf.in_currency(prices, "USD", rates, "EUR")
    euros = tf.in_currency(prices, "USD", rates, "EUR", missing="fill-forward")
    assert euros["A"].iloc[0] == pytest.approx(100 / 1.1812)
    with pytest.raises(tf.InputError, match="'DEXUSEU' look inverted"):
        tf.in_currency(prices, "USD", 1 / rates, "EUR", missing="fill-forward")
