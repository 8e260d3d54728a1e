"""What is wanted: the problem builder, portfolio terms and constraints."""

from .bounds import Bounds, Fixed, TradeBounds
from .integer import (
    Concentration,
    MaxAssets,
    MaxTrades,
    MinAssets,
    MinPosition,
    MinTrade,
    WholeUnits,
)
from .problem import Problem
from .terms.composite import RobustCVaR, TrackingError
from .terms.custom import Custom
from .terms.extremes import Max, Min
from .terms.linear import Exposure, FactorExposure, Mean, Weight
from .terms.sides import ActiveShare, Gross, HoldingCost, Long, Short
from .terms.tickets import TicketCost
from .terms.trading import MarketImpact, TradingCost, Turnover

__all__ = [
    "ActiveShare",
    "Bounds",
    "Concentration",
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
    "MaxTrades",
    "Mean",
    "Min",
    "MinAssets",
    "MinPosition",
    "MinTrade",
    "Problem",
    "RobustCVaR",
    "Short",
    "TicketCost",
    "TrackingError",
    "TradeBounds",
    "TradingCost",
    "Turnover",
    "Weight",
    "WholeUnits",
]
