"""The tasks in fortitudo.tech, which solves by Benders cuts in GLPK."""

import numpy as np
from fortitudo.tech import MeanCVaR

from . import tasks

SETTINGS = {"default 500 cuts": {}, "no cap on cuts": {"maxiter": 100_000}}


def least_cvar(returns, limit, solver):
    assets = returns.shape[1]
    options = {"demean": False, **SETTINGS[solver]}
    long_only = {"G": -np.eye(assets), "h": np.zeros(assets)}
    model = MeanCVaR(returns.to_numpy(), **long_only, alpha=tasks.CONFIDENCE, options=options)
    return model.efficient_portfolio().ravel()
