"""Risk models from the keys of `[models]`, which are the command line's too, and back to them."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...files import read_covariance, read_factor_model
from ...scenarios.risk_models import Covariance, FactorModel
from ...scenarios.risk_models.base import RiskModel
from ...scenarios.risk_models.covariance import Shrinking
from ...scenarios.risk_models.factor_fit import Regression
from ...scenarios.scenario_set import Scenarios, unchecked

#: The keys that name a given model's files.
FILES = ("covariance", "loadings", "specific_risk", "specific_variance")
_METHODS = ("factors", "shrinkage", "covariance")
_VENDORS = ("loadings", "specific_risk", "specific_variance")


def require_one_model(keys: Collection[str], spell: Callable[[str], str] = str) -> None:
    """Refuse keys that make no model, or two. `spell` gives a key as the user types it."""
    factors, shrinkage, covariance, loadings, risk, variance = map(spell, _METHODS + _VENDORS)
    vendors = [key for key in _VENDORS if key in keys]
    if vendors and not ("covariance" in keys and "loadings" in keys and len(vendors) == 2):
        raise InputError(
            f"A vendor's model is three files: {loadings}, {covariance}, and either {risk} "
            f"(standard deviations) or {variance}."
        )
    if sum(key in keys for key in _METHODS) != 1:
        raise InputError(f"A model needs exactly one of {factors}, {shrinkage} and {covariance}.")
    for key in ("periods", "unit", "decimal"):
        if key in keys and "covariance" not in keys:
            raise InputError(f"{spell(key)} is for a model that is read from files.")


def read_model(
    files: dict[str, Path], periods: float = 1, unit: str | None = None, decimal: str | None = None
) -> RiskModel:
    """A covariance, or with loadings a factor model."""
    if "loadings" not in files:
        return read_covariance(files["covariance"], periods=periods, unit=unit, decimal=decimal)
    return read_factor_model(**files, periods=periods, unit=unit, decimal=decimal)


def model_of_tables(tables: dict[str, pd.DataFrame]) -> RiskModel:
    """A given model, from the tables that `keys_of` gave."""
    if "loadings" not in tables:
        return Covariance(tables["covariance"])
    specific = tables["specific_variance"].iloc[:, 0]
    return FactorModel(tables["loadings"], tables["covariance"], specific)


def keys_of(model: RiskModel, own: Scenarios) -> dict[str, object]:
    """A given model's tables; or an estimate's method, and its history unless that is `own`."""
    fit = model._fit
    if fit is None and isinstance(model, FactorModel):
        names = ("loadings", "covariance", "specific_variance")
        return dict(zip(names, model._tables(), strict=True))
    if fit is None:
        return {"covariance": model.matrix}
    assert isinstance(fit, Shrinking | Regression)
    keys: dict[str, object]
    keys = {"shrinkage": fit.method} if isinstance(fit, Shrinking) else {"factors": fit.factors}
    sample, returns = fit.sample, fit.sample.returns
    if returns.isna().any(axis=None):
        return keys | {"history": returns}
    history = unchecked(
        returns.to_numpy(), returns.index, returns.columns, sample.probabilities, sample.kind
    )
    is_own = history.fingerprint == own.fingerprint and history.index.equals(own.index)
    return keys if is_own else keys | {"data": history}
