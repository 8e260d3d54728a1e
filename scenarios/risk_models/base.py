"""`RiskModel`: what a covariance and a factor model share."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ...core.arrays import Array, Indices
from ...core.display import Described
from ...core.document import Audit
from ...core.errors import InputError
from ...core.labels import ByAsset, align, list_labels, nearest_hint
from ...core.periods import period_of
from ...core.seeds import Seed, random_generator
from ...core.units import NUMBER, RETURN, Unit
from ...core.wording import leaders
from ..joint import set_apart
from ..models.paths import drawn_scenarios
from ..moments import is_numbered, standard_draws
from ..references import References
from ..scenario_set import Kind, Scenarios
from .sample import Sample

#: About what daily and weekly returns of stocks show, and the fewest that give a finite kurtosis.
USUAL_DEGREES_OF_FREEDOM = 5.0


class Root(NamedTuple):
    """A covariance as `rows.T @ rows + diag(specific)`. It has a row per factor."""

    rows: Array
    specific: Array

    @property
    def variances(self) -> Array:
        return np.asarray(np.einsum("ij,ij->j", self.rows, self.rows) + self.specific)

    def times(self, weights: Array) -> Array:
        """`weights @ covariance`, for one portfolio or for a row of weights each."""
        return np.asarray((weights @ self.rows.T) @ self.rows + weights * self.specific)

    def variance(self, weights: Array) -> float:
        common = self.rows @ weights
        return float(common @ common + self.specific @ weights**2)


@dataclass(frozen=True)
class Fit:
    """How a model was estimated, and from what, so that it can be estimated again."""

    sample: Sample

    def model(self) -> RiskModel:
        raise NotImplementedError

    def on(self, sample: Sample) -> RiskModel:
        """The model that the same method gives on other rows."""
        return replace(self, sample=sample).model()

    def resampled(self, rows: Indices) -> RiskModel:
        """The same on these of its own rows, which may repeat."""
        return self.on(self.sample.take(rows))

    @property
    def settings(self) -> tuple[str | pd.DataFrame, ...]:
        """All that the model depends on beside the sample."""
        raise NotImplementedError


class RiskModel(Described):
    """The covariance of the assets' returns per period. It is immutable."""

    _assets: pd.Index
    _root: Root
    #: None for a model that was given as numbers.
    _fit: Fit | None = None

    @property
    def assets(self) -> pd.Index:
        """The assets' labels."""
        return self._assets

    @property
    def matrix(self) -> pd.DataFrame:
        """The covariance, assets by assets."""
        rows, specific = self._root
        return pd.DataFrame(rows.T @ rows + np.diag(specific), self.assets, self.assets)

    @property
    def volatilities(self) -> pd.Series[float]:
        """Each asset's standard deviation per period."""
        return pd.Series(np.sqrt(self._root.variances), self.assets, name="volatility")

    def simulate(
        self,
        size: int,
        seed: Seed = None,
        *,
        mean: ByAsset | None = None,
        degrees_of_freedom: float | None = USUAL_DEGREES_OF_FREEDOM,
    ) -> Scenarios:
        """Equally likely scenarios with about this covariance, for the tail measures.

        A model from `fit_factors` draws whole rows of factor returns, and each asset's residual on
        its own; the history's references come from the same rows as the factors. Any other draws a
        joint Student t, and has no references. No return is below -100%.

        Args:
            mean: Each asset's expected return. By default it is that of the history for a model
                that was estimated, and zero for one that was given.
            degrees_of_freedom: Of the Student t, above 2; None for a normal.
        """
        random = random_generator(seed)
        kind: Kind = "returns"
        means = np.zeros(len(self.assets))
        if self._fit is not None:
            kind, means = self._fit.sample.kind, self._fit.sample.means
        if mean is not None:
            means = align(mean, self.assets, "the mean", omitted=None)

        names = list(self._references)
        columns = self.assets.append(pd.Index(names)) if names else self.assets
        means = np.pad(means, (0, len(names)))

        def periods(count: int, _horizon: int) -> Iterator[Array]:
            yield means + self._deviations(random, count, degrees_of_freedom)

        drawn = drawn_scenarios(columns, kind, size, 1, periods, f"drawn from a {self._name}")
        return set_apart(drawn, names)

    @property
    def _references(self) -> References:
        """The history's references, if the model draws rows of that history."""
        return {}

    def _deviations(self, random: np.random.Generator, count: int, freedom: float | None) -> Array:
        """Draws of the returns less their means, and then of the `_references` as they are."""
        rows, specific = self._root
        draws = standard_draws(random, (count, len(rows) + len(specific)), freedom)
        return np.asarray(draws[:, : len(rows)] @ rows + draws[:, len(rows) :] * np.sqrt(specific))

    @property
    def _name(self) -> str:
        """What it is, in the few words that fit in the name of a term."""
        raise NotImplementedError

    def _tables(self) -> tuple[pd.DataFrame, ...]:
        """The numbers that define it."""
        raise NotImplementedError

    def _padded(self, assets: pd.Index) -> RiskModel:
        """The same numbers on more assets, of which the new ones have no risk."""
        raise NotImplementedError

    def _places(self, assets: pd.Index) -> Indices:
        """Where each of these assets stands in the model, which may have more of them."""
        places = self.assets.get_indexer(assets)
        absent = assets[places < 0]
        if len(absent) == len(assets) == len(self.assets) and is_numbered(self.assets):
            return np.arange(len(assets))  # A plain array is matched by position.
        if len(absent):
            unused = self.assets[~self.assets.isin(assets)]
            hint = f" {nearest_hint(absent[0], unused)}" if len(unused) else ""
            raise InputError(
                f"The {self._name} lacks {list_labels(absent)}, and must cover every asset of the "
                f"problem.{hint}",
                kind="unknown_asset",
            )
        return places

    def _root_for(self, assets: pd.Index) -> Root:
        """The root of these assets' covariance, in their order."""
        if assets.equals(self.assets):
            return self._root
        places = self._places(assets)
        rows = self._root.rows[:, places]
        if len(rows) > len(places):
            rows = np.asarray(np.linalg.qr(rows, mode="r"))
        return Root(rows, self._root.specific[places])

    @cached_property
    def _fingerprint(self) -> str:
        """An estimate is known by its inputs, as its last digits differ between machines."""
        fit = self._fit
        digest = hashlib.sha256()
        for part in self._tables() if fit is None else (*fit.settings, *fit.sample.parts):
            if isinstance(part, str):
                digest.update(part.encode())
            else:
                digest.update(repr([list(map(str, axis)) for axis in part.axes]).encode())
                digest.update(part.to_numpy("<f8").tobytes())
        return digest.hexdigest()

    @property
    def _period(self) -> str:
        return "" if self._fit is None else period_of(self._fit.sample.returns.index)

    @property
    def _unit(self) -> Unit:
        """Only a model that was estimated knows whether it is of returns or of money."""
        return RETURN if self._fit is not None and self._fit.sample.kind == "returns" else NUMBER

    def _volatility_sentence(self) -> str:
        volatilities, unit = self.volatilities, self._unit
        return (
            f"The median asset has a volatility of {unit.text(volatilities.median())}. "
            f"The most volatile: {leaders(volatilities, unit) or 'none'}."
        )

    def _audit(self) -> Audit:
        source = "given" if self._fit is None else f"estimated from {self._fit.sample.extent}"
        return Audit("Risk model", f"{self._name}, {source}; fingerprint {self._fingerprint[:16]}")

    def __copy__(self) -> Self:
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RiskModel) and self._fingerprint == other._fingerprint

    def __hash__(self) -> int:
        return hash(self._fingerprint)
