"""Tests and scores of risk forecasts against what happened."""

from .combined import BacktestSuite, backtest
from .comparison import ForecastComparison, compare_forecasts
from .cvar import CVaRBacktest, backtest_cvar
from .distribution import DistributionBacktest, backtest_distribution
from .hypotheses import HypothesisTest
from .results import BacktestResult
from .var import VaRBacktest, backtest_var

__all__ = [
    "BacktestResult",
    "BacktestSuite",
    "CVaRBacktest",
    "DistributionBacktest",
    "ForecastComparison",
    "HypothesisTest",
    "VaRBacktest",
    "backtest",
    "backtest_cvar",
    "backtest_distribution",
    "backtest_var",
    "compare_forecasts",
]
