"""Generating, stressing and reweighting scenarios, and fitting their tails."""

from .copula_draws import copula_simulation
from .filtered import filtered_simulation
from .pooling import reweight
from .resampling import bootstrap
from .stress import add_scenarios, time_decay
from .tail_fit import TailFit, fit_tail
from .views import View

__all__ = [
    "TailFit",
    "View",
    "add_scenarios",
    "bootstrap",
    "copula_simulation",
    "filtered_simulation",
    "fit_tail",
    "reweight",
    "time_decay",
]
