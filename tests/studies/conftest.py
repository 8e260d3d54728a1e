import pytest

import tailfolio as tf
from tests.support.plain import four_assets


@pytest.fixture
def returns():
    return four_assets()


@pytest.fixture
def problem(returns):
    limits = {"bounds": tf.Bounds(0, 0.6), "income": tf.Mean() >= 4.5e-4}
    return tf.Problem(returns).minimize(tf.CVaR(0.95)).subject_to(limits, d=tf.Weight("D") <= 0.9)
