"""From weights to orders, and strategies walked through history."""

from .baselines import hierarchical_parity, inverse_volatility
from .book import weights_from_shares
from .comparison import WalkForwardComparison
from .strategies import equal_weight
from .trade_result import TradeList
from .trades import trade_list
from .walk import walk_forward
from .walk_result import WalkForward

__all__ = [
    "TradeList",
    "WalkForward",
    "WalkForwardComparison",
    "equal_weight",
    "hierarchical_parity",
    "inverse_volatility",
    "trade_list",
    "walk_forward",
    "weights_from_shares",
]
