"""References stay with their rows. Here `twin` is a copy of the asset A, so any slip shows."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf


@pytest.fixture(scope="module")
def frame():
    table = tf.sample_market().returns.iloc[-400:, [0, 4, 8]].set_axis(list("ABC"), axis=1)
    return table.assign(twin=table["A"])


@pytest.fixture(scope="module")
def history(frame):
    return tf.Scenarios(frame, references="twin")


def test_every_way_of_giving_them_is_the_same(frame, history):
    assets, twin = frame[list("ABC")], frame["twin"]
    longer = pd.concat([twin, pd.Series([0.5], [pd.Timestamp("1990-01-02")])]).rename("twin")
    for given in (frame[["twin"]], twin, twin[::-1], longer, {"twin": twin.tolist()}):
        assert tf.Scenarios(assets, references=given).fingerprint == history.fingerprint
    assert history.assets.tolist() == list("ABC")
    pd.testing.assert_frame_equal(history.references, frame[["twin"]])
    assert tf.Scenarios(assets).references.shape == (400, 0)
    assert tf.Scenarios(assets).fingerprint != history.fingerprint


def test_a_later_edit_changes_nothing(frame):
    series = frame["twin"].to_numpy().copy()
    scenarios = tf.Scenarios(frame[["A"]], references={"twin": series})
    series[:] = 0
    assert scenarios.references["twin"].equals(frame["twin"])


DERIVED = {
    "window": lambda s: s.window(last=50),
    "compound": lambda s: s.compound(),
    "pickle": lambda s: pickle.loads(pickle.dumps(s)),
    "bootstrap": lambda s: tf.bootstrap(s, 300, horizon=5, seed=1),
    "blocks": lambda s: tf.bootstrap(s, 300, horizon=5, block=3, seed=1),
    "copula": lambda s: tf.copula_simulation(s, 300, horizon=2, copula="gaussian", seed=1),
    "garch": lambda s: tf.filtered_simulation(s, 300, horizon=3, seed=1),
    "factors": lambda s: tf.fit_factors(s, s.references).simulate(300, seed=1),
    "decay": lambda s: tf.time_decay(s, 100),
    "views": lambda s: tf.reweight(s, tf.View.mean("twin") == 0.001),
    "stress": lambda s: tf.add_scenarios(s, {"A": -0.2, "twin": -0.2}, 0.01, others=0),
    "stress by date": lambda s: tf.add_scenarios(s, s.window(last=9).compound(), 0.01),
}


@pytest.mark.parametrize("how", DERIVED)
def test_they_stay_with_their_rows(history, how):
    if how == "garch":
        pytest.importorskip("arch")
    derived = DERIVED[how](history)
    assert derived.assets.tolist() == list("ABC")
    np.testing.assert_allclose(derived.references["twin"], derived.returns["A"], atol=1e-12)


def test_they_do_not_change_what_a_bootstrap_draws(frame, history):
    plain = tf.bootstrap(frame[list("ABC")], 100, horizon=3, seed=2)
    assert np.array_equal(tf.bootstrap(history, 100, horizon=3, seed=2).values, plain.values)


def test_a_view_may_be_about_one(history):
    tilted = tf.reweight(history, tf.View.mean("twin") == 0.001)
    assert tilted.probabilities @ tilted.references["twin"] == pytest.approx(0.001)


def test_levels_become_returns_over_the_same_rows():
    prices = pd.DataFrame({"A": [100.0, 101, 110, 99]}, pd.bdate_range("2024-01-01", periods=4))
    levels = pd.Series([50.0, 60, 66], prices.index[[0, 2, 3]], name="debt")
    with pytest.raises(tf.InputError, match=r"debt \(row 2024-01-02\)"):
        tf.Scenarios.from_prices(prices, references=levels)
    with pytest.raises(tf.InputError, match="gaps in the reference debt"):
        tf.Scenarios.from_prices(prices, "drop-assets", references=levels)
    scenarios = tf.Scenarios.from_prices(prices, "drop-rows", references=levels)
    np.testing.assert_allclose(scenarios.values, [[0.1], [-0.1]])
    np.testing.assert_allclose(scenarios.references["debt"], [0.2, 0.1])


def test_bad_references_are_refused(frame, history):
    assets, twin = frame[list("ABC")], frame["twin"]
    date = str(frame.index[7].date())
    for given, message in [
        (twin.drop(frame.index[7]), f"'twin'.*{date}"),
        (twin.mask(frame.index == date), f"'twin'.*{date}"),
        (100 * (1 + twin).cumprod(), "look like prices.*twin"),
        (twin.to_numpy(), "needs a name"),
        (assets[["A"]], "both an asset and a reference"),
        ("a", "no column 'a'.*'A'"),
        (list("ABC"), "no asset"),
    ]:
        with pytest.raises(tf.InputError, match=message):
            tf.Scenarios(assets, references=given)
    with pytest.raises(tf.InputError, match="No value for twin"):
        tf.add_scenarios(history, {"A": -0.2, "B": 0, "C": 0}, 0.01)
