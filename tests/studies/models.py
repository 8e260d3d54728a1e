import cvxpy as cp
import numpy as np

from tests.support.plain import cvar, optimum


def least_risk(returns, floor=None, lower=0, upper=None, model=None, benchmark=0):
    """The plain model of a fully invested book, in percent so that the solver is accurate."""
    values = 100 * np.asarray(returns)
    weights, p = cp.Variable(values.shape[1]), np.full(len(values), 1 / len(values))
    risk, constraints = (model or cvar(0.95))(100 * benchmark - values @ weights, p)
    constraints += [cp.sum(weights) == 1]
    constraints += [] if lower is None else [weights >= lower]
    constraints += [] if upper is None else [weights <= upper]
    constraints += [] if floor is None else [p @ values @ weights >= 100 * floor]
    return optimum(cp.Minimize(risk), constraints) / 100
