"""A covariance matrix: its checks, its square root, and draws that have it exactly."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ..core.arrays import Array, Labels
from ..core.display import Described
from ..core.errors import InputError, finite_number, whole_number
from ..core.labels import ByAsset, align, as_floats, list_labels, require_unique
from ..core.seeds import Seed, random_generator
from .size import require_size
from .tables import as_frame, describe_cells

# Both are in units of correlation. They let through what single precision does to a matrix.
_ASYMMETRY = 1e-6
_NEGATIVE_SHARE_OF_LARGEST_EIGENVALUE = 1e-8


@runtime_checkable
class HasMatrix(Protocol):
    """A risk model, as far as this file knows one."""

    @property
    def matrix(self) -> pd.DataFrame: ...


TableLike: TypeAlias = "pd.DataFrame | ArrayLike"
CovarianceLike: TypeAlias = "HasMatrix | TableLike"


def finite_table(table: TableLike, what: str) -> pd.DataFrame:
    """A private float64 copy, with unique labels and no gaps."""
    if isinstance(table, str | PathLike | int | float | Described):
        raise InputError(
            f"The {what} must be a table, such as a DataFrame or [[0.04]], not "
            f"{type(table).__name__}. Read files with read_covariance or read_factor_model; "
            "estimate from scenarios with shrunk_covariance or fit_factors."
        )
    frame = as_frame(table, what).astype(float).copy()
    require_unique(frame.index, f"the rows of the {what}")
    bad = ~np.isfinite(frame.to_numpy())
    if bad.any():
        raise InputError(f"Missing or infinite values in the {what}: {describe_cells(frame, bad)}.")
    return frame


def is_numbered(labels: pd.Index) -> bool:
    """Whether these are the labels that a plain array gets."""
    return labels.equals(pd.RangeIndex(len(labels)))


def is_like_a_covariance(table: object) -> bool:
    """Whether it is symmetric, with the same labels on both axes and no negative variance."""
    if not isinstance(table, pd.DataFrame | np.ndarray) or table.ndim != 2:
        return False
    frame = pd.DataFrame(table, copy=False)
    if len(frame) < 2 or not frame.index.equals(frame.columns):
        return False
    values = as_floats(frame, "The scenarios")
    return bool(np.allclose(values, values.T, atol=0) and values.diagonal().min() >= 0)


def require_same_labels(first: pd.Index, second: pd.Index, names: tuple[str, str]) -> None:
    """Refuse two sets of labels that differ in more than their order."""
    sides = zip(names, (first, second), (second, first), strict=True)
    extra = {name: own[~own.isin(other)] for name, own, other in sides}
    faults = [f"only {name} have {list_labels(own)}" for name, own in extra.items() if len(own)]
    if faults:
        raise InputError(f"The labels do not match: {'; '.join(faults)}.", kind="unknown_name")


def symmetric_table(matrix: CovarianceLike, what: str) -> pd.DataFrame:
    """A symmetric matrix, whose rows are in the order of its columns."""
    frame = finite_table(matrix.matrix if isinstance(matrix, HasMatrix) else matrix, what)
    if frame.shape[0] != frame.shape[1]:
        raise InputError(
            f"The {what} must be square, but has {frame.shape[0]:,} rows and {frame.shape[1]:,} "
            "columns. To estimate one from returns, use shrunk_covariance or fit_factors."
        )
    labels = frame.columns
    if is_numbered(frame.index) and not frame.index.isin(labels).all():
        frame.index = labels
    require_same_labels(frame.index, labels, (f"the rows of the {what}", "its columns"))
    values = frame.reindex(labels).to_numpy()
    negative = np.diag(values) < 0
    if negative.any():
        raise InputError(
            f"The {what} is not positive semidefinite: it gives {list_labels(labels[negative])} "
            f"a negative variance. Its least eigenvalue is {np.linalg.eigvalsh(values)[0]:.3g}."
        )
    scaled = correlation_of(values)[0]
    asymmetry = np.abs(scaled - scaled.T)
    if asymmetry.max() > _ASYMMETRY:
        row, column = divmod(int(asymmetry.argmax()), len(labels))
        raise InputError(
            f"The {what} is not symmetric: row {labels[row]}, column {labels[column]} holds "
            f"{values[row, column]:.6g}, and its mirror holds {values[column, row]:.6g}."
        )
    return pd.DataFrame((values + values.T) / 2, labels, labels)


def correlation_of(covariance: Array) -> tuple[Array, Array]:
    """The correlations, and the volatilities that were divided out. A riskless asset's is 1."""
    variances = np.diag(covariance)
    volatilities = np.sqrt(np.where(variances > 0, variances, 1.0))
    return covariance / np.outer(volatilities, volatilities), volatilities


