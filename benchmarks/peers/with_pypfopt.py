"""The tasks in PyPortfolioOpt."""

from pypfopt import EfficientCVaR

from . import tasks
from .solvers import SOLVERS


def least_cvar(returns, limit, solver):
    name, options = SOLVERS[solver]
    model = EfficientCVaR(None, returns, tasks.CONFIDENCE, solver=name, solver_options=options)
    return list(model.min_cvar().values())
