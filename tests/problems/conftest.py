import pandas as pd
import pytest

import tailfolio as tf


@pytest.fixture
def market():
    """Four days of three assets, small enough for hand arithmetic."""
    returns = {
        "A": [0.02, -0.04, 0.01, 0.03],
        "B": [0.00, 0.02, -0.02, 0.04],
        "C": [0.01, 0.01, 0.00, -0.02],
    }
    return tf.Scenarios(pd.DataFrame(returns, pd.date_range("2024-01-01", periods=4)))
