"""What every generator promises."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

HISTORY = tf.sample_market().returns.iloc[:400, :3]
GENERATORS = {
    "bootstrap": tf.bootstrap,
    "stationary": partial(tf.bootstrap, method="stationary"),
    "filtered": tf.filtered_simulation,
    "filtered pareto": partial(tf.filtered_simulation, tails="pareto", asymmetric=True),
    "gaussian": partial(tf.copula_simulation, copula="gaussian", margins="student"),
    "student": partial(tf.copula_simulation, margins="pareto"),
    "clayton": partial(tf.copula_simulation, copula="clayton"),
}
pytestmark = pytest.mark.parametrize("generate", GENERATORS.values(), ids=GENERATORS)


def test_a_seed_fixes_the_labelled_scenarios(generate):
    first, again, other = (generate(HISTORY, 50, 2, seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.returns, again.returns)
    assert not np.array_equal(first.values, other.values)
    assert first.assets.equals(HISTORY.columns)
    assert first.effective_size == pytest.approx(50)


@pytest.mark.parametrize(("kind", "total"), [("returns", 1.01**3 - 1), ("pnl", 0.03)])
def test_returns_compound_and_profits_add(generate, kind, total):
    scenarios = generate(tf.Scenarios(HISTORY.assign(cash=0.01), kind=kind), 20, 3, seed=0)
    assert scenarios.kind == kind
    assert scenarios.returns["cash"].to_numpy() == pytest.approx(total)


def test_only_profits_fall_below_minus_one(generate):
    wild = np.clip(HISTORY.to_numpy() * 40, -1, None).astype("float32")
    assert generate(wild, 2000, 4, seed=0).values.min() >= -1
    assert generate(tf.Scenarios(wild, kind="pnl"), 2000, 4, seed=0).values.min() < -1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((0,), "size"), ((10, 1.5), "horizon"), ((10, 1, "one"), "seed"), ((10**18,), "too many")],
)
def test_bad_requests(generate, arguments, message):
    with pytest.raises(tf.InputError, match=message):
        generate(HISTORY[["US equity"]], *arguments)
