"""The measures, one to a file."""

from ..laws.mixture import Mixture
from .average_drawdown import AverageDrawdown
from .cdar import CDaR
from .cvar import CVaR
from .edar import EDaR
from .entropic import Entropic
from .evar import EVaR
from .expectile import Expectile
from .gini import Gini
from .growth import Growth
from .lower_partial_moment import LowerPartialMoment
from .max_drawdown import MaxDrawdown
from .mean_absolute_deviation import MeanAbsoluteDeviation
from .quantile_shortfall import QuantileShortfall
from .range_var import RangeVaR
from .semi_deviation import SemiDeviation
from .shortfall import Shortfall
from .spectral import Spectral
from .ulcer import Ulcer
from .var import VaR
from .variance import Variance
from .volatility import Volatility
from .worst_loss import WorstLoss

__all__ = [
    "AverageDrawdown",
    "CDaR",
    "CVaR",
    "EDaR",
    "EVaR",
    "Entropic",
    "Expectile",
    "Gini",
    "Growth",
    "LowerPartialMoment",
    "MaxDrawdown",
    "MeanAbsoluteDeviation",
    "Mixture",
    "QuantileShortfall",
    "RangeVaR",
    "SemiDeviation",
    "Shortfall",
    "Spectral",
    "Ulcer",
    "VaR",
    "Variance",
    "Volatility",
    "WorstLoss",
]
