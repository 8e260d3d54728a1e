import pytest

import tailfolio as tf
from tests.support import plain


@pytest.fixture
def returns():
    return plain.four_assets()


@pytest.fixture
def least_cvar(returns):
    return tf.Problem(returns).minimize(tf.CVaR(0.95))
