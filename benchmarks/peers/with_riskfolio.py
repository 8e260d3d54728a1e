"""The tasks in Riskfolio-Lib."""

import riskfolio

from . import tasks
from .solvers import SOLVERS


def least_cvar(returns, limit, solver):
    name, options = SOLVERS[solver]
    portfolio = riskfolio.Portfolio(returns=returns, alpha=1 - tasks.CONFIDENCE)
    portfolio.solvers, portfolio.sol_params = [name], {name: options}
    portfolio.assets_stats(method_mu="hist", method_cov="hist")
    return portfolio.optimization(model="Classic", rm="CVaR", obj="MinRisk")["weights"]
