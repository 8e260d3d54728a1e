"""Peaks over threshold: a generalised Pareto law for the largest losses."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ...core import document
from ...core.arrays import Array, Numbers
from ...core.charts import Axis, Band, Curve, Curves
from ...core.display import Described
from ...core.document import Depth, Heading, Inputs, Part, Table, Title, View
from ...core.errors import InputError, finite_number, warn, whole_number
from ...core.labels import as_vector, require_known
from ...core.levels import check_confidence, check_level
from ...core.units import NUMBER, RETURN
from ...core.wording import in_words
from . import pareto

Figure: TypeAlias = Literal["shape", "scale", "var", "cvar"]

FEWEST_EXCEEDANCES = 5
_METHODS = {"mle": "maximum likelihood", "moment": "moments", "bayes": "Bayes"}
_REPORTED_LEVELS = (0.95, 0.99, 0.995, 0.999)
_POINTS_DRAWN = 400


@dataclass(frozen=True, eq=False, repr=False)
class TailFit(Described):
    """A generalised Pareto law for the losses above a threshold.

    Attributes:
        shape: Positive for a power tail, with moments of order below `1 / shape`; negative for a
            bounded one. Under Bayes, this and `scale` are posterior means.
        scale: In the unit of the losses.
        threshold: The loss at which the tail starts.
        exceedances: How many losses lie above the threshold.
        method: "mle", "moment" or "bayes".
        losses: The whole sample, ascending.
    """

    shape: float
    scale: float
    threshold: float
    exceedances: int
    method: str
    losses: Array
    _posterior: tuple[Array, Array, Array] | None = None

    def var(self, confidence: float) -> float:
        """The loss that is passed with probability `1 - confidence`; under Bayes, its median."""
        return self._estimate("var", confidence)

    def cvar(self, confidence: float) -> float:
        """The mean loss beyond the VaR, infinite from a shape of 1; under Bayes, its median."""
        return self._estimate("cvar", confidence)

    def standard_error(self, figure: Figure, confidence: float | None = None) -> float:
        """Of "shape", "scale", or "var" or "cvar" at `confidence`. It ignores bias.

        It comes from the delta method, and is NaN for maximum likelihood at a shape of -0.5 or
        less. Under Bayes it is half the width of the central 68% interval, since the posterior
        of CVaR has no variance.
        """
        if self._posterior is not None:
            low, high = self.interval(figure, confidence, level=math.erf(0.5**0.5))
            return (high - low) / 2
        if math.isinf(self._estimate(figure, confidence)):
            return math.inf
        slopes, threshold_slope = self._slopes(figure, confidence)
        variance = slopes @ pareto.asymptotic_covariance(self.shape, self.method) @ slopes
        variance += (1 - self.exceedances / len(self.losses)) * threshold_slope**2
        return math.sqrt(variance / self.exceedances)

    def interval(
        self, figure: Figure, confidence: float | None = None, level: float = 0.95
    ) -> tuple[float, float]:
        """The range that holds a figure with probability `level`: `interval("cvar", 0.99)`.

        It is the profile likelihood's, as in `estimate(..., "evt")`; the delta method's for the
        moment estimator; and the posterior's under Bayes.
        """
        level = check_level(level)
        if self._posterior is not None:
            low, high = self._quantiles(figure, confidence, [(1 - level) / 2, (1 + level) / 2])
            return float(low), float(high)
        value = self._estimate(figure, confidence)
        if self.method == "mle" and self.shape > pareto.IRREGULAR:
            return self._likelihood_bounds(figure, confidence, level)
        if math.isinf(value):
            return self.interval("var", confidence, level)[0], math.inf
        margin = float(scipy.special.ndtri((1 + level) / 2))
        margin *= self.standard_error(figure, confidence)
        if figure == "scale":
            return value * math.exp(-margin / value), value * math.exp(margin / value)
        return value - margin, value + margin

    def threshold_diagnostic(
        self, confidence: float = 0.99, exceedances: Iterable[int] | None = None
    ) -> pd.DataFrame:
        """The fit again at other numbers of exceedances, a row for each that can be fitted.

        Choose a number from a stretch where `shape` is steady and `mean_excess` is linear in
        `threshold`. `var` and `cvar` are NaN where `confidence` lies below the threshold.
        """
        self._rarity(confidence)  # Below, a refusal would pass for a fit that failed.
        if exceedances is None:
            most = max(len(self.losses) // 4, self.exceedances)
            exceedances = [round(n) for n in np.geomspace(min(15, self.exceedances), most, 25)]
        rows = {}
        for count in exceedances:
            threshold = choose_threshold(self.losses, None, count)
            with contextlib.suppress(InputError):
                fit = fit_sorted(self.losses, threshold, self.method)
                rows[fit.exceedances] = fit._diagnostic_row(confidence)
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("exceedances").sort_index()

    def _likelihood_bounds(
        self, figure: Figure, confidence: float | None, level: float
    ) -> tuple[float, float]:
        count, size = self.exceedances, len(self.losses)
        rate, excesses = count / size, (self.losses[-count:] - self.threshold) / self.scale
        rarity = self._rarity(confidence) if figure in ("var", "cvar") else 1.0

        def value(parameters: Array) -> float:
            odds, stretch = np.exp(parameters[:2])
            moved = rarity * odds / (1 - rate + rate * odds)
            return float(self._formula(figure, moved, parameters[2], stretch * self.scale))

        best = np.array([0, 0, self.shape])
        variance = 1 / (count * (1 - rate)) if rate < 1 else 0.0  # Of the log odds.
        likelihood = pareto.tail_likelihood(excesses, np.full(count, 1 / count), best, variance)
        return likelihood.bounds(value, size, level)

    def _diagnostic_row(self, confidence: float) -> dict[str, float]:
        low, high = self.interval("shape")
        in_tail = self._rarity(confidence) >= 1
        return {
            "threshold": self.threshold,
            "mean_excess": float(self.losses[-self.exceedances :].mean()) - self.threshold,
            "shape": self.shape,
            "shape_low": low,
            "shape_high": high,
            "scale": self.scale,
            "var": self.var(confidence) if in_tail else math.nan,
            "cvar": self.cvar(confidence) if in_tail else math.nan,
        }

    def _rarity(self, confidence: float | None) -> float:
        """How many times rarer the VaR is than the threshold."""
        tail = 1 - check_confidence(confidence, "A fitted tail", allow_low=True)
        rarity = round(self.exceedances / len(self.losses) / tail, 12)
        if rarity < 1:  # Outside the fitted tail, a low level is most likely a tail probability.
            check_confidence(confidence, "A fitted tail")
        return rarity

    def _figure(
        self, figure: Figure, confidence: float | None, shape: Numbers, scale: Numbers
    ) -> Numbers:
        require_known(figure, get_args(Figure), "figure")
        rarity = self._rarity(confidence) if figure in ("var", "cvar") else 1.0
        if rarity < 1:
            raise InputError(
                f"A confidence of {confidence:g} lies below the fitted tail, which starts at "
                f"{1 - self.exceedances / len(self.losses):.6g}. Use a higher confidence, or fit "
                "with more exceedances."
            )
        return self._formula(figure, rarity, shape, scale)

    def _formula(self, figure: Figure, rarity: float, shape: Numbers, scale: Numbers) -> Numbers:
        if figure in ("shape", "scale"):
            return shape if figure == "shape" else scale
        excess = pareto.excess_quantile(shape, scale, rarity)
        if figure == "var":
            return self.threshold + excess
        return math.inf if np.max(shape) >= 1 else self.threshold + (excess + scale) / (1 - shape)

    def _estimate(self, figure: Figure, confidence: float | None) -> float:
        if self._posterior is not None:
            return float(self._quantiles(figure, confidence, [0.5])[0])
        return float(self._figure(figure, confidence, self.shape, self.scale))

    def _quantiles(self, figure: Figure, confidence: float | None, levels: list[float]) -> Array:
        assert self._posterior is not None
        shapes, scales, mass = self._posterior
        values = self._figure(figure, confidence, shapes, scales)
        distinct, place = np.unique(values, return_inverse=True)
        merged = np.bincount(place, mass)
        return np.asarray(np.interp(levels, np.cumsum(merged) - merged / 2, distinct))

    def _slopes(self, figure: Figure, confidence: float | None) -> tuple[Array, float]:
        """A figure's slopes in the shape and the log scale, and in the log exceedance rate."""
        if figure in ("shape", "scale"):
            return np.array([1.0, 0.0] if figure == "shape" else [0.0, self.scale]), 0.0
        rarity = self._rarity(confidence)
        by_rate = self.scale * rarity**self.shape
        excess = self._estimate("var", confidence) - self.threshold
        by_shape = self.scale * math.log(rarity) ** 2 / 2
        if abs(self.shape) > 1e-7:
            by_shape = (by_rate * math.log(rarity) - excess) / self.shape
        if figure == "var":
            return np.array([by_shape, excess]), by_rate
        excess, room = self._estimate("cvar", confidence) - self.threshold, 1 - self.shape
        return np.array([(by_shape + excess) / room, excess]), by_rate / room

    def _describe(self, view: View) -> Iterator[Part]:
        law = "A generalised Pareto law for the losses above the threshold"
        yield Title("Tail fit", f"{law}, by {_METHODS[self.method]}")
        yield document.Figure("Shape", self.shape)
        yield document.Figure("Its standard error", self.standard_error("shape"))
        yield document.Figure("Scale", self.scale)
        yield document.Figure("Threshold", self.threshold)
        yield document.Figure("Exceedances", f"{self.exceedances:,} of {len(self.losses):,} losses")
        if not view.is_report:
            return
        low, high = self.interval("shape")
        yield f"The shape's 95% interval is {NUMBER.text(low)} to {NUMBER.text(high)}."
        yield "A positive shape is a power tail; a negative one, a bounded tail."
        rows = {}
        for level in _REPORTED_LEVELS:
            if 1 - level <= self.exceedances / len(self.losses):
                rows[f"{100 * level:g}% VaR"] = [self.var(level), *self.interval("var", level)]
                rows[f"{100 * level:g}% CVaR"] = [self.cvar(level), *self.interval("cvar", level)]
        columns = ["estimate", "95% interval from", "to"]
        yield Heading("The tail")
        yield self._survival_chart()
        yield Table("Risk", pd.DataFrame.from_dict(rows, orient="index", columns=columns))
        refits = self.threshold_diagnostic()
        chosen = pd.Series([self.shape], [self.exceedances])
        curves = [Curve("Shape", refits["shape"]), Curve("This fit", chosen, "highlight")]
        band = Band("95% interval", refits["shape_low"], refits["shape_high"])
        x, y = Axis("Exceedances"), Axis("", NUMBER)
        yield Heading("Choice of threshold")
        yield Curves("The shape at other thresholds", curves, x, y, band=band)
        yield Table("Thresholds", in_words(refits), depth=Depth.WORKBOOK)
        yield Inputs(pd.DataFrame({"loss": self.losses}))

    def _survival_chart(self) -> Curves:
        count, size = self.exceedances, len(self.losses)
        ranks = np.arange(1, count + 1)
        if count > _POINTS_DRAWN:
            ranks = np.unique(np.geomspace(1, count, _POINTS_DRAWN).round().astype(int))
        rarity = np.geomspace(1, 0.25 / count, 100)
        fitted = scipy.stats.genpareto.isf(rarity, self.shape, self.threshold, self.scale)
        curves = [
            Curve("Observed", pd.Series(ranks / size, self.losses[-ranks]), "dots"),
            Curve("Fitted", pd.Series(rarity * count / size, fitted)),
        ]
        x, y = Axis("Loss", NUMBER), Axis("Log scale", RETURN, log=True)
        return Curves("Probability of a loss at least this large", curves, x, y, 300)


