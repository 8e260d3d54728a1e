"""Black-Litterman: the means that the market implies, moved by views."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...core import document
from ...core.arrays import Array
from ...core.charts import Bars
from ...core.display import Described
from ...core.document import Figure, Heading, Part, Table, Title
from ...core.errors import InputError, positive_number, warn
from ...core.labels import ByAsset, align, nearest_hint
from ...core.levels import check_trust
from ...core.units import RETURN, SHARE
from ...core.wording import by_asset, leaders
from ..models.views import View, Views, named_views, weights_of
from ..moments import CovarianceLike, correlation_of
from .base import RiskModel
from .covariance import Covariance

Confidences: TypeAlias = "float | Sequence[float] | Mapping[str, float] | pd.Series[float] | None"

# At this confidence a view is as uncertain as the prior is of the same portfolio.
_USUAL_CONFIDENCE = 0.5
# Views whose correlation matrix has an eigenvalue below this repeat each other.
_DEPENDENT = 1e-12
# Repeated views agree if they differ by less than this many of their volatilities.
_AGREEMENT = 1e-8
# No mean per period is so many volatilities from the market's, but an annual one on daily data is.
_IMPLAUSIBLE_SURPRISE = 2.0
_MOST_MARKET_WEIGHT = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class BlackLitterman(Described):
    """What `black_litterman` gives. Returns are per period, and in excess of the riskless rate.

    Attributes:
        prior: The means under which the market's weights are optimal.
        mean: The means given the views, for `Mean(...)`.
        views: By view: its `value`, its `confidence`, and its portfolio's `prior` and `mean`.
    """

    prior: pd.Series[float]
    mean: pd.Series[float]
    views: pd.DataFrame
    _model: RiskModel
    _tau: float
    #: What the views take off the uncertainty of the means is `_learnt.T @ _learnt`.
    _learnt: Array

    @cached_property
    def covariance(self) -> Covariance:
        """Of the returns, with the uncertainty of the means. It is a full matrix."""
        return Covariance((1 + self._tau) * self._model.matrix - self._learnt.T @ self._learnt)

    @property
    def _period(self) -> str:
        return self._model._period

    def _describe(self, view: document.View) -> Iterator[Part]:
        yield Title("Black-Litterman", "per period")
        yield Figure("Assets", len(self.mean))
        yield Figure("Views", len(self.views))
        yield Heading("Views")
        yield Table("Views", self.views, {"confidence": SHARE}, unit=RETURN)
        means = {"prior": self.prior, "mean": self.mean, "change": self.mean - self.prior}
        table = by_asset(pd.DataFrame(means))
        if view.is_report:
            moved = leaders(table["change"], RETURN) or "none"
            yield f"The expected returns that the views move most from the market's: {moved}."
        yield Heading("Expected returns")
        yield Bars("Before and after the views", table[["prior", "mean"]], RETURN, a_change=True)
        yield Table("Expected returns", table, unit=RETURN)
        yield self._model._audit()


def black_litterman(
    covariance: CovarianceLike,
    market_weights: ByAsset,
    views: Views,
    aversion: float = 2.5,
    tau: float = 0.05,
    confidence: Confidences = None,
) -> BlackLitterman:
    """Expected returns that start from `aversion * covariance @ market_weights` and heed the views.

    Args:
        covariance: A `Covariance`, a `FactorModel` or a matrix.
        market_weights: One for every asset.
        views: `View.mean(asset) == value` or `View.mean(first) == View.mean(second)`, where an
            asset may be a portfolio's weights: one, a list, or a dict by name.
        aversion: The market's aversion to variance.
        tau: The uncertainty of the prior means, as a multiple of the covariance.
        confidence: From 0 to 1, for all views or by view; 0.5 by default. A view on its own moves
            its portfolio's mean this share of the way from the prior to its value.

    >>> result = black_litterman([[0.04, 0], [0, 0.01]], [0.5, 0.5], tf.View.mean(0) == 0.07)
    >>> result.prior.round(4).tolist(), result.mean.round(4).tolist()
    ([0.05, 0.0125], [0.06, 0.0125])
    """
    model = covariance if isinstance(covariance, RiskModel) else Covariance(covariance)
    assets, tau = model.assets, positive_number(tau, "tau")
    market = _market(market_weights, assets)
    prior = positive_number(aversion, "aversion") * model._root.times(market)
    named = dict(named_views(views))
    names = pd.Index(list(views) if isinstance(views, Mapping) else list(named), name="view")
    picks = np.array([_portfolio(name, view, assets) for name, view in named.items()])
    picks = picks.reshape(len(named), len(assets))
    values = np.array([view.upper for view in named.values()])
    shares = _confidences(confidence, names)

    heeded = shares > 0
    spread = tau * model._root.times(picks[heeded])
    surprises = (values - picks @ prior)[heeded]
    uncertainty = spread @ picks[heeded].T
    _doubt_units(surprises, np.diag(uncertainty) / tau, names[heeded])
    # A view's error has the variance (1 - c) / c times the prior's, so the two add up to 1 / c.
    np.fill_diagonal(uncertainty, np.diag(uncertainty) / shares[heeded])
    whitener = _whitener(uncertainty, surprises, pd.Index(list(named))[heeded])
    learnt = whitener @ spread
    mean = prior + (whitener @ surprises) @ learnt

    table = {"value": values, "confidence": shares, "prior": picks @ prior, "mean": picks @ mean}
    return BlackLitterman(
        pd.Series(prior, assets, name="prior"),
        pd.Series(mean, assets, name="mean"),
        pd.DataFrame(table, names),
        model,
        tau,
        learnt,
    )


def _market(weights: ByAsset, assets: pd.Index) -> Array:
    market = align(weights, assets, "the market weights", omitted=None)
    if not 0 <= market.sum() <= _MOST_MARKET_WEIGHT:
        raise InputError(
            f"The market weights add up to {market.sum():,.6g}. If they are percent or "
            "capitalisations, divide them by their sum."
        )
    return market


def _portfolio(name: str, view: View, assets: pd.Index) -> Array:
    if view.statistic.name != "mean" or view.lower != view.upper:
        raise InputError(
            f"Black-Litterman takes only views such as View.mean('A') == 0.01, not {name}. For "
            "ranges and other figures, use reweight."
        )
    first, *rest = (weights_of(target, assets, view.statistic) for target in view.statistic.targets)
    return first - rest[0] if rest else first


def _confidences(confidence: Confidences, names: pd.Index) -> Array:
    given: Iterable[object]
    if isinstance(confidence, Mapping | pd.Series):
        by_name: dict[Hashable, float] = dict(confidence.items())
        for name in by_name:
            if name not in names:
                hint = nearest_hint(name, names)
                raise InputError(f"No view is named {name!r}. {hint}", kind="unknown_name")
        given = [by_name.get(name, _USUAL_CONFIDENCE) for name in names]
    elif isinstance(confidence, list | tuple | np.ndarray):
        if len(confidence) != len(names):
            raise InputError(f"There are {len(names)} views but {len(confidence)} confidences.")
        given = confidence
    else:
        given = [_USUAL_CONFIDENCE if confidence is None else confidence] * len(names)
    return np.array([check_trust(share) for share in given])


def _doubt_units(surprises: Array, variances: Array, names: pd.Index) -> None:
    for name, surprise, variance in zip(names, surprises, variances, strict=True):
        if variance <= 0:
            raise InputError(f"The view {name} is on a portfolio with no risk, so it cannot move.")
        if (distance := abs(surprise) / np.sqrt(variance)) > _IMPLAUSIBLE_SURPRISE:
            warn(
                f"The view {name} is {distance:.3g} volatilities from the prior. Views are decimal "
                "and per period of the covariance: on daily data, divide an annual one by 252."
            )


def _whitener(uncertainty: Array, surprises: Array, names: pd.Index) -> Array:
    """Rows whose `rows.T @ rows` inverts `uncertainty`. Sure views may repeat, if they agree."""
    correlation, scales = correlation_of(uncertainty)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    independent = eigenvalues > _DEPENDENT * len(names)
    repeats = vectors[:, ~independent]
    disagreement = repeats @ (repeats.T @ (surprises / scales))
    clashing = np.abs(disagreement) > _AGREEMENT
    if clashing.any():
        raise InputError(
            f"These views contradict each other, and each has full confidence: "
            f"{'; '.join(names[clashing])}. Drop one, or give it a confidence below 1."
        )
    return np.asarray((vectors[:, independent] / np.sqrt(eigenvalues[independent])).T / scales)
