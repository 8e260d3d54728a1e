"""`fit_factors`: a factor model by regression, on given factors or on principal components."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...core.arrays import Array, Indices, Mask
from ...core.document import Figure, Part, View
from ...core.errors import InputError, warn, whole_number
from ...core.labels import (
    counted,
    doubt_made_rows,
    doubt_shorter_periods,
    list_labels,
    require_unique,
)
from ...core.units import SHARE
from ..moments import correlation_of
from ..plausibility import refuse_prices
from ..references import References
from ..scenario_set import Scenarios, ScenariosLike
from ..tables import as_frame, describe_cells
from .base import Fit
from .components import component_returns
from .factor_model import FactorModel
from .sample import Sample

Factors: TypeAlias = "int | pd.Series[float] | ScenariosLike"

# Factors whose correlation matrix has an eigenvalue below this are collinear, but for rounding.
_COLLINEAR = 1e-10
# With fewer rows than this for each coefficient, a third of the specific variance is fitted away.
_FEW_ROWS_PER_COEFFICIENT = 3


def fit_factors(history: ScenariosLike, factors: Factors) -> FittedFactorModel:
    """A `FactorModel` by least squares with an intercept, weighted by the rows' probabilities.

    Variances have no `n - 1` correction, so an asset with a full history keeps its `Variance`. The
    model also has `.factor_returns`, `.residuals`, `.intercepts` and `.r_squared`.

    Args:
        history: Returns. A DataFrame may have NaN where an asset is not listed: each asset is
            regressed on its own rows.
        factors: The factors' returns, with a row for each of the history's; or a count of
            principal components, which needs scikit-learn.

    >>> model = fit_factors(tf.sample_market(), 3)
    >>> model.factors.tolist(), round(float(model.r_squared["US equity"]), 2)
    (['PC1', 'PC2', 'PC3'], 0.89)
    """
    sample = Sample.of(history)
    if isinstance(factors, numbers.Real):
        return Regression(sample, whole_number(factors, "The number of factors")).model()
    listed = factors if isinstance(factors, list | tuple) else [factors]
    if any(isinstance(name, str) for name in listed):
        raise InputError(
            "Give the factors' returns, such as history[names] or history.references[names], not "
            "their names. A file of them is read by read_scenarios."
        )
    given = factors.returns if isinstance(factors, Scenarios) else factors
    table = as_frame(given, "factor returns").astype(float).copy()
    if isinstance(given, np.ndarray | list | tuple):
        if len(table) != len(history):
            raise InputError(
                f"There are {len(history):,} rows of history but {len(table):,} of factor returns."
            )
        if isinstance(history, pd.DataFrame | Scenarios):
            table.index = history.index
    doubt_made_rows(table.index, sample.returns.index, "the factor returns")
    doubt_shorter_periods(table.index, sample.returns.index, "the factor returns")
    if sample.kind == "returns":
        refuse_prices(table.dropna(), "factor returns")
    return Regression(sample, table).model()


@dataclass(frozen=True)
class Regression(Fit):
    """`factors` is a count of components, or returns, which may have more rows than the sample."""

    factors: int | pd.DataFrame

    @property
    def settings(self) -> tuple[str | pd.DataFrame, ...]:
        return (str(self.factors) if isinstance(self.factors, int) else self.factors,)

    def resampled(self, rows: Indices) -> FittedFactorModel:
        factors = self.factors
        if not isinstance(factors, int):
            factors = _on_rows(factors, self.sample.returns.index).iloc[rows]
        return Regression(self.sample.take(rows), factors).model()

    def model(self) -> FittedFactorModel:
        if isinstance(self.factors, int):
            _require_rows(self.sample, self.factors)
            return FittedFactorModel(self, component_returns(self.sample, self.factors))
        _require_rows(self.sample, self.factors.shape[1])
        return FittedFactorModel(self, _on_rows(self.factors, self.sample.returns.index))


class FittedFactorModel(FactorModel):
    """What `fit_factors` gives."""

    def __init__(self, fit: Regression, factor_returns: pd.DataFrame) -> None:
        sample, assets = fit.sample, fit.sample.returns.columns
        returns, factors = sample.returns.to_numpy(), factor_returns.to_numpy()
        covariance = _moments(factor_returns, sample.probabilities, "")[1]
        loadings, intercepts = np.empty((len(assets), factors.shape[1])), np.empty(len(assets))
        for rows, columns in _by_rows_present(sample):
            shares = sample.probabilities[rows] / sample.probabilities[rows].sum()
            where = f" in the rows of {list_labels(assets[columns], 3)}"
            centred, own_covariance = _moments(factor_returns.loc[rows], shares, where)
            own = returns[np.ix_(rows, columns)]
            loadings[columns] = np.linalg.solve(own_covariance, (centred.T * shares) @ own).T
            intercepts[columns] = shares @ own - loadings[columns] @ (shares @ factors[rows])
        self._sample, self._factor_returns, self._intercepts = sample, factor_returns, intercepts
        self._residuals = returns - intercepts - factors @ loadings.T
        table = pd.DataFrame(loadings, assets, factor_returns.columns)
        super().__init__(table, covariance, self._mean_squares(self._residuals))
        self._fit = fit

    @property
    def factor_returns(self) -> pd.DataFrame:
        """By row of the history."""
        return self._factor_returns.copy()

    @property
    def intercepts(self) -> pd.Series[float]:
        """Each asset's return where every factor's is zero."""
        return pd.Series(self._intercepts, self.assets, name="intercept", copy=True)

    @property
    def residuals(self) -> pd.DataFrame:
        """The returns less the intercepts and the factors' part. A gap stays NaN."""
        return pd.DataFrame(self._residuals, self._factor_returns.index, self.assets, copy=True)

    @property
    def r_squared(self) -> pd.Series[float]:
        """The share of each asset's variance that the factors explain; NaN if it has none."""
        total = self._mean_squares(self._sample.returns.to_numpy() - self._sample.means)
        moves = self._sample.returns.max() > self._sample.returns.min()
        unexplained = self._root.specific / np.where(moves, total, np.nan)
        return pd.Series(1 - unexplained, self.assets, name="r_squared")

    def _mean_squares(self, deviations: Array) -> Array:
        probabilities, present = self._sample.probabilities, self._sample.present
        return np.asarray(
            probabilities @ np.nan_to_num(deviations) ** 2 / (probabilities @ present)
        )

    def _deviations(self, random: np.random.Generator, count: int, freedom: float | None) -> Array:
        probabilities, factors = self._sample.probabilities, self._factor_returns.to_numpy()
        drawn = random.choice(len(probabilities), count, p=probabilities)
        deviations = (factors[drawn] - probabilities @ factors) @ self._loadings.to_numpy().T
        for rows, columns in _by_rows_present(self._sample):
            shares = probabilities[rows] / probabilities[rows].sum()
            own = random.choice(np.flatnonzero(rows), (count, len(columns)), p=shares)
            deviations[:, columns] += self._residuals[own, columns]
        return np.column_stack([deviations, *(x[drawn] for x in self._references.values())])

    @property
    def _references(self) -> References:
        return self._sample.references

    def _known_factor_returns(self, scenarios: Scenarios) -> Array | None:
        rows = self._sample.rows_of(scenarios)
        return None if rows is None else self._factor_returns.to_numpy()[rows]

    def _describe(self, view: View) -> Iterator[Part]:
        yield from super()._describe(view)
        yield Figure("Rows", len(self._factor_returns))
        yield Figure("Median R squared", self.r_squared.median(), SHARE)


