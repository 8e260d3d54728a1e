"""The tasks in skfolio."""

from skfolio import RiskMeasure
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk

from . import tasks
from .solvers import SOLVERS


def least_cvar(returns, limit, solver):
    return _model(solver).fit(returns).weights_


def least_evar(returns, limit, solver):
    return _model(solver, RiskMeasure.EVAR).fit(returns).weights_


def frontier(returns, limit, solver):
    return _model(solver, efficient_frontier_size=tasks.POINTS).fit(returns).weights_


def walk_forward(returns, limit, solver):
    windows = WalkForward(train_size=tasks.WINDOW, test_size=tasks.EVERY)
    return [each.weights for each in cross_val_predict(_model(solver), returns, cv=windows)]


def _model(solver, measure=RiskMeasure.CVAR, **settings):
    name, options = SOLVERS[solver]
    return MeanRisk(
        risk_measure=measure,
        cvar_beta=tasks.CONFIDENCE,
        evar_beta=tasks.CONFIDENCE,
        solver=name,
        solver_params=options or None,
        **settings,
    )
