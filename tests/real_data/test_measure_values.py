"""The figures that skfolio's own tests publish for Apple's daily returns."""

import json

import pandas as pd
import pytest

import tailfolio as tf


@pytest.fixture(scope="module")
def published(data):
    return json.loads((data / "published" / "values.json").read_text())["skfolio_measures"]


@pytest.fixture(scope="module")
def prices(data, published):
    return pd.read_csv(data / published["data"], index_col=0)["AAPL"]


@pytest.mark.parametrize(
    ("key", "measure"),
    [
        ("cvar", tf.CVaR(0.95)),
        ("evar", tf.EVaR(0.95)),
        ("cdar_uncompounded", tf.CDaR(0.95)),
        ("edar_uncompounded", tf.EDaR(0.95)),
    ],
)
def test_skfolio_values(published, prices, key, measure):
    value = measure.value(returns=prices.pct_change().iloc[1:])
    assert value == pytest.approx(published[key], abs=1e-8)


@pytest.mark.parametrize(("key", "measure"), [("cdar", tf.CVaR(0.95)), ("edar", tf.EVaR(0.95))])
def test_skfolio_values_of_compounded_drawdowns(published, prices, key, measure):
    value = measure.value(losses=(1 - prices / prices.cummax()).iloc[1:])
    assert value == pytest.approx(published[f"{key}_compounded"], abs=1e-8)
