"""`Covariance`: a matrix that is given, repaired or shrunk."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.charts import Bars
from ...core.document import Figure, Heading, Part, Table, Title, View
from ...core.errors import InputError, import_extra
from ...core.labels import choose, equally_likely
from ...core.units import SHARE
from ...core.wording import by_asset
from ..moments import CovarianceLike, TableLike, checked_covariance, correlation_of, symmetric_table
from ..scenario_set import ScenariosLike
from ..tables import describe_cells
from .base import Fit, RiskModel, Root
from .sample import Sample

_METHODS = {"ledoit-wolf": "ledoit-wolf", "ledoit_wolf": "ledoit-wolf", "oas": "oas"}
_ESTIMATORS = {"ledoit-wolf": "ledoit_wolf", "oas": "oas"}
# Each round of a repair is an eigendecomposition. One that stops early is valid, but less near.
_MOST_REPAIR_ROUNDS, _REPAIR_TOLERANCE = 100, 1e-8


class Covariance(RiskModel):
    """A covariance of returns per period, for `Volatility().on(...)` and its kin.

    Args:
        matrix: A DataFrame with the assets on both axes, or an array, which goes by position. It
            must be symmetric and positive semidefinite, up to rounding.

    >>> Covariance([[0.04, 0.01], [0.01, 0.09]]).volatilities.round(6).tolist()
    [0.2, 0.3]
    """

    _shrinkage = 0.0

    def __init__(self, matrix: CovarianceLike) -> None:
        self._matrix, rows = checked_covariance(matrix)
        self._assets = self._matrix.columns
        self._root = Root(rows, np.zeros(len(self._assets)))

    @staticmethod
    def nearest(matrix: TableLike) -> Covariance:
        """The valid covariance with the same variances and the nearest correlations.

        Nearest is in the sum of squared differences, by Higham's alternating projections.
        """
        table = symmetric_table(matrix, "covariance")
        correlation, volatilities = correlation_of(table.to_numpy())
        volatilities[np.diag(correlation) == 0] = 0
        repaired = _nearest_correlation(correlation) * np.outer(volatilities, volatilities)
        return Covariance(pd.DataFrame(repaired, table.index, table.columns))

    @property
    def matrix(self) -> pd.DataFrame:
        """The covariance, assets by assets."""
        return self._matrix.copy()

    @property
    def shrinkage(self) -> float:
        """The weight that `shrunk_covariance` gave its target. It is zero for a given matrix."""
        return self._shrinkage

    @property
    def _name(self) -> str:
        return "covariance" if self._fit is None else "shrunk covariance"

    def _tables(self) -> tuple[pd.DataFrame, ...]:
        return (self._matrix,)

    def _padded(self, assets: pd.Index) -> Covariance:
        return Covariance(self._matrix.reindex(index=assets, columns=assets, fill_value=0.0))

    def _describe(self, view: View) -> Iterator[Part]:
        yield Title(self._name.capitalize(), "per period")
        yield Figure("Assets", len(self.assets))
        if self._fit is not None:
            yield Figure("Shrinkage", self.shrinkage, SHARE)
        if view.is_report:
            yield self._volatility_sentence()
        risks = by_asset(self.volatilities.to_frame())
        yield Heading("Assets")
        yield Bars("Volatility", risks, self._unit)
        yield Table("Volatilities", risks, unit=self._unit)
        yield self._audit()


def _nearest_correlation(matrix: Array) -> Array:
    """Project in turn on the semidefinite matrices and on a unit diagonal, with Dykstra's term."""
    current, correction = matrix.copy(), np.zeros_like(matrix)
    np.fill_diagonal(current, 1.0)
    for _ in range(_MOST_REPAIR_ROUNDS):
        shifted = current - correction
        eigenvalues, vectors = np.linalg.eigh(shifted)
        semidefinite = (vectors * eigenvalues.clip(0)) @ vectors.T
        if np.abs(np.diag(semidefinite) - 1).max() <= _REPAIR_TOLERANCE:
            break
        current, correction = semidefinite.copy(), semidefinite - shifted
        np.fill_diagonal(current, 1.0)
    return correlation_of(semidefinite)[0]


def shrunk_covariance(history: ScenariosLike, method: str = "ledoit-wolf") -> Covariance:
    """The sample covariance, moved towards equal variances and no correlation. Needs scikit-learn.

    It is `(1 - shrinkage) * sample + shrinkage * mean_variance * identity`.

    Args:
        history: Equally likely rows, with no gaps. `fit_factors` takes both of those.
        method: How the `.shrinkage` is chosen: "ledoit-wolf", or "oas", which assumes normality.

    >>> round(shrunk_covariance(tf.sample_market()).shrinkage, 3)
    0.004
    """
    return Shrinking(Sample.of(history), choose(method, _METHODS, "shrinkage method")).model()


@dataclass(frozen=True)
class Shrinking(Fit):
    method: str

    @property
    def settings(self) -> tuple[str, ...]:
        return (self.method,)

    def model(self) -> Covariance:
        returns = self.sample.returns
        if not equally_likely(self.sample.probabilities):
            raise InputError(
                "The formulas for shrinkage need equally likely rows, and these have unequal "
                "probabilities. Use the plain history, or fit_factors, which honours them."
            )
        if not self.sample.present.all():
            raise InputError(
                f"Shrinkage needs a full history, and returns are missing in "
                f"{describe_cells(returns, ~self.sample.present)}. Drop those rows or assets, or "
                "use fit_factors, which takes assets that start late.",
                kind="gaps",
            )
        if len(returns) < 3:
            raise InputError(f"Shrinkage needs at least 3 rows, and there are {len(returns)}.")
        estimator = getattr(import_extra("sklearn.covariance", "sklearn"), _ESTIMATORS[self.method])
        matrix, shrinkage = estimator(returns.to_numpy())
        model = Covariance(pd.DataFrame(matrix, returns.columns, returns.columns))
        model._shrinkage, model._fit = float(shrinkage), self
        return model
