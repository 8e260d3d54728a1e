"""The history that a risk model is estimated from, which may have gaps."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.arrays import Array, Indices, Mask
from ...core.errors import InputError
from ...core.labels import as_probabilities, counted, list_labels
from ..plausibility import returns_with_gaps
from ..references import References, rows_of_references
from ..scenario_set import Kind, Scenarios, ScenariosLike, dense_frame
from ..windows import date_span

# A copy of the same numbers in single precision is within this.
_SAME_NUMBER = 1e-6


@dataclass(frozen=True, eq=False)
class Sample:
    """`returns` are NaN where an asset is not listed."""

    returns: pd.DataFrame
    probabilities: Array
    kind: Kind = "returns"
    references: References = field(default_factory=dict)

    @classmethod
    def of(cls, history: ScenariosLike) -> Sample:
        if isinstance(history, Scenarios):
            returns = dense_frame(history, "Estimating a risk model").astype(float)
            return cls(returns, history.probabilities, history.kind, history._references)
        frame = returns_with_gaps(history).astype(float).copy()
        empty = frame.columns[frame.isna().all()]
        if len(empty):
            raise InputError(f"The history has no return of {list_labels(empty)}.", kind="gaps")
        # The first row of `prices.pct_change()` is empty, and says nothing of any asset.
        frame = frame.dropna(how="all")
        return cls(frame, as_probabilities(None, len(frame)))

    def take(self, rows: Indices) -> Sample:
        """These rows, each as likely as the next."""
        equal, beside = as_probabilities(None, len(rows)), rows_of_references(self.references, rows)
        return Sample(self.returns.iloc[rows], equal, self.kind, beside)

    @cached_property
    def present(self) -> Mask:
        """By row and asset, whether there is a return that can happen."""
        return np.asarray(self.returns.notna().to_numpy() & (self.probabilities[:, None] > 0))

    @cached_property
    def means(self) -> Array:
        """Each asset's mean over its own rows."""
        total = self.probabilities @ np.nan_to_num(self.returns.to_numpy())
        return np.asarray(total / (self.probabilities @ self.present))

    @property
    def parts(self) -> tuple[str | pd.DataFrame, ...]:
        """All that tells it from another sample."""
        return self.kind, self.returns, pd.DataFrame(self.probabilities)

    @property
    def extent(self) -> str:
        return counted(len(self.returns), "row") + date_span(self.returns.index)

    def rows_of(self, scenarios: Scenarios) -> Indices | None:
        """Where each scenario stands in the sample, if all of them are rows of it."""
        own = self.returns.index
        if not isinstance(scenarios.values, np.ndarray):
            return None
        if own.equals(scenarios.index):
            rows = np.arange(len(own))
        elif own.is_unique and scenarios.index.isin(own).all():
            rows = own.get_indexer(scenarios.index)
        else:
            return None
        return rows if self.agrees(rows, scenarios.returns) else None

    def agrees(self, rows: Indices, other: pd.DataFrame) -> bool:
        """Whether these rows hold the returns of `other`, wherever both have one."""
        shared = other.columns[other.columns.isin(self.returns.columns)]
        own, theirs = self.returns[shared].to_numpy()[rows], other[shared].to_numpy()
        both = ~np.isnan(own + theirs)
        return bool(both.any() and np.allclose(own[both], theirs[both], _SAME_NUMBER, atol=1e-12))
