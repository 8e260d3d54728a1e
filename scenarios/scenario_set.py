"""`Scenarios`: what may happen to each asset, and how likely it is."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from ..core.arrays import Array, Labels
from ..core.display import Described
from ..core.document import Audit, Figure, Heading, Part, Table, Title, View
from ..core.errors import InputError, warn
from ..core.labels import (
    COMPOUNDED,
    DRAWN,
    ByAsset,
    as_probabilities,
    list_labels,
    nearest_hint,
)
from ..core.seeds import Seed
from ..core.units import NUMBER, RETURN, Unit
from .large import as_large, survey
from .matrix import Matrix, Values, matrix_of
from .moments import (
    CovarianceLike,
    exact_draws,
    is_like_a_covariance,
    is_numbered,
)
from .plausibility import check_returns, least_finite_value
from .prices import returns_of_prices
from .references import (
    References,
    ReferencesLike,
    Rows,
    checked_references,
    named_columns,
    rows_of_references,
    taken_from,
)
from .size import require_size
from .tables import MissingPolicy, as_frame, asset_labels, is_large
from .windows import date_span, span, window_rows

Kind: TypeAlias = Literal["returns", "pnl"]
ScenariosLike: TypeAlias = "Scenarios | pd.DataFrame | Matrix"

# What a notebook shows of the returns.
_ROWS_SHOWN, _ASSETS_SHOWN = 5, 10


class Scenarios(Described):
    """Joint outcomes: a row per scenario and a column per asset.

    Args:
        returns: Simple, decimal returns per period, as a DataFrame (pandas or Polars) or an array.
            A float64 or float32 array, memory-mapped too, is kept as a read-only view: do not
            edit it afterwards. A later edit of a DataFrame changes nothing here. A
            `scipy.sparse` matrix stays sparse, and a Dask array stays with its workers.
        probabilities: One per row, summing to 1; equal if omitted. A Series is matched by label.
        kind: "returns", or "pnl" for profit per unit held, of any size.
        description: A line on where the scenarios came from.
        references: Series that cannot be held, such as liabilities or an index, in the unit of
            `returns`: a DataFrame or a dict, matched by label, or the names of columns of
            `returns`. They stay with their rows through every window, generator and walk.
        assets: Labels for the columns of an array, which are otherwise numbered from 0.

    Attributes:
        assets: The column labels.
        index: The row labels.
        values: The returns as a read-only array, a sparse CSR array or a Dask array.
        probabilities: A read-only array, one per row.

    >>> Scenarios([[0.01, -0.02], [0.00, 0.03]], probabilities=[0.75, 0.25]).effective_size
    1.6
    """

    assets: Labels
    index: Labels
    values: Values
    probabilities: Array
    kind: Kind
    description: str
    _references: References

    def __init__(
        self,
        returns: object,
        probabilities: object = None,
        kind: Kind = "returns",
        *,
        description: str = "",
        references: ReferencesLike = None,
        assets: Iterable[Hashable] | None = None,
    ) -> None:
        if kind not in ("returns", "pnl"):
            hint = nearest_hint(kind, ["returns", "pnl"])
            raise InputError(f"Unknown kind {kind!r}. {hint} For prices use Scenarios.from_prices.")
        if is_large(returns):
            self._keep_large(returns, probabilities, kind, description, references, assets)
            return
        frame = as_frame(returns, "returns")
        frame.columns = asset_labels(assets, frame.columns)
        frame, columns = taken_from(frame, references)
        require_size(*frame.shape)
        values = frame.to_numpy()
        if isinstance(returns, pd.DataFrame | pd.Series) and _is_editable_through(frame, values):
            values = values.copy(order="K")
            frame = pd.DataFrame(values, frame.index.copy(), frame.columns.copy(), copy=False)
        least = least_finite_value(frame, values)
        if kind == "returns":
            check_returns(frame, values, least)
        checked = as_probabilities(probabilities, frame.index)
        beside = checked_references(columns, frame.index, kind)
        self._keep(values, frame.index, frame.columns, checked, kind, description, beside)
        object.__setattr__(self, "_owner", frame)

    def _keep_large(
        self,
        returns: object,
        probabilities: object,
        kind: Kind,
        description: str,
        references: ReferencesLike,
        assets: Iterable[Hashable] | None,
    ) -> None:
        """The same checks of a sparse matrix or a Dask array, made where it lies."""
        values, labels = as_large(returns, assets)
        index = pd.RangeIndex(values.shape[0])
        checked = as_probabilities(probabilities, index)
        found = survey(values, labels, checked)
        head = pd.DataFrame(found.head, columns=labels)
        if kind == "returns":
            check_returns(head, found.head, found.least)
        held, columns = taken_from(head, references)
        kept = labels.get_indexer(held.columns)
        for name in named_columns(references):
            columns[name] = matrix_of(values).times(np.array(labels == name, dtype=float))
        values = values if len(kept) == len(labels) else values[:, kept]
        beside = checked_references(columns, index, kind)
        self._keep(values, index, held.columns, checked, kind, description, beside)
        # The survey has found the moments too, which would each take another pass.
        vars(self).update(_means=found.means[kept], _mean_squares=found.mean_squares[kept])

    @classmethod
    def from_prices(
        cls, prices: object, missing: MissingPolicy = "error", *, references: ReferencesLike = None
    ) -> Scenarios:
        """The simple returns between consecutive rows of prices, oldest first.

        `missing` is "error", "drop-rows" (a return then spans the dropped rows), "drop-assets" or
        "fill-forward" (which starts once every asset has a price). `references` are levels, as
        prices are, and `missing` holds for them too.
        """
        table, beside, note = returns_of_prices(prices, missing, references)
        values = table.to_numpy()
        return unchecked(values, table.index, table.columns, description=note, references=beside)

    @classmethod
    def from_moments(
        cls,
        mean: ByAsset,
        covariance: CovarianceLike,
        size: int = 10_000,
        degrees_of_freedom: float | None = None,
        seed: Seed = None,
    ) -> Scenarios:
        """Equally likely draws whose `Mean` and `Variance` are exactly those given.

        Nothing is cut off, so with large variances a draw can lose more than everything.

        Args:
            mean: Every asset's expected return per period.
            covariance: A `Covariance`, a `FactorModel` or a matrix.
            size: The number of scenarios, which must be more than the assets.
            degrees_of_freedom: Of a joint Student t, above 2. By default the draws are normal.

        >>> drawn = Scenarios.from_moments({"A": 0.05, "B": 0.02}, [[0.04, 0], [0, 0.01]])
        >>> drawn.returns.std(ddof=0).round(12).to_dict()
        {'A': 0.2, 'B': 0.1}
        """
        values, assets = exact_draws(mean, covariance, size, degrees_of_freedom, seed)
        law = "normal" if degrees_of_freedom is None else f"Student t({degrees_of_freedom:g})"
        index = pd.RangeIndex(len(values), name=DRAWN)
        return unchecked(values, index, assets, description=f"{law} draws with exact moments")

    @property
    def returns(self) -> pd.DataFrame:
        """The scenarios as a read-only DataFrame. Only dense ones have this."""
        return dense_frame(self, "A DataFrame of the returns")

    @property
    def references(self) -> pd.DataFrame:
        """The series that cannot be held, by row. It has no columns if there are none."""
        return pd.DataFrame(dict(self._references), self.index)

    @property
    def effective_size(self) -> float:
        """`1 / sum(p ** 2)`: the number of equally likely scenarios that are worth as much."""
        return float(1 / (self.probabilities @ self.probabilities))

    def window(
        self, start: Hashable = None, end: Hashable = None, last: int | None = None
    ) -> Scenarios:
        """The rows from `start` to `end`, both included, or the `last` so many of them.

        Probabilities are conditional on the window.
        """
        return take_rows(self, window_rows(self.index, start, end, last))

    def compound(self) -> Scenarios:
        """All the rows as one buy-and-hold scenario. Profits add, where returns compound."""
        total = _held_throughout(np.asarray(dense_values(self, "Compounding"), float), self.kind)
        beside = {name: _held_throughout(x, self.kind) for name, x in self._references.items()}
        description = f"buy and hold {span(self.index)}"
        index = self.index[-1:].to_flat_index().rename(COMPOUNDED)
        return unchecked(total, index, self.assets, None, self.kind, description, beside)

    @cached_property
    def _means(self) -> Array:
        return matrix_of(self.values).transposed_times(self.probabilities)

    @cached_property
    def _mean_squares(self) -> Array:
        return matrix_of(self.values).mean_squares(self.probabilities)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 digest of the kind, the asset names, the probabilities and the numbers.

        It differs between dense, sparse and Dask storage, and with a Dask array's chunks.
        """
        digest = hashlib.sha256(repr((self.kind, [str(a) for a in self.assets])).encode())
        digest.update(self.probabilities.astype("<f8").tobytes())
        for part in matrix_of(self.values).content():
            digest.update(part)
        for name, series in sorted(self._references.items()):
            digest.update(name.encode() + series.astype("<f8").tobytes())
        return digest.hexdigest()

    def __len__(self) -> int:
        return len(self.probabilities)

    def _describe(self, view: View) -> Iterator[Part]:
        yield Title("Scenarios", extent(self))
        yield Figure("Scenarios", len(self))
        yield Figure("Assets", len(self.assets))
        if self._references:
            yield Figure("References", list_labels(self._references))
        yield Figure("Effective size", round(self.effective_size))
        if view.is_report:
            yield from audit_of(self)
            return
        yield self.description
        first = matrix_of(self.values).rows(slice(_ROWS_SHOWN))
        corner = pd.DataFrame(first, self.index[:_ROWS_SHOWN], self.assets).iloc[:, :_ASSETS_SHOWN]
        yield Heading("First rows")
        yield Table("First rows", corner, unit=loss_unit(self))

    def __repr__(self) -> str:
        """One line, as scenarios stand inside the text of other objects."""
        note = f"; {self.description}" if self.description else ""
        if self._references:
            note = f", beside {list_labels(self._references, 3)}{note}"
        shape = f"{len(self):,} x {len(self.assets):,} {self.kind}"
        return f"<Scenarios: {shape} of {list_labels(self.assets, 4)}{note}>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Scenarios are immutable: build new ones.")

    def __getstate__(self) -> tuple[Any, ...]:
        about = self.probabilities, self.kind, self.description
        return self.values, self.index, self.assets, *about, self._references

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._keep(*state)

    def _keep(
        self,
        values: Values,
        index: Labels,
        assets: Labels,
        probabilities: Array,
        kind: Kind,
        description: str,
        references: References | None = None,  # A pickle may be older than they are.
    ) -> None:
        """The way past `__setattr__`, for scenarios that nobody has seen yet."""
        vars(self).update(
            values=_read_only_view(values) if isinstance(values, np.ndarray) else values,
            index=index,
            assets=assets,
            probabilities=_read_only_view(probabilities),
            kind=kind,
            description=description,
            _references={name: _read_only_view(x) for name, x in (references or {}).items()},
        )