def _by_rows_present(sample: Sample) -> Iterator[tuple[Mask, Indices]]:
    """Each set of rows, with the assets that have just those. They share one regression."""
    groups: dict[bytes, list[int]] = {}
    for column, pattern in enumerate(np.packbits(sample.present, axis=0).T):
        groups.setdefault(pattern.tobytes(), []).append(column)
    for columns in groups.values():
        yield sample.present[:, columns[0]], np.array(columns)


def _on_rows(factors: pd.DataFrame, rows: pd.Index) -> pd.DataFrame:
    if not factors.index.equals(rows):
        require_unique(factors.index, "the rows of the factor returns")
        absent = rows[~rows.isin(factors.index)]
        if len(absent):
            raise InputError(
                f"The factor returns lack {counted(len(absent), 'row')} of the history: "
                f"{list_labels(absent, 3)}. Theirs are labelled {list_labels(factors.index[:3])}, "
                "and so on. Rows are matched by label; cut the history to those of the factors."
            )
        factors = factors.reindex(rows)
    bad = ~np.isfinite(factors.to_numpy())
    if bad.any():
        raise InputError(f"Missing factor returns in {describe_cells(factors, bad)}.", kind="gaps")
    return factors


def _require_rows(sample: Sample, count: int) -> None:
    """An intercept and `count` loadings fit any `count + 1` rows, and leave no specific risk."""
    rows, assets = sample.present.sum(axis=0), sample.returns.columns
    needs = f"{counted(count, 'factor')} and an intercept"
    if rows.max() < count + 2:
        raise InputError(
            f"Too few rows for the factors: {needs} need at least {count + 2:,} rows, and the "
            f"history has {rows.max():,}. Use fewer factors or more rows."
        )
    if rows.min() < count + 2:
        raise InputError(
            f"Too few rows for {list_labels(assets[rows < count + 2])}: {needs} need at least "
            f"{count + 2:,} returns of each asset. Leave those out, or use fewer factors."
        )
    shares = sample.probabilities
    effective = (shares @ sample.present) ** 2 / (shares**2 @ sample.present)
    few = effective.round() < _FEW_ROWS_PER_COEFFICIENT * (count + 1)
    if few.any():
        warn(
            f"{needs.capitalize()} are fitted to as few as {effective.min():.0f} rows of "
            f"{list_labels(assets[few], 4)}, so their specific risk is understated and an "
            "optimiser will favour them. Use fewer factors, or leave those assets out."
        )


def _moments(factors: pd.DataFrame, shares: Array, where: str) -> tuple[Array, Array]:
    """The factors less their means, and their covariance, which must have an inverse."""
    values, names = factors.to_numpy(), factors.columns
    constant = np.ptp(values[shares > 0], axis=0) == 0
    if constant.any():
        raise InputError(
            f"The factor {list_labels(names[constant])} never changes{where}, so it is collinear "
            "with the intercept, which the fit adds. Leave it out."
        )
    centred = values - shares @ values
    covariance = (centred.T * shares) @ centred
    eigenvalues, vectors = np.linalg.eigh(correlation_of(covariance)[0])
    if eigenvalues[0] < _COLLINEAR:
        involved = np.abs(vectors[:, 0]) > np.sqrt(_COLLINEAR)
        raise InputError(
            f"The factors {list_labels(names[involved])} are collinear{where}: one is a "
            "combination of the others, so their loadings cannot be told apart. Leave one out."
        )
    return centred, covariance
