"""A small simulated market, for trying the library without a file."""

import numpy as np
import pandas as pd

from .scenario_set import Scenarios

# Annual mean; then daily exposure, in percent, to equities, rates, commodities and its own noise.
_ASSETS = {
    "US equity": (0.090, 1.00, -0.05, 0.00, 0.25),
    "Europe equity": (0.075, 0.95, -0.05, 0.05, 0.60),
    "Emerging equity": (0.100, 1.00, -0.05, 0.30, 0.85),
    "Technology": (0.130, 1.30, 0.05, -0.10, 0.70),
    "Real estate": (0.070, 0.85, 0.30, 0.00, 0.75),
    "Treasuries": (0.030, -0.15, 0.50, -0.03, 0.10),
    "Corporate bonds": (0.042, 0.12, 0.38, 0.00, 0.20),
    "High yield": (0.058, 0.38, 0.08, 0.05, 0.28),
    "Gold": (0.050, -0.05, 0.25, 0.35, 0.80),
    "Commodities": (0.040, 0.30, -0.10, 1.00, 0.40),
}


def sample_market() -> Scenarios:
    """Ten years of simulated daily returns of ten asset classes. It is not real data.

    The returns have fat tails, spells of high volatility and rare equity crashes.

    >>> sample_market().returns.shape
    (2520, 10)
    """
    days = 2520
    # NumPy freezes the legacy generator's stream, so the market is the same in every version.
    random = np.random.RandomState(11)
    table = np.array(list(_ASSETS.values()))
    log_volatility = np.zeros(days)
    for day, shock in enumerate(0.07 * random.standard_normal(days - 1), start=1):
        log_volatility[day] = 0.98 * log_volatility[day - 1] + shock
    shocks = random.standard_t(7, (days, 3 + len(table)))
    shocks[:, 0] -= (random.uniform(size=days) < 0.004) * random.uniform(3, 7, days)
    returns = shocks[:, :3] @ table[:, 1:4].T + shocks[:, 3:] * table[:, 4]
    returns *= 0.0075 * np.exp(log_volatility)[:, None]
    returns += table[:, 0] / 252 - returns.mean(axis=0)
    dates = pd.bdate_range("2015-01-05", periods=days, name="date")
    frame = pd.DataFrame(returns, dates, list(_ASSETS))
    return Scenarios(frame, description="simulated sample market, not real data")