def _read_only_view(array: Matrix) -> Matrix:
    view = array.view()
    view.flags.writeable = False
    return view


def _is_editable_through(frame: pd.DataFrame, values: Matrix) -> bool:
    """Whether an edit of the frame would reach `values`. Under copy-on-write they are read-only."""
    return values.flags.writeable and np.may_share_memory(values, frame.iloc[:, 0].to_numpy())


def _held_throughout(outcomes: Array, kind: Kind) -> Array:
    """All the rows as one."""
    if kind == "pnl":
        return np.asarray(outcomes.sum(axis=0, keepdims=True))
    return np.asarray(np.prod(1 + outcomes, axis=0, keepdims=True) - 1)


def as_scenarios(scenarios: ScenariosLike) -> Scenarios:
    """`Scenarios` as they are; a DataFrame or an array as equally likely returns."""
    if isinstance(scenarios, Scenarios):
        return scenarios
    checked = Scenarios(scenarios)
    if not is_numbered(checked.assets) and is_like_a_covariance(scenarios):
        warn(
            "This table looks like a covariance, but its rows are used as scenarios. Write "
            "Scenarios.from_moments(mean, table); or if it is scenarios, Scenarios(table)."
        )
    return checked


def dense_values(scenarios: Scenarios, feature: str) -> Matrix:
    """The returns as an array, for a `feature` that cannot do with less."""
    if isinstance(scenarios.values, np.ndarray):
        return scenarios.values
    matrix = matrix_of(scenarios.values)
    raise InputError(
        f"{feature} needs the whole matrix as a dense array in memory, but these scenarios are "
        f"{matrix.storage}. If {len(scenarios):,} x {len(scenarios.assets):,} numbers fit, build "
        f"Scenarios from its .{'toarray' if matrix.is_sparse else 'compute'}().",
        kind="too_large",
    )


