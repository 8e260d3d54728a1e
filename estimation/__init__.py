"""How far to trust a risk figure: estimators, intervals and sensitivity."""

from .contamination import Contamination, contamination_experiment
from .distances import levy_distance, wasserstein_distance
from .estimates import Estimate, estimate
from .leaning import influential_scenarios
from .market_shortfall import MarketShortfall, market_quantile_shortfall
from .rolling import RollingForecasts, rolling_forecasts

__all__ = [
    "Contamination",
    "Estimate",
    "MarketShortfall",
    "RollingForecasts",
    "contamination_experiment",
    "estimate",
    "influential_scenarios",
    "levy_distance",
    "market_quantile_shortfall",
    "rolling_forecasts",
    "wasserstein_distance",
]
