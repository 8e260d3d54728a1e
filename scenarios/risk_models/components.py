"""Principal components of a history, as the returns of portfolios."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.errors import InputError, import_extra
from ...core.labels import counted
from .sample import Sample

# Each round of filling gaps is a decomposition. The loadings come from the true returns alone, so
# a rough fill costs little.
_MOST_FILLS, _FILL_TOLERANCE = 20, 1e-2
# A component this much smaller than the first is rounding error.
_NEGLIGIBLE = 1e-7


def component_returns(sample: Sample, count: int) -> pd.DataFrame:
    """The returns of the `count` directions of most variance, each of unit length.

    Gaps start at the asset's mean, and are filled in turn with what the components predict.
    """
    returns, gaps = sample.returns.to_numpy(), sample.returns.isna().to_numpy()
    if count >= returns.shape[1]:
        raise InputError(
            f"The components must be fewer than the assets: {counted(count, 'factor')} would leave "
            f"{counted(returns.shape[1], 'asset')} no specific risk."
        )
    centred = np.where(gaps, 0.0, returns - sample.means)
    for _ in range(_MOST_FILLS):
        directions, signal = _directions(centred, sample.probabilities, count)
        if not gaps.any():
            break
        predicted = ((centred @ directions.T * signal) @ directions)[gaps]
        change = np.linalg.norm(predicted - centred[gaps])
        centred[gaps] = predicted
        if change <= _FILL_TOLERANCE * np.linalg.norm(predicted):
            break
    names = [f"PC{number}" for number in range(1, count + 1)]
    return pd.DataFrame((centred + sample.means) @ directions.T, sample.returns.index, names)


def _directions(centred: Array, probabilities: Array, count: int) -> tuple[Array, Array]:
    """A row for each component, and the share of its variance that is above the noise."""
    weighted = np.sqrt(probabilities)[:, None] * centred
    total = float(np.square(weighted).sum())
    if not total:
        raise InputError("No asset's return ever changes, so there are no components.")
    # scikit-learn's PCA would centre the rows again, as if they were equally likely.
    decomposition = import_extra("sklearn.decomposition", "sklearn")
    found = decomposition.TruncatedSVD(count, algorithm="arpack", random_state=0).fit(weighted)
    sizes, directions = found.singular_values_, found.components_
    if sizes[-1] < _NEGLIGIBLE * sizes[0]:
        rank = int(np.count_nonzero(sizes >= _NEGLIGIBLE * sizes[0]))
        raise InputError(
            f"The assets are collinear: they move in only {counted(rank, 'direction')}, so "
            f"{count} components are too many."
        )
    noise = max(total - sizes @ sizes, 0.0) / (min(weighted.shape) - count)
    # With this sign, the first component rises when most assets do.
    signs = np.where(directions.sum(axis=1) < 0, -1.0, 1.0)
    return directions * signs[:, None], 1 - noise / sizes**2