def fit_tail(
    losses: ArrayLike | pd.DataFrame,
    threshold: float | None = None,
    exceedances: int | None = None,
    method: str = "mle",
) -> TailFit:
    """Fit a generalised Pareto law to the largest of equally likely losses.

    With `r = (exceedances / n) / (1 - confidence)`, the VaR is
    `threshold + scale * (r ** shape - 1) / shape`.

    Args:
        losses: One series, in which positive is bad: pass minus the returns.
        threshold: The loss at which the tail starts.
        exceedances: Instead, how many of the largest losses to fit. The next largest is then the
            threshold, and losses that tie with it are left out. By default, a tenth of them.
        method: "mle" (maximum likelihood), "moment", or "bayes" (with a prior that is flat in the
            shape on (-0.5, 1) and in the log of the scale).

    >>> fit = tf.fit_tail(-tf.sample_market().returns["US equity"])
    >>> fit.exceedances, fit.var(0.999) < fit.cvar(0.999)
    (252, True)
    """
    name = {"moments": "moment", "bayesian": "bayes"}.get(str(method), str(method))
    require_known(name, _METHODS, "method")
    if isinstance(losses, pd.DataFrame) and losses.shape[1] == 1:
        losses = losses.iloc[:, 0]
    ascending = np.sort(as_vector(losses, "the losses"))
    ascending.flags.writeable = False
    fit = fit_sorted(ascending, choose_threshold(ascending, threshold, exceedances), name)
    if name == "mle" and fit.shape <= pareto.IRREGULAR:
        warn(
            f"The fitted tail ends abruptly (shape {fit.shape:.2f}), so maximum likelihood gives "
            "no standard errors or intervals. Use more exceedances, or method='moment'."
        )
    return fit


