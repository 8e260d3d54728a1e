import numpy as np
import pytest

import tailfolio as tf
from tailfolio.scenarios.models.resampling import bootstrap_rows

COUNTER = tf.Scenarios(np.arange(1000.0)[:, None] * [1, -1], kind="pnl")


def run_lengths(scenarios):
    breaks = np.flatnonzero(np.diff(scenarios.values[:, 0]) % 1000 != 1)
    return np.diff(breaks)


def test_rows_are_drawn_whole_by_their_probabilities():
    history = tf.Scenarios([[0.1, -0.1], [-0.2, 0.2], [0.3, 0.3]], [0.8, 0.2, 0])
    drawn = tf.bootstrap(history, 20_000, seed=0).values
    assert set(map(tuple, drawn)) == {(0.1, -0.1), (-0.2, 0.2)}
    assert np.mean(drawn[:, 0] == 0.1) == pytest.approx(0.8, abs=0.01)


def test_two_periods_give_the_binomial_tree():
    drawn = tf.bootstrap([[0.1], [-0.1]], 20_000, horizon=2, seed=0).values
    outcomes, counts = np.unique(drawn.round(12), return_counts=True)
    assert outcomes == pytest.approx([-0.19, -0.01, 0.21])
    assert counts / 20_000 == pytest.approx([0.25, 0.5, 0.25], abs=0.01)


def test_blocks_have_a_fixed_length():
    assert set(run_lengths(tf.bootstrap(COUNTER, 5000, seed=0, block=8)) % 8) == {0}
    assert np.median(run_lengths(tf.bootstrap(COUNTER, 5000, seed=0, method="block"))) == 10


def test_stationary_blocks_have_a_geometric_length():
    lengths = run_lengths(tf.bootstrap(COUNTER, 100_000, seed=0, block=8, method="stationary"))
    assert lengths.mean() == pytest.approx(8, rel=0.03)
    assert np.mean(lengths == 1) == pytest.approx(1 / 8, abs=0.01)


def test_a_horizon_runs_along_a_block():
    alternating = np.tile([[0.25], [-0.2]], (50, 1))
    assert tf.bootstrap(alternating, 100, 4, seed=0, block=4).values == pytest.approx(0)


@pytest.mark.parametrize("stationary", [False, True])
def test_the_ends_of_history_are_drawn_as_often_as_the_middle(stationary):
    rows = bootstrap_rows(COUNTER.window(last=10), 100_000, 0, 5, stationary)
    assert np.bincount(rows) / len(rows) == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize(
    ("history", "options", "message"),
    [
        (tf.time_decay(COUNTER, 100), {"block": 5}, "equally likely"),
        (tf.sample_market().returns[::-1], {"block": 5}, "must ascend"),
        (COUNTER, {"block": 2000}, "longer than"),
        (COUNTER, {"block": 2.5}, "whole number"),
        (COUNTER, {"block": 0}, "at least 1"),
        (COUNTER, {"block": 5, "method": "plain"}, "no blocks"),
        (COUNTER, {"method": "stationery"}, "Did you mean 'stationary'"),
    ],
)
def test_bad_input(history, options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.bootstrap(history, 10, **options)
