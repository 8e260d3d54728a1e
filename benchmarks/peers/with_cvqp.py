"""The tasks in cvqp, an ADMM solver for problems with a CVaR limit."""

import cvqp
import numpy as np
from scipy import sparse

from . import tasks

SETTINGS = {"default tolerances": {}, "tolerance 1e-6": {"abstol": 1e-6, "reltol": 1e-6}}


def most_return(returns, limit, solver):
    return long_only(None, returns, limit, solver)


def long_only(covariance, returns, limit, solver):
    """The most mean, less half the variance if there is a covariance, under a cap on CVaR."""
    losses, assets = -returns.to_numpy(), returns.shape[1]
    rows = sparse.csr_matrix(np.vstack([np.ones(assets), np.eye(assets)]))
    lower, upper = np.r_[1, np.zeros(assets)], np.r_[1, np.full(assets, np.inf)]
    problem = (covariance, losses.mean(axis=0), losses, rows, lower, upper, tasks.CONFIDENCE, limit)
    return cvqp.solve(*problem, settings=cvqp.Settings(**SETTINGS[solver])).x
