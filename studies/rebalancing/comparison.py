"""Several strategies walked on the same dates, side by side."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.charts import Ranges
from ...core.display import Described
from ...core.document import Audit, Figure, Heading, Note, Part, Table, Title, View
from ...core.errors import InputError
from ...core.labels import nearest_hint
from ...core.seeds import Seed
from ...core.units import NUMBER, RETURN
from ...core.wording import in_words, leaders, listing
from .performance import performance_figures, realised_risks
from .significance import paired_test
from .walk_result import WalkForward, describe_walks

_MOST_STRATEGIES_DRAWN = 6
_SIGNIFICANT = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class WalkForwardComparison(Described, Mapping[Hashable, WalkForward]):
    """Several strategies on the same dates. `comparison[name]` is one strategy's result."""

    _results: dict[Hashable, WalkForward]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy."""
        return self._side_by_side("summary").T

    @property
    def returns(self) -> pd.DataFrame:
        """The net returns, with a column for each strategy."""
        return self._side_by_side("returns")

    @property
    def wealth(self) -> pd.DataFrame:
        """The growth of one unit, with a column for each strategy."""
        return self._side_by_side("wealth")

    def significance(
        self,
        against: Hashable,
        figure: str = "sharpe",
        seed: Seed = None,
        *,
        draws: int = 2000,
        block: float | None = None,
    ) -> pd.DataFrame:
        """Whether each other strategy's lead over the one named `against` could be luck.

        By strategy it gives the `difference` in the figure, its 95% interval from `low` to
        `high`, and the two-sided `p_value` of no difference. The strategies' returns are resampled
        together, by the stationary bootstrap.

        Args:
            against: The name of a strategy.
            figure: One of the summary's that comes from the returns, such as "annual_return".
            seed: The same seed gives the same table.
            draws: How many times the returns are resampled.
            block: The mean length of a run of periods; by default the cube root of their number.
        """
        if against not in self._results:
            raise InputError(f"No strategy is named {against!r}. {nearest_hint(against, self)}")
        setup, base = self[against]._ledger.setup, self[against]._record
        figures = performance_figures(setup.benchmark is not None) | realised_risks(setup.measures)
        if figure not in figures:
            raise InputError(f"{figure!r} cannot be tested here. These can: {', '.join(figures)}.")
        if math.isnan(base.per_year) and math.isnan(figures[figure](base)):
            raise InputError(f"The rows have no dates. For {figure}, pass periods_per_year=.")
        others = {name: walk._record for name, walk in self.items() if name != against}
        return paired_test(others, base, figures[figure], seed, draws, block)

    def _side_by_side(self, part: str) -> pd.DataFrame:
        return pd.DataFrame({name: getattr(result, part) for name, result in self.items()})

    def __getitem__(self, name: Hashable) -> WalkForward:
        if name not in self._results:
            raise KeyError(f"No strategy is named {name!r}. {nearest_hint(name, self._results)}")
        return self._results[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def _period(self) -> str:
        return next(iter(self.values()))._period

    def _luck(self) -> Iterator[Part]:
        """Each lead over the first strategy. The seed is fixed, so that a report repeats."""
        base = next(iter(self))
        if len(self) < 2 or not np.isfinite(self.summary["sharpe"]).all():
            return
        try:
            tests = self.significance(base, seed=0)
        except (InputError, ImportError) as error:
            yield Note(f"The strategies' differences are not tested for luck. {error}")
            return
        clear = listing([str(name) for name in tests.index[tests["p_value"] < _SIGNIFICANT]])
        yield f"Sharpe ratios that differ from that of {base} by more than luck: {clear or 'none'}."
        title = f"Lead in Sharpe ratio over {base}"
        ranges = tests[["low", "high"]].copy()
        ranges["No lead"] = 0.0
        ranges["Lead"] = tests["difference"]
        yield Heading("Could it be luck?")
        yield Ranges(title, ranges, NUMBER, "95% interval")
        note = "From a block bootstrap of the paired returns. A p value under 0.05 counts as clear."
        yield Table("Significance", in_words(tests), note=note)

    def _describe(self, view: View) -> Iterator[Part]:
        first = next(iter(self.values()))
        yield Title("Strategies compared", first._span())
        yield from describe_walks(self, view)
        if not view.is_report:
            return
        figures = self.summary
        returns, drawdowns = figures["total_return"], figures["max_drawdown"]
        yield Figure("Strategies", len(self))
        yield Figure("Best total return", returns.max(), RETURN)
        yield Figure("Least drawdown", drawdowns.min(), RETURN)
        yield (
            f"{returns.idxmax()} earned the most, {RETURN.text(returns.max())} in all. "
            f"{drawdowns.idxmin()} fell the least from a peak, {RETURN.text(drawdowns.min())}."
        )
        if "active_return" in figures and (leads := leaders(figures["active_return"], RETURN)):
            yield f"The lead over the benchmark, a year: {leads}."
        if failed := [f"{name} ({n:,.0f})" for name, n in figures["failures"].items() if n]:
            yield f"Windows with no solution: {listing(failed)}."
        yield from self._luck()
        among = pd.concat([walk.weights for walk in self.values()][:_MOST_STRATEGIES_DRAWN])
        for place, (name, walk) in enumerate(self.items()):
            yield Heading(f"Weights, {name}")
            if place < _MOST_STRATEGIES_DRAWN:
                yield walk._weights_chart(walk.weights, f", {name}", among)
            yield from walk._trade_tables(f", {name}")
            yield Audit(f"Strategy {name}", walk._ledger.strategy)
        yield from first._rules()
