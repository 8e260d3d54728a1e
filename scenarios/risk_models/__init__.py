"""Risk models and forecasts: covariances, factor models and Black-Litterman."""

from .covariance import Covariance, shrunk_covariance
from .factor_fit import FittedFactorModel, fit_factors
from .factor_model import FactorModel
from .posterior import BlackLitterman, black_litterman

__all__ = [
    "BlackLitterman",
    "Covariance",
    "FactorModel",
    "FittedFactorModel",
    "black_litterman",
    "fit_factors",
    "shrunk_covariance",
]
