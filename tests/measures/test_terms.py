"""The term algebra: sums, constraints and the refusal of what is not convex."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.measures.pieces import Context

CVAR, WORST, MEAN = tf.CVaR(0.75), tf.WorstLoss(), tf.Mean()
RETURNS = pd.DataFrame({"A": [-0.04, 0.02, 0.01, 0.05], "B": [0.02, -0.06, 0.01, 0.03]})


def at_even_weights(term):
    """The portfolio returns -0.01, -0.02, 0.01 and 0.04."""
    return term.bind(Context(tf.Scenarios(RETURNS))).value(np.array([0.5, 0.5]))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (CVAR, 0.02),
        (2 * CVAR - MEAN / 5 + 1, 1.039),
        (1 - np.float64(3) * WORST, 0.94),
        (sum([CVAR, WORST]), 0.04),
        (tf.Spectral.mixture({0: 0.5, 0.5: 0.5}), 0.005),
        (WORST.relative_to({"A": 1}), 0.04),
        (WORST.relative_to(returns=RETURNS["B"][::-1]), 0.03),
        (WORST.on(2 * RETURNS[["B", "A"]]), 0.04),
    ],
    ids=str,
)
def test_value(term, expected):
    assert at_even_weights(term) == pytest.approx(expected)


def test_comparing_with_a_number_makes_a_constraint():
    constraints = [CVAR <= 0.02, np.float64(0.02) >= CVAR, MEAN >= 1, MEAN == 1, MEAN.between(1, 2)]
    limits = [(-math.inf, 0.02), (-math.inf, 0.02), (1, math.inf), (1, 1), (1, 2)]
    assert [(constraint.lower, constraint.upper) for constraint in constraints] == limits


def test_two_terms_compare_by_value():
    assert (tf.CVaR(0.75) == CVAR) is True
    assert (tf.EVaR(0.75) == CVAR) is False
    assert len({CVAR + WORST, tf.CVaR(0.75) + tf.WorstLoss(), CVAR}) == 2
    assert pickle.loads(pickle.dumps(2 * CVAR <= 1)) == (2 * CVAR <= 1)


def test_text():
    assert str(2 * CVAR - MEAN + 1 <= 3) == "2 * CVaR(0.75) - Mean() + 1 <= 3"
    assert str(MEAN / (CVAR + WORST)) == "Mean() / (CVaR(0.75) + WorstLoss())"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: 0.1 <= MEAN <= 0.2, "between"),
        (lambda: CVAR < 1, "strict"),
        (lambda: CVAR >= 1, "minimised or capped"),
        (lambda: CVAR == 1, "minimised or capped"),
        (lambda: CVAR - WORST <= 1, "WorstLoss"),
        (lambda: tf.VaR(0.9) + CVAR >= 1, r"Use CVaR\(0.9\)"),
        (lambda: tf.QuantileShortfall(0.9) >= 1, r"Use CVaR\(0.9\)"),
        (lambda: MEAN / CVAR >= 1, "ratio"),
        (lambda: CVAR * WORST, "product"),
        (lambda: CVAR / 0, "zero"),
        (lambda: math.nan >= CVAR, "finite"),
        (lambda: MEAN.between(2, 1), "above the upper"),
    ],
)
def test_mistakes_are_refused(mistake, message):
    with pytest.raises(tf.InputError, match=message):
        mistake()


def test_a_divided_term_reads_as_it_was_written():
    assert str(0.1 * tf.CVaR(0.9) - tf.Mean() / 252) == "0.1 * CVaR(0.9) - Mean() / 252"
