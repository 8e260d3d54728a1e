import numpy as np
import pandas as pd
import pytest
from scipy.linalg import hadamard

import tailfolio as tf

#: Eight rows of uncorrelated returns, each with a mean of 0 and a volatility of 1%.
UNCORRELATED = 0.01 * hadamard(8)[:, 1:]


def test_uncorrelated_assets_get_inverse_variance_weights():
    volatilities = np.array([1, 2, 3, 4, 5])
    weights = tf.hierarchical_parity(UNCORRELATED[:, :5] * volatilities)
    assert weights.tolist() == pytest.approx(volatilities**-2.0 / (volatilities**-2.0).sum())


def test_twins_share_one_asset_s_weight():
    first, second = UNCORRELATED[:, 0], 2 * UNCORRELATED[:, 1]
    history = pd.DataFrame({"A": first, "B": second, "C": first, "D": second})
    assert tf.hierarchical_parity(history).tolist() == pytest.approx([0.4, 0.1, 0.4, 0.1])


@pytest.mark.parametrize("baseline", [tf.inverse_volatility, tf.hierarchical_parity])
def test_a_probability_counts_as_repeated_rows(baseline):
    returns = np.random.default_rng(0).normal(0, 0.01, (30, 5))
    counts = np.arange(30) % 3 + 1
    weighted = baseline(tf.Scenarios(returns, counts / counts.sum()))
    assert weighted.tolist() == pytest.approx(baseline(returns.repeat(counts, axis=0)).tolist())


@pytest.mark.parametrize("baseline", [tf.inverse_volatility, tf.hierarchical_parity])
def test_one_asset_is_held_whole_and_a_constant_one_is_named(baseline):
    history = pd.DataFrame({"A": UNCORRELATED[:, 0], "Cash": 0.0001})
    assert baseline(history[["A"]]).to_dict() == {"A": 1}
    with pytest.raises(tf.InputError, match="Cash do not vary"):
        baseline(history)
