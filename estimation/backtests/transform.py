"""The probability integral transform: where in its forecast distribution each loss fell."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...core.arrays import Array, Indices, Mask
from ...core.errors import InputError, warn
from ...core.labels import as_floats, list_labels
from ...measures.laws.discrete import cdf_and_jump
from ...measures.laws.frozen import ScipyLaw, is_scipy_law, read_law
from .matching import Dated, Matched, as_series, match

#: One law, a law for each period, or a row of simulated losses for each.
Distributions: TypeAlias = "ScipyLaw | Sequence[ScipyLaw] | pd.DataFrame | Array"

_ONE_OR_THE_OTHER = "Give either losses and their forecast distributions, or pit=."
_UNUSABLE = (
    "Give the forecast distributions as a scipy.stats law, a series of such laws, or a table with "
    "a row of simulated losses for each period."
)
_NO_DATES = (
    "SciPy's random variables keep no dates, so their parameters meet the losses by position. To "
    "match by date, give Series to a frozen law, as in scipy.stats.norm(scale=volatility)."
)


def transform(
    losses: Dated | None,
    forecasts: Distributions | None,
    pit: Dated | None,
    generator: np.random.Generator,
) -> Matched:
    """The matched losses, with their transforms as the forecast column "pit".

    A lone series is taken to be the transforms, and the losses are then unknown.
    """
    if forecasts is None:
        matched, values = _as_given(losses, pit)
    elif losses is None or pit is not None:
        raise InputError(_ONE_OR_THE_OTHER)
    elif hasattr(forecasts, "cdf"):
        matched, values = _under_law(losses, forecasts, generator)
    else:
        labels = forecasts.index if isinstance(forecasts, pd.Series | pd.DataFrame) else None
        if _holds_laws(forecasts):
            laws = np.asarray(forecasts, dtype=object)
            matched, values = _under_laws(losses, laws, labels, generator)
        elif np.ndim(forecasts) == 0:
            raise InputError(_UNUSABLE)
        else:
            matched, values = _among_scenarios(losses, np.asarray(forecasts), labels, generator)
    bad = ~((values >= 0) & (values <= 1))
    if bad.any():
        advice = "Check the laws' parameters."
        if forecasts is None:
            advice = "If these are losses, pass their forecast distributions too."
        raise InputError(
            "A probability integral transform lies between 0 and 1, but does not at: "
            f"{list_labels(matched.losses.index[bad])}. {advice}"
        )
    return matched._replace(forecasts=pd.DataFrame({"pit": values}, matched.losses.index))


def _as_given(losses: Dated | None, pit: Dated | None) -> tuple[Matched, Array]:
    if losses is not None and pit is not None:
        matched = match(losses, {"pit": pit})
    else:
        lone = losses if pit is None else pit
        if lone is None:
            raise InputError(_ONE_OR_THE_OTHER)
        matched = match(lone, {"pit": lone})
        matched = matched._replace(losses=matched.losses * np.nan)
    return matched, np.asarray(matched.forecasts["pit"], dtype=float)


def _holds_laws(forecasts: object) -> bool:
    if not isinstance(forecasts, list | tuple | pd.Series | np.ndarray):
        return False
    return any(hasattr(item, "cdf") for item in forecasts)


def _spread_atoms(law: ScipyLaw, losses: ArrayLike, generator: np.random.Generator) -> Array:
    """The law's cdf, drawn uniformly from within a jump so that it is still uniform."""
    with np.errstate(all="ignore"):  # Bad parameters give NaN, which is refused.
        if is_scipy_law(law):
            cdf, jump = cdf_and_jump(read_law(law), np.asarray(losses, dtype=float))
        else:
            cdf = law.cdf(losses)
            jump = law.pmf(losses) if hasattr(law, "pmf") else np.zeros(())
    return np.maximum(cdf - generator.random(np.shape(losses)) * jump, 0)


def _under_law(
    losses: Dated, law: ScipyLaw, generator: np.random.Generator
) -> tuple[Matched, Array]:
    """One law. Those of its parameters that are series are matched like any forecast."""
    if is_scipy_law(law):
        law = read_law(law).given
    if hasattr(law, "dist"):
        matched = match(losses, dict(enumerate(law.args)) | law.kwds)
        positional = [matched.forecasts[place].to_numpy() for place in range(len(law.args))]
        law = law.dist(*positional, **{key: matched.forecasts[key].to_numpy() for key in law.kwds})
    elif hasattr(law, "icdf") and np.ndim(medians := law.median()):
        return _under_variables(losses, law, medians, generator)
    else:
        matched = match(losses, {})
    return matched, _spread_atoms(law, matched.losses.to_numpy(), generator)


def _under_variables(
    losses: Dated, law: ScipyLaw, medians: Array, generator: np.random.Generator
) -> tuple[Matched, Array]:
    """A random variable whose parameters are arrays. Where one is missing, so is the median."""
    realised = as_series(losses, "the losses")
    if medians.shape != realised.shape:
        raise InputError(
            f"There are {len(realised):,} losses, but the law's parameters have shape "
            f"{medians.shape}. {_NO_DATES}"
        )
    if not isinstance(realised.index, pd.RangeIndex):
        warn(_NO_DATES)
    matched, rows = _match_rows(realised, ~np.isnan(medians), None)
    return matched, _spread_atoms(law, realised.to_numpy(), generator)[rows]


def _match_rows(
    losses: Dated, present: Sequence[bool] | Mask, labels: pd.Index | None
) -> tuple[Matched, Indices]:
    """The losses that have a forecast, and the row of each one's forecast."""
    rows = np.where(present, np.arange(len(present)), np.nan)
    matched = match(losses, {"distribution": rows if labels is None else pd.Series(rows, labels)})
    return matched, matched.forecasts["distribution"].to_numpy().astype(int)


def _under_laws(
    losses: Dated,
    laws: NDArray[np.object_],
    labels: pd.Index | None,
    generator: np.random.Generator,
) -> tuple[Matched, Array]:
    matched, rows = _match_rows(losses, [hasattr(law, "cdf") for law in laws], labels)
    pairs = zip(laws[rows], matched.losses, strict=True)
    return matched, np.array([_spread_atoms(law, loss, generator) for law, loss in pairs])


def _among_scenarios(
    losses: Dated, table: object, labels: pd.Index | None, generator: np.random.Generator
) -> tuple[Matched, Array]:
    """The loss's rank among simulated losses, with ties broken at random."""
    simulated = as_floats(table, "The simulated losses")
    if simulated.ndim != 2 or simulated.shape[1] < 2:
        raise InputError(_UNUSABLE)
    sizes = np.count_nonzero(~np.isnan(simulated), axis=1)
    matched, rows = _match_rows(losses, sizes > 0, labels)
    realised, simulated = matched.losses.to_numpy()[:, None], simulated[rows]
    below, equal = (simulated < realised).sum(axis=1), (simulated == realised).sum(axis=1)
    return matched, (below + generator.random(len(rows)) * (1 + equal)) / (sizes[rows] + 1)