def refuse_correlation(matrix: Array, what: str) -> None:
    """An identity passes, as it is also the covariance of standardised, independent series."""
    has_unit_diagonal = np.allclose(np.diag(matrix), 1, rtol=0, atol=_ASYMMETRY)
    if has_unit_diagonal and np.count_nonzero(matrix) > len(matrix):
        raise InputError(
            f"The {what} looks like a correlation matrix: its diagonal is all ones. Multiply it "
            "by np.outer(volatilities, volatilities)."
        )


def root_of(covariance: Array, what: str) -> Array:
    """Rows whose `rows.T @ rows` is the matrix, which must be positive semidefinite."""
    # On correlations, a bond's small variance is judged as strictly as a stock's large one.
    correlation, volatilities = correlation_of(covariance)
    try:
        return np.asarray(np.linalg.cholesky(correlation).T * volatilities)
    except np.linalg.LinAlgError:
        eigenvalues, vectors = np.linalg.eigh(correlation)
    if eigenvalues[0] < -_NEGATIVE_SHARE_OF_LARGEST_EIGENVALUE * eigenvalues[-1]:
        raise InputError(
            f"The {what} is not positive semidefinite: its least eigenvalue is "
            f"{np.linalg.eigvalsh(covariance)[0]:.3g}, so some portfolio would have a negative "
            "variance. Pairwise estimates and rounding do this. Covariance.nearest(matrix) "
            "repairs it."
        )
    kept = eigenvalues > len(eigenvalues) * np.finfo(float).eps * eigenvalues[-1]
    rows = (vectors[:, kept] * np.sqrt(eigenvalues[kept])).T * volatilities
    return np.where(np.diag(covariance) > 0, rows, 0.0)


def checked_covariance(covariance: CovarianceLike) -> tuple[pd.DataFrame, Array]:
    """The assets' covariance as a table, and its root."""
    table = symmetric_table(covariance, "covariance")
    refuse_correlation(table.to_numpy(), "covariance")
    return table, root_of(table.to_numpy(), "covariance")


def standard_draws(
    random: np.random.Generator, shape: tuple[int, int], degrees_of_freedom: float | None
) -> Array:
    """Uncorrelated columns of unit variance: normal, or a joint Student t."""
    draws = random.standard_normal(shape)
    if degrees_of_freedom is None:
        return draws
    freedom = finite_number(degrees_of_freedom, "degrees_of_freedom")
    if freedom <= 2:
        raise InputError(
            f"A Student t has a variance only with more than 2 degrees of freedom, not {freedom:g}."
        )
    # One scale for each row, so that the assets have their extremes together.
    draws *= np.sqrt((freedom - 2) / random.chisquare(freedom, (shape[0], 1)))
    return draws


def exact_draws(
    mean: ByAsset, covariance: CovarianceLike, size: int, freedom: float | None, seed: Seed
) -> tuple[Array, Labels]:
    """Draws that have exactly these moments, and the assets of their columns."""
    table, root = checked_covariance(covariance)
    assets, size = table.columns, whole_number(size, "size")
    if is_numbered(assets) and isinstance(mean, pd.Series | Mapping):
        named = pd.Index(list(mean.keys()))
        if len(named) == len(assets) and not named.isin(assets).all():
            assets = named
    means = align(mean, assets, "the mean", omitted=None)
    require_size(size, len(assets))
    if size <= len(assets):
        raise InputError(
            f"Exact moments need more scenarios than assets: size is {size:,}, and there are "
            f"{len(assets):,} assets."
        )
    draws = standard_draws(random_generator(seed), (size, len(root)), freedom)
    draws = draws - draws.mean(axis=0)
    # Whiten them. With hardly more draws than columns, a second pass takes out the first's error.
    for _ in range(2):
        lower = np.linalg.cholesky(draws.T @ draws / size)
        draws = scipy.linalg.solve_triangular(lower, draws.T, lower=True).T
    return draws @ root + means, assets
