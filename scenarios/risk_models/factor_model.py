"""`FactorModel`: a few common factors, and a specific variance for each asset."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.charts import Bars
from ...core.document import Depth, Figure, Heading, Part, Table, Title, View
from ...core.errors import InputError
from ...core.labels import ByAsset, align, list_labels, nearest_hint
from ...core.units import SHARE
from ...core.wording import by_asset
from ..moments import (
    CovarianceLike,
    TableLike,
    finite_table,
    is_numbered,
    refuse_correlation,
    require_same_labels,
    root_of,
    symmetric_table,
)
from ..scenario_set import Scenarios
from .base import RiskModel, Root

#: What a split by factor calls the part that no factor explains.
SPECIFIC = "specific"
# Factors of unit variance are sound if the loadings carry the scale, and so are shorter than this.
_LONGEST_SCALED_LOADINGS = 0.5
# An asset with no specific risk weighs at most so many times the least of the others.
_MOST_PRECISION_RATIO = 1e10


class FactorModel(RiskModel):
    """The covariance `loadings @ covariance @ loadings.T + diag(specific_variance)`, per period.

    A problem is solved in the factors, and that matrix is formed only by `.matrix`. The model may
    cover more assets than the problem.

    Args:
        loadings: Assets by factors.
        covariance: Of the factors' returns.
        specific_variance: By asset. A vendor's "specific risk" is its square root.

    >>> loadings = pd.DataFrame({"market": {"A": 1.0, "B": 0.5}})
    >>> FactorModel(loadings, [[0.03]], [0.01, 0.0025]).volatilities.round(6).to_dict()
    {'A': 0.2, 'B': 0.1}
    """

    def __init__(
        self, loadings: TableLike, covariance: CovarianceLike, specific_variance: ByAsset
    ) -> None:
        table = finite_table(loadings, "loadings")
        if SPECIFIC in table.columns:
            raise InputError(f"No factor may be named {SPECIFIC!r}: that is the rest of the risk.")
        self._loadings, self._covariance = _matched(table, covariance)
        self._assets = table.index
        betas, matrix = table.to_numpy(), self._covariance.to_numpy()
        if np.median(np.linalg.norm(betas, axis=1)) > _LONGEST_SCALED_LOADINGS:
            refuse_correlation(matrix, "factor covariance")
        self._factor_root = root_of(matrix, "factor covariance")
        self._root = Root(self._factor_root @ betas.T, _specific(specific_variance, table.index))

    @property
    def factors(self) -> pd.Index:
        """The factors' names."""
        return self._loadings.columns

    @property
    def loadings(self) -> pd.DataFrame:
        """Assets by factors."""
        return self._loadings.copy()

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the factors' returns."""
        return self._covariance.copy()

    @property
    def specific_variance(self) -> pd.Series[float]:
        """By asset, the variance that no factor explains."""
        return pd.Series(self._root.specific, self.assets, name="specific_variance", copy=True)

    @property
    def _name(self) -> str:
        return f"{len(self.factors)}-factor model"

    def _tables(self) -> tuple[pd.DataFrame, ...]:
        return self._loadings, self._covariance, self.specific_variance.to_frame()

    def _padded(self, assets: pd.Index) -> FactorModel:
        specific = self.specific_variance.reindex(assets, fill_value=0.0)
        loadings = self._loadings.reindex(assets, fill_value=0.0)
        return FactorModel(loadings, self._covariance, specific)

    def _loadings_for(self, assets: pd.Index) -> Array:
        return np.asarray(self._loadings.to_numpy()[self._places(assets)])

    def _column(self, factor: Hashable) -> int:
        names = self.factors.tolist()
        if factor not in names:
            hint = nearest_hint(factor, names)
            raise InputError(f"Unknown factor {factor!r}. {hint}", kind="unknown_name")
        return names.index(factor)

    def _known_factor_returns(self, scenarios: Scenarios) -> Array | None:
        """The factors' returns in each scenario, if those are rows that it was fitted to."""
        return None

    def _factor_portfolios(self, assets: pd.Index) -> Array:
        """Factors by assets: `inv(B' inv(D) B) B' inv(D)`, which turns returns into the factors'.

        Where loadings are collinear, as a market's is with its industries', many factor returns
        explain a scenario equally well. This takes the likeliest under the factors' covariance.
        """
        specific = self._root.specific[self._places(assets)]
        scales = np.sqrt(np.maximum(specific, (specific.max() or 1.0) / _MOST_PRECISION_RATIO))
        whitened = self._loadings_for(assets) @ self._factor_root.T / scales[:, None]
        return np.asarray(self._factor_root.T @ np.linalg.pinv(whitened, rtol=1e-12) / scales)

    def _describe(self, view: View) -> Iterator[Part]:
        yield Title("Factor model", "per period")
        yield Figure("Assets", len(self.assets))
        yield Figure("Factors", len(self.factors))
        yield Heading("Factors")
        columns = {
            "volatility": np.sqrt(np.diag(self._covariance)),
            "mean loading": self._loadings.mean(),
            "least": self._loadings.min(),
            "most": self._loadings.max(),
        }
        yield Table("Factors", pd.DataFrame(columns, self.factors).rename_axis("factor"))
        specific = np.sqrt(self._root.specific)
        risks = self.volatilities.to_frame().assign(**{"specific volatility": specific})
        if view.is_report and (total := self._root.variances.sum()) > 0:
            explained = SHARE.text(1 - self._root.specific.sum() / total)
            yield f"The factors explain {explained} of the assets' variance."
            yield self._volatility_sentence()
        yield Heading("Assets")
        yield Bars("Volatility, and its specific part", by_asset(risks), self._unit)
        yield Table("Volatilities", by_asset(risks), unit=self._unit, depth=Depth.PAGE)
        yield Table("Loadings", by_asset(self._loadings), depth=Depth.WORKBOOK)
        yield self._audit()


def _matched(
    loadings: pd.DataFrame, covariance: CovarianceLike
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables with the same factors in one order. One with no names takes the other's."""
    table, factors = symmetric_table(covariance, "factor covariance"), loadings.columns
    same_names = set(table.columns) == set(factors)
    if not same_names and (is_numbered(table.columns) or is_numbered(factors)):
        if len(table) != len(factors):
            raise InputError(
                f"The loadings have {len(factors):,} columns, and the factor covariance has "
                f"{len(table):,}. The loadings need a row per asset and a column per factor."
            )
        if is_numbered(factors):
            return loadings.set_axis(table.columns, axis="columns"), table
        return loadings, pd.DataFrame(table.to_numpy(), factors, factors)
    if table.columns.isin(loadings.index).all() and not table.columns.isin(factors).any():
        raise InputError("The loadings have a row per factor. Transpose them: assets by factors.")
    require_same_labels(factors, table.columns, ("the loadings", "the factor covariance's axes"))
    return loadings, table.reindex(index=factors, columns=factors)


def _specific(variances: ByAsset, assets: pd.Index) -> Array:
    if isinstance(variances, pd.DataFrame) and variances.shape[1] == 1:
        variances = variances.iloc[:, 0]
    if isinstance(variances, pd.Series | Mapping):
        given = pd.Index(list(variances.keys()))
        require_same_labels(assets, given, ("the loadings", "the specific variances"))
    aligned = align(variances, assets, "the specific variances", omitted=None)
    if (aligned < 0).any():
        raise InputError(f"Negative specific variances, for: {list_labels(assets[aligned < 0])}.")
    return aligned