def dense_frame(scenarios: Scenarios, feature: str) -> pd.DataFrame:
    """`dense_values`, with their labels."""
    values = dense_values(scenarios, feature)
    return pd.DataFrame(values, scenarios.index, scenarios.assets, copy=False)


def unchecked(
    values: Values,
    index: Labels,
    assets: Labels,
    probabilities: Array | None = None,
    kind: Kind = "returns",
    description: str = "",
    references: References | None = None,
) -> Scenarios:
    """Scenarios from numbers that are known to be sound, with no checks, warnings or copies."""
    if probabilities is None:
        probabilities = as_probabilities(None, len(index))
    scenarios = Scenarios.__new__(Scenarios)
    scenarios._keep(values, index, assets, probabilities, kind, description, references)
    return scenarios


def take_rows(scenarios: Scenarios, rows: Rows, weights: Array | None = None) -> Scenarios:
    """Some rows, with probabilities in proportion to `weights` (by default, their own)."""
    weights = scenarios.probabilities[rows] if weights is None else weights
    if not weights.sum() > 0:
        raise InputError("Every scenario in these rows has a probability of zero.")
    return unchecked(
        scenarios.values[rows],
        scenarios.index[rows],
        scenarios.assets,
        weights / weights.sum(),
        scenarios.kind,
        references=rows_of_references(scenarios._references, rows),
    )


