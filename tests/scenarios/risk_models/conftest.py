import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def factors():
    dates = pd.bdate_range("2020-01-01", periods=300)
    draws = np.random.default_rng(0).standard_t(5, (300, 2)) * [0.01, 0.004] + 3e-4
    return pd.DataFrame(draws, dates, ["market", "value"])


@pytest.fixture
def history(factors):
    random = np.random.default_rng(1)
    loadings = np.column_stack([random.uniform(0.6, 1.4, 12), random.normal(size=12)])
    returns = factors.to_numpy() @ loadings.T + random.normal(1e-4, 0.004, (300, 12))
    return pd.DataFrame(returns, factors.index, list("ABCDEFGHIJKL"))