def fit_sorted(ascending: Array, threshold: float, method: str = "mle") -> TailFit:
    """The fit to losses that are already checked and sorted."""
    excesses = ascending[ascending > threshold] - threshold
    if len(excesses) < FEWEST_EXCEEDANCES or excesses[-1] - excesses[0] <= 1e-6 * excesses[-1]:
        raise InputError(
            f"A tail needs at least {FEWEST_EXCEEDANCES} losses above the threshold, not all "
            f"equal, but {len(excesses):,} lie above {threshold:g} (the largest loss is "
            f"{ascending[-1]:g}). Lower the threshold, or use more exceedances."
        )
    grid = None
    if method == "bayes":
        shapes, scales, mass = grid = pareto.posterior(excesses)
        shape, scale = float(mass @ shapes), float(mass @ scales)
    elif method == "moment":
        shape, scale = pareto.moment_estimate(excesses, threshold)
    else:
        shape, scale = pareto.maximum_likelihood(excesses)
    return TailFit(shape, scale, threshold, len(excesses), method, ascending, grid)


def choose_threshold(ascending: Array, threshold: float | None, exceedances: int | None) -> float:
    """The one given, or else the loss below so many of the largest: by default, a tenth."""
    if threshold is not None:
        if exceedances is not None:
            raise InputError("Give a threshold or a number of exceedances, not both.")
        return finite_number(threshold, "threshold")
    wanted = max(len(ascending) // 10, 10) if exceedances is None else exceedances
    count = whole_number(wanted, "exceedances", at_least=FEWEST_EXCEEDANCES)
    if count >= len(ascending):
        raise InputError(
            f"Too little data: a tail of {count:,} exceedances needs more losses than that, but "
            f"there are only {len(ascending):,}."
        )
    return float(ascending[-count - 1])