def extent(scenarios: Scenarios) -> str:
    """How many scenarios of how many assets, and from when to when."""
    kind = "P&L" if scenarios.kind == "pnl" else "returns"
    text = f"{len(scenarios):,} scenarios of the {kind} of {len(scenarios.assets):,} assets"
    return text + date_span(scenarios.index)


def audit_of(scenarios: Scenarios) -> Iterator[Audit]:
    """What identifies the scenarios in a report."""
    yield Audit("Scenarios", extent(scenarios))
    if scenarios.description:
        yield Audit("Source", scenarios.description)
    if scenarios._references:
        yield Audit("References", list_labels(scenarios._references))
    if round(scenarios.effective_size) != len(scenarios):
        yield Audit("Probabilities", f"unequal; effective size {scenarios.effective_size:,.0f}")
    yield Audit("Fingerprint", scenarios.fingerprint)


def loss_unit(scenarios: Scenarios) -> Unit:
    """How a return or a loss on these scenarios is shown."""
    return NUMBER if scenarios.kind == "pnl" else RETURN


def mean_returns(scenarios: Scenarios) -> Array:
    """Each asset's expected return."""
    return scenarios._means


def mean_squares(scenarios: Scenarios) -> Array:
    """Each asset's expected squared return."""
    return scenarios._mean_squares


def return_unit(scenarios: Scenarios) -> float:
    """The root mean square return, which sets the scale of tolerances; 1 if all are zero."""
    return float(np.sqrt(mean_squares(scenarios).mean())) or 1.0
