"""`estimate`: a risk figure by a named procedure, with its interval and its sensitivity."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.arrays import Array, Mask
from ..core.charts import Axis, Curve, Curves, LossHistogram
from ..core.display import Described
from ..core.document import Depth, Figure, Heading, Inputs, Part, Table, Title, View
from ..core.errors import InputError, warn, whole_number
from ..core.labels import as_dates, as_floats, as_vector, require_time_order, show_label
from ..core.levels import check_level
from ..core.periods import period_of
from ..core.units import NUMBER
from ..core.wording import capitalised
from ..measures.base import RiskMeasure
from ..measures.series import ByRow, one_of
from ..measures.thin_tail import warn_of_thin_tail
from ..measures.words import name_of, outcome_sentence, subject_of, words_of
from . import doubts
from .fit import Fit
from .garch import GarchPeaks
from .historical import Historical, path_bounds
from .procedures import Procedure, choose_procedure
from .sample import Sample, read_sample

#: A result in the shape of the argument.
Shaped: TypeAlias = "float | Array | pd.Series[float]"

_FEWEST_LOSSES = 10
_FEWEST_BLOCKS = 5
_POINTS_DRAWN = 400


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Described):
    """What `estimate` gives.

    Attributes:
        measure: What was estimated.
        method: The procedure's name.
        value: The figure; `inf` if the measure is infinite under the fitted law.
    """

    measure: RiskMeasure
    method: str
    value: float
    _sample: Sample
    _procedure: Procedure
    _fit: Fit
    _block: int | None
    _seed: int | None

    @property
    def parameters(self) -> dict[str, float]:
        """What the procedure fitted, by name."""
        return self._fit.parameters()

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """`(low, high)`, which holds the true figure with probability `level`.

        An end that the data do not bound is infinite, and a warning says so.
        """
        level = check_level(level)
        bounds = self._usual_bounds if level == 0.95 else self._bounds(level)
        if not np.isfinite(bounds).all():
            warn(self._in_words(bounds, level))
        return bounds

    def sensitivity(self, x: ArrayLike) -> Shaped:
        """The influence function at a loss `x`, or at each of several.

        Giving `x` a small probability `e` moves the figure by about `e * sensitivity(x)`.
        """
        self._require_sensitivity()
        return _at_each(x, lambda added: self._fit.influence(self.measure, added))

    def finite_sample_sensitivity(self, x: ArrayLike) -> Shaped:
        """`n + 1` times the change in the figure when a loss `x` joins the `n` observed."""
        self._require_sensitivity()

        def changes(added: Array) -> Array:
            fits = (self._procedure(self._sample.adding(loss)) for loss in added)
            values = np.array([fit.value(self.measure) for fit in fits])
            return np.asarray((self._sample.size + 1) * (values - self.value))

        return _at_each(x, changes)

    def influential_scenarios(self, count: int = 5) -> pd.DataFrame:
        """The scenarios that the figure leans on most: each one's `loss` and its `effect`.

        The effect is about how much lower the figure would be without that scenario.
        Scenarios that only dilute the others, such as those outside CVaR's tail, are left out.
        """
        self._require_sensitivity()
        order = np.lexsort((-self._sample.losses, -self._effects))
        rows = order[self._counted[order]][: whole_number(count, "count")]
        columns = {"loss": self._sample.losses[rows], "effect": self._effects[rows]}
        return pd.DataFrame(columns, self._sample.labels[rows])

    @cached_property
    def verdict(self) -> str:
        """How far to trust the figure, in plain words."""
        sentences = [self._in_words(self._usual_bounds, 0.95)]
        if self.measure.properties.path_dependent or not self._has_interval:
            return sentences[0]
        if self._block is None and as_dates(self._sample.labels) is not None:
            sentences.append(doubts.on_clustering(self._effects))
        if math.isfinite(self._usual_bounds[1]):
            sentences.append(doubts.on_scarcity(self._fit, self.measure))
        sentences.append(doubts.on_misfit(self._fit))
        sentences.append(doubts.on_outliers(self._fit, self.measure))
        return " ".join(filter(None, sentences))

    @cached_property
    def _effects(self) -> Array:
        sample = self._fit.sample
        if self.measure.properties.path_dependent:
            return self.measure.gradient(sample.losses, sample.probabilities) * sample.losses
        return sample.probabilities * self._fit.influence(self.measure, sample.losses)

    @cached_property
    def _counted(self) -> Mask:
        """Which scenarios raise the figure, or are losses that it is made of.

        The rest only dilute those. If they are alike, each can seem to matter as much as a loss.
        """
        sample, raises = self._fit.sample, self._effects > 0
        if not isinstance(self._fit, Historical):
            return raises
        weights = self.measure.gradient(sample.losses, sample.probabilities)
        return np.asarray(raises | (weights * sample.losses > 0))

    @property
    def _has_interval(self) -> bool:
        return math.isfinite(self.value) and math.isfinite(self._usual_bounds[0])

    @cached_property
    def _usual_bounds(self) -> tuple[float, float]:
        return self._bounds(0.95)

    def _bounds(self, level: float) -> tuple[float, float]:
        count, needed = len(self._sample.losses), _FEWEST_BLOCKS * (self._block or 1)
        if self._fit.obstacle or self._sample.size < max(_FEWEST_LOSSES, needed):
            return -math.inf, math.inf
        if self.measure.properties.path_dependent:
            block = self._block or round(count ** (1 / 3))
            return path_bounds(self.measure, self._sample, level, block, self._seed)
        low, high = self._fit.bounds(self.measure, level, self._seed)
        if self._block is None or np.isinf([low, self.value]).any():
            return low, high
        wider = doubts.widening(self._effects, self._block)
        return self.value - wider * (self.value - low), self.value + wider * (high - self.value)

    def _in_words(self, bounds: tuple[float, float], level: float) -> str:
        (low, high), interval = bounds, f"{100 * level:g}% interval"
        if math.isinf(self.value):
            return (
                f"{self.measure} is infinite under the fitted law, whose tail is too heavy for it. "
                "A historical figure would be finite, but would keep growing with the sample."
            )
        if math.isinf(low):
            return self._fit.obstacle or f"Too little data for a {interval} of {self.measure}."
        if math.isinf(high):
            return (
                f"Too little data in the tail to bound {self.measure} from above: its {interval} "
                f"starts at {low:.4g} and has no end. Use more data or a less extreme measure."
            )
        if self.measure.properties.path_dependent:
            return (
                f"Of paths as long as this one, drawn from it in blocks, {100 * level:g}% give "
                f"from {low:.4g} to {high:.4g}."
            )
        return f"The {interval} runs from {low:.4g} to {high:.4g}."

    def _require_sensitivity(self) -> None:
        if self._fit.obstacle:
            raise InputError(self._fit.obstacle)
        if math.isinf(self.value):
            raise InputError(
                f"{self.measure} is infinite under the fitted law, so it has no sensitivity. Use "
                "another measure or method."
            )

    def _leans(self) -> bool:
        """Whether a few scenarios stand out. For a quantile, all beyond it count alike."""
        sizes = np.sort(self._effects.clip(min=0))
        return bool(sizes[-1] > (1 + 1e-6) * sizes[-4])

    @property
    def _period(self) -> str:
        return period_of(self._sample.labels)

    def _describe(self, view: View) -> Iterator[Part]:
        name = name_of(self.measure, view)
        title = f"{capitalised(subject_of(self.measure))} estimate"
        losses, probabilities = self._sample.losses, self._sample.probabilities
        yield Title(title, f"{name}, by the {self.method} procedure")
        yield Figure(name, self.value)
        yield Figure("Losses", len(losses))
        yield from (Figure(f"Fitted {key}", value) for key, value in self.parameters.items())
        if view.is_report:
            yield outcome_sentence(self.measure, None, self.value, NUMBER, view)
        yield self.verdict
        if self._has_interval and self._leans():
            rows = self.influential_scenarios(3).itertuples()
            leans = (f"{show_label(row)} (loss {loss:.4g})" for row, loss, _ in rows)
            yield f"It leans most on: {', '.join(leans)}."
        if not view.is_report:
            return
        with contextlib.suppress(InputError):  # The verdict says why there is no sensitivity.
            yield from self._describe_sensitivity()
        marks = {name: self.value} if self.measure.properties.cash_additive else {}
        yield Heading("Losses")
        yield LossHistogram("Observed losses", losses, probabilities, marks, NUMBER)
        yield Inputs(pd.DataFrame({"loss": losses, "probability": probabilities}))

    def _describe_sensitivity(self) -> Iterator[Part]:
        losses = self._sample.losses
        added = np.linspace(losses.min(), losses.max() + np.ptp(losses) / 4, _POINTS_DRAWN)
        curve = pd.Series(self.sensitivity(added), pd.Index(added, name="loss"), name="sensitivity")
        x, y = Axis("Added loss", NUMBER), Axis("Change per unit of its probability", NUMBER)
        note = "The effect is about how much lower the figure would be without the scenario."
        yield Heading("Sensitivity")
        title = f"How one more loss moves the {words_of(self.measure)}"
        yield Curves(title, [Curve("Sensitivity", curve)], x, y)
        yield Table("Scenarios it leans on most", self.influential_scenarios(10), note=note)
        yield Table("Sensitivity", curve.reset_index(), depth=Depth.WORKBOOK)


def estimate(
    measure: RiskMeasure,
    losses: ByRow | None = None,
    method: str = "historical",
    *,
    returns: ByRow | None = None,
    probabilities: ByRow | None = None,
    block: int | None = None,
    seed: int | None = 0,
    **options: object,
) -> Estimate:
    """Fit a law to a series of losses, and measure it.

    Args:
        measure: Any risk measure. Drawdowns take only the historical procedure.
        losses: One series, in which positive is bad.
        method: "historical", "gaussian", "laplace", "student", "evt" (peaks over threshold) or
            "garch-evt" (the next period's risk, from a volatility filter and its shocks' peaks).
        returns: Instead of `losses`, which are minus the returns.
        probabilities: The weight of each observation; equal if omitted.
        block: How many consecutive rows may depend on each other. The interval allows for it.
        seed: Of the historical interval, which is resampled.
        options: `zero_mean=True` (gaussian, laplace, student) fits the scale alone.
            `degrees_of_freedom` (student) overrides their fit. `exceedances` (evt, garch-evt) or
            `threshold` (evt) sets the tail, by default the worst tenth. `arma` (garch-evt) is the
            order of the mean: (0, 0), (1, 0) by default, or (1, 1).

    >>> result = estimate(tf.CVaR(0.975), returns=tf.sample_market().returns["US equity"])
    >>> low, high = result.interval(0.95)
    >>> low < result.value < high
    True
    """
    procedure = choose_procedure(method, options, [measure])
    sample = read_sample(losses, returns, probabilities)
    block = None if block is None else whole_number(block, "block")
    if measure.properties.path_dependent or block is not None:
        require_time_order(sample.labels, "A block" if block else str(measure))
    in_time = measure.properties.path_dependent or procedure.kind is GarchPeaks
    given, _ = one_of(losses, returns)
    if in_time and len(sample.losses) < len(given):
        raise InputError("These rows are read as time, so none may have a probability of 0.")
    fit = procedure(sample)
    if isinstance(fit, Historical):
        warn_of_thin_tail(measure, sample.probabilities)
    return Estimate(
        measure, procedure.name, fit.value(measure), sample, procedure, fit, block, seed
    )


def _at_each(losses: ArrayLike, function: Callable[[Array], Array]) -> Shaped:
    """A function of a vector, on a number, a Series or an array of any shape."""
    given = as_floats(losses, "The added losses")
    values = function(as_vector(given.ravel(), "the added losses")).reshape(given.shape)
    if isinstance(losses, pd.Series):
        return pd.Series(values, losses.index, name="sensitivity")
    return values if given.ndim else float(values)
