"""What is wanted: the problem builder, portfolio terms and constraints."""

from .bounds import Bounds, Fixed, TradeBounds
from .integer import MaxAssets, MinPosition, WholeUnits
from .problem import Problem
from .terms.composite import RobustCVaR, TrackingError
from .terms.custom import Custom
from .terms.extremes import Max, Min
from .terms.linear import Exposure, FactorExposure, Mean, Weight
from .terms.sides import ActiveShare, Gross, HoldingCost, Long, Short
from .terms.trading import MarketImpact, TradingCost, Turnover

__all__ = [
    "ActiveShare",
    "Bounds",
    "Custom",
    "Exposure",
    "FactorExposure",
    "Fixed",
    "Gross",
    "HoldingCost",
    "Long",
    "MarketImpact",
    "Max",
    "MaxAssets",
    "Mean",
    "Min",
    "MinPosition",
    "Problem",
    "RobustCVaR",
    "Short",
    "TrackingError",
    "TradeBounds",
    "TradingCost",
    "Turnover",
    "Weight",
    "WholeUnits",
]
