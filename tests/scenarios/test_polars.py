import pandas as pd
import polars as pl
import pytest

import tailfolio as tf

DAYS = ["2024-01-02", "2024-01-03", "2024-01-04"]
PRICES = pl.DataFrame({"day": DAYS, "A": [100, 110, 99]})
MIDNIGHTS = pl.col("day").str.to_datetime().dt.replace_time_zone("Asia/Tokyo")


@pytest.mark.parametrize(
    "frame",
    [
        PRICES,
        PRICES.lazy(),
        PRICES.with_columns(day=pl.col("day").str.to_date()),
        PRICES.with_columns(MIDNIGHTS),
    ],
    ids=["text", "lazy", "dates", "zone"],
)
def test_the_dates_label_the_rows(frame):
    market = tf.Scenarios.from_prices(frame)
    assert list(market.index) == list(pd.to_datetime(DAYS[1:]))
    assert market.returns["A"].tolist() == pytest.approx([0.1, -0.1])


def test_holdings_and_limits():
    book = pl.DataFrame({"asset": ["B", "A"], "weight": [0.4, 0.6]})
    assert tf.read_values(book).to_dict() == {"B": 0.4, "A": 0.6}
    sheet = pl.DataFrame({"name": ["cap"], "target": ["A"], "lower": [None], "upper": [0.3]})
    assert tf.read_limits(sheet) == {"cap": tf.Weight("A") <= 0.3}
