"""`DiscreteFactors`: assets that each end in one of a few outcomes, independently."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd

from ...core.arrays import Array, Labels
from ...core.errors import InputError, warn
from ...core.labels import as_floats, list_labels, require_unique
from ...scenarios.scenario_set import Kind, Scenarios, unchecked
from ..arguments import comparable
from ..series import ByRow, one_of

#: A row for each asset, and a column for each outcome.
OutcomeTable: TypeAlias = "pd.DataFrame | Mapping[Any, ByRow] | Sequence[Sequence[float]] | Array"


class DiscreteFactors:
    """Independent assets, each with a few outcomes: loans that are repaid, cut or lost, say.

    Args:
        losses: Per unit held, with a row per asset and a column per outcome. A dict gives each
            asset's outcomes, and they may differ in number.
        returns: Instead of `losses`, which are minus the returns.
        probabilities: A table like it whose rows sum to 1, or one row for every asset.
        kind: "returns", or "pnl" for profit per unit held, as in `Scenarios`.

    >>> loans = DiscreteFactors(
    ...     returns={"safe": [0.03, -0.4], "risky": [0.09, -0.6]},
    ...     probabilities={"safe": [0.99, 0.01], "risky": [0.95, 0.05]},
    ... )
    >>> loans.expected().returns.round(4)
                safe   risky
    expected  0.0257  0.0555
    """

    def __init__(
        self,
        *,
        losses: OutcomeTable | None = None,
        returns: OutcomeTable | None = None,
        probabilities: OutcomeTable | ByRow,
        kind: Kind = "returns",
    ) -> None:
        outcomes, sign = one_of(losses, returns)
        if kind not in ("returns", "pnl"):
            raise InputError(f'kind must be "returns" or "pnl", not {kind!r}.')
        given = _as_table(outcomes, "the outcomes")
        chances = _aligned_probabilities(probabilities, given)
        values = given.to_numpy() * sign
        bad = (~np.isfinite(values) & (chances > 0)).any(axis=1)
        if bad.any():
            raise InputError(f"Missing or infinite outcomes for: {list_labels(given.index[bad])}.")
        if returns is not None and kind == "returns" and (values[chances > 0] > 1).any():
            warn('Some returns are below -100%. Give decimals, or pass kind="pnl" for profits.')
        # An impossible outcome repeats the likeliest one, so that it is never the worst.
        likeliest = np.take_along_axis(values, chances.argmax(axis=1)[:, None], axis=1)
        self._losses: Array = np.where(chances > 0, values, likeliest) + 0.0
        self._probabilities = chances
        self._assets, self._outcomes, self._kind = given.index, given.columns, kind

    @property
    def assets(self) -> Labels:
        """The row labels."""
        return self._assets

    @property
    def losses(self) -> pd.DataFrame:
        """By asset and outcome. An outcome that cannot happen shows the likeliest one's loss."""
        return pd.DataFrame(self._losses, self._assets, self._outcomes, copy=True)

    @property
    def probabilities(self) -> pd.DataFrame:
        """By asset and outcome."""
        return pd.DataFrame(self._probabilities, self._assets, self._outcomes, copy=True)

    def expected(self) -> Scenarios:
        """The expected returns as one scenario, to build a `Problem` on.

        `Mean` is exact on it. It holds no risk: only `FactorEVaR` sees the outcomes.
        """
        means = 0.0 - (self._probabilities * self._losses).sum(axis=1)
        note = "expected returns of independent factors"
        return unchecked(means[None], pd.Index(["expected"]), self._assets, None, self._kind, note)

    def __iter__(self) -> NoReturn:
        # This is how pandas tries to read the factors when they are passed as scenarios.
        raise InputError(
            "independent factors have too many scenarios to list, so pass factors.expected() and "
            "measure the risk with FactorEVaR(factors, confidence)"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DiscreteFactors) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> object:
        numbers = (self._losses.tobytes(), self._probabilities.tobytes())
        return comparable(self._assets), numbers, self._kind

    def __repr__(self) -> str:
        return f"<DiscreteFactors: {len(self._assets):,} assets x {len(self._outcomes)} outcomes>"


def _as_table(table: object, what: str) -> pd.DataFrame:
    if isinstance(table, Mapping):
        rows = {asset: pd.Series(row) for asset, row in table.items()}
        table = pd.DataFrame(rows).T
    values = as_floats(table, what.capitalize())
    if values.ndim != 2 or not values.size:
        raise InputError(
            f"Give {what} as a table with a row per asset and a column per outcome, not with "
            f"shape {values.shape}."
        )
    labels = table.axes if isinstance(table, pd.DataFrame) else (None, None)
    frame = pd.DataFrame(values, *labels)
    require_unique(frame.index, f"the assets of {what}")
    require_unique(frame.columns, f"the columns of {what}")
    return frame


def _aligned_probabilities(probabilities: object, outcomes: pd.DataFrame) -> Array:
    """One checked row per asset. Labels are matched, and plain arrays go by position."""
    if isinstance(probabilities, Mapping) and all(map(np.isscalar, probabilities.values())):
        probabilities = pd.Series(probabilities)
    if isinstance(probabilities, pd.Series):
        probabilities = pd.DataFrame([probabilities] * len(outcomes), outcomes.index)
    if isinstance(probabilities, Mapping | pd.DataFrame):
        table = _as_table(probabilities, "the probabilities")
        for axis, name in enumerate(("assets", "outcomes")):
            wanted = outcomes.axes[axis]
            if odd := wanted.symmetric_difference(table.axes[axis], sort=False).tolist():
                raise InputError(
                    f"The outcomes and their probabilities must name the same {name}, but only "
                    f"one of them has: {list_labels(odd)}."
                )
        probabilities = table.reindex(index=outcomes.index, columns=outcomes.columns)
    chances = as_floats(probabilities, "The probabilities")
    if chances.shape not in (outcomes.shape, outcomes.shape[1:]):
        raise InputError(
            f"The outcomes have shape {outcomes.shape}, but their probabilities {chances.shape}. "
            "Each needs a row per asset and a column per outcome."
        )
    chances = np.where(np.isnan(chances) & outcomes.isna().to_numpy(), 0.0, chances)
    totals = chances.sum(axis=1)
    bad = ~(np.abs(totals - 1) <= 1e-8) | (chances < 0).any(axis=1)
    if bad.any():
        raise InputError(
            "Each asset's probabilities must be non-negative and sum to 1. They do not for: "
            f"{list_labels(outcomes.index[bad])} (the first sum to {totals[bad][0]:.10g})."
        )
    return np.asarray(chances / totals[:, None])
