import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

DAYS = pd.bdate_range("2024-03-25", periods=4)
PRICES = pd.DataFrame({"us": [100.0, 110, 99, 99], "jp": [3000.0] * 4, "de": [10.0] * 4}, DAYS)
CURRENCIES = {"us": "USD", "jp": "jpy", "de": "EUR", "unused": "CHF"}
#: Dollars and yen for one euro.
DOLLARS, YEN = pd.Series([1.1, 1.12, 1.11, 1.08], DAYS), pd.Series([160.0, 162, 161, 150], DAYS)
IN_EUROS = PRICES.assign(us=PRICES["us"] / DOLLARS, jp=PRICES["jp"] / YEN)
PLAIN = pd.DataFrame({"USD": 1 / DOLLARS, "JPY": 1 / YEN})


@pytest.mark.parametrize(
    "rates",
    [
        PLAIN,
        PLAIN[::-1].rename(columns=str.lower),
        PLAIN.tz_localize("Asia/Tokyo"),
        PLAIN.set_axis(DAYS.strftime("%Y-%m-%d")),
        {"EUR/USD": DOLLARS, "EURJPY=X": YEN},
        {"USDEUR Curncy": 1 / DOLLARS, "JPY per EUR": YEN},
        {"DEXUSEU": DOLLARS, "DEXJPUS": YEN / DOLLARS},
        {"EURUSD": DOLLARS, "JPY=X": YEN / DOLLARS},
    ],
)
def test_each_way_of_quoting_gives_the_same_prices(rates):
    pd.testing.assert_frame_equal(tf.in_currency(PRICES, CURRENCIES, rates, "EUR"), IN_EUROS)


def test_rates_for_one_euro_serve_any_base():
    found = tf.in_currency(PRICES, CURRENCIES, 1 / PLAIN, "USD", rates_per="EUR")
    pd.testing.assert_frame_equal(found, IN_EUROS.mul(DOLLARS, axis=0))


def test_one_price_each_takes_its_own_date_or_else_the_latest():
    second = tf.in_currency(PRICES.iloc[1], CURRENCIES, PLAIN, "EUR")
    pd.testing.assert_series_equal(second, IN_EUROS.iloc[1])
    assert tf.in_currency({"jp": 300}, CURRENCIES, PLAIN, "EUR")["jp"] == pytest.approx(2)
    pence = tf.in_currency({"a": 250, "b": 250}, {"a": "GBp", "b": "gbp"}, {"GBP": 1.2}, "EUR")
    assert pence.tolist() == pytest.approx([3, 300])


def test_a_missing_rate_names_its_currency_and_date():
    holiday = PLAIN.assign(JPY=PLAIN["JPY"].drop(DAYS[2]))
    with pytest.raises(tf.InputError, match=r"JPY.*on 2024-03-27") as error:
        tf.in_currency(PRICES, CURRENCIES, holiday, "EUR")
    assert error.value.kind == "gaps"
    filled = tf.in_currency(PRICES, CURRENCIES, holiday, "EUR", missing="fill-forward")
    assert filled.at[DAYS[2], "jp"] == pytest.approx(3000 / 162)
    dropped = tf.in_currency(PRICES, CURRENCIES, holiday, "EUR", missing="drop-rows")
    pd.testing.assert_frame_equal(dropped, IN_EUROS.drop(DAYS[2]))
    unlisted = PRICES.assign(jp=PRICES["jp"].drop(DAYS[2]))
    assert tf.in_currency(unlisted, CURRENCIES, holiday, "EUR").isna().sum().tolist() == [0, 1, 0]


def test_a_rate_is_never_taken_from_a_later_date_nor_carried_for_long():
    late = tf.in_currency(PRICES, CURRENCIES, PLAIN[1:], "EUR", missing="fill-forward")
    pd.testing.assert_frame_equal(late, IN_EUROS[1:], check_freq=False)
    longer = PRICES.rename({DAYS[3]: pd.Timestamp("2024-05-02")})
    with pytest.raises(tf.InputError, match=r"on 2024-05-02.*7 days"):
        tf.in_currency(longer, CURRENCIES, PLAIN, "EUR", missing="fill-forward")


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (1 / PLAIN, "'USD' look inverted.*1.08 on 2024-03-28.*rates_per='EUR'"),
        ({"DEXUSEU": 1 / DOLLARS}, "'DEXUSEU' look inverted"),
        (PLAIN.assign(EUR=0.9), "not quoted against EUR"),
        ({"EURUSD": DOLLARS, "USD/JPY": DOLLARS / YEN}, "'USD/JPY' look inverted"),
        (PLAIN.assign(USD=[0.9, 0.901, 1.11, 0.902]), "'USD' looks inverted on 2024-03-27"),
        (PLAIN.assign(USD=[0.9, 0, 0.9, 0.9]), "USD.* is 0 on 2024-03-26"),
        (PLAIN[["USD"]], "no rate from JPY to EUR"),
        (PLAIN.assign(usd=0.9), "Repeated in the rates: USD/EUR"),
        ({"USD": 0.9, "JPY": 0.006}, "needs a history of rates"),
    ],
)
def test_bad_rates_are_refused(rates, message):
    with pytest.raises(tf.InputError, match=message):
        tf.in_currency(PRICES, CURRENCIES, rates, "EUR")


def test_every_asset_needs_a_currency():
    with pytest.raises(tf.InputError, match="No currency for jp, de"):
        tf.in_currency(PRICES, {"us": "USD", "de": np.nan}, PLAIN, "EUR")


def test_made_up_rates_can_be_trusted():
    assert tf.in_currency({"a": 2}, "JPY", {"JPY": 150}, "USD", check=False)["a"] == 300


def test_a_problem_file_converts_its_prices(tmp_path):
    PRICES.to_csv(tmp_path / "prices.csv")
    (1 / PLAIN).to_csv(tmp_path / "rates.csv")
    (tmp_path / "book.toml").write_text(
        'format = 1\n[data]\nfile = "prices.csv"\nkind = "prices"\nrates = "rates.csv"\n'
        'rates_per = "EUR"\nbase = "EUR"\ncurrencies = { us = "USD", jp = "JPY", de = "EUR" }\n'
    )
    scenarios = tf.load_problem(tmp_path / "book.toml").scenarios
    np.testing.assert_allclose(scenarios.values, IN_EUROS.pct_change()[1:], atol=1e-12)
