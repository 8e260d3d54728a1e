"""Entropy pooling: the least change of probabilities that makes a set of views true."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, warn
from ...core.labels import list_labels
from ...core.levels import check_trust
from ..scenario_set import Scenarios, ScenariosLike, as_scenarios
from .entropy_dual import nearest_probabilities
from .stress import with_probabilities
from .view_figures import Expectation, Quantile
from .views import Views, figure_of, named_views

_MOST_ROUNDS = 300
# Views are doubted if they leave less than this share of the effective size, unless that is ample.
_COLLAPSE, _AMPLE_SIZE = 0.1, 1000


class _Condition(NamedTuple):
    """A view on one set of scenarios."""

    name: str
    figure: Expectation
    lower: float
    upper: float

    def sides(self) -> list[tuple[float, int]]:
        """Each limit, with 1 for an upper one, -1 for a lower one and 0 for an equality."""
        if self.lower == self.upper and not isinstance(self.figure, Quantile):
            return [(self.upper, 0)]
        return [side for side in ((self.lower, -1), (self.upper, 1)) if math.isfinite(side[0])]

    def holds(self, probabilities: Array) -> bool:
        slack = 1e-8 * self.figure.unit()
        return self.lower - slack <= self.figure.value(probabilities) <= self.upper + slack


def reweight(scenarios: ScenariosLike, views: Views, confidence: float = 1) -> Scenarios:
    """The same rows, under the probabilities nearest their own that make the views true.

    Nearest is in relative entropy, `sum(new * log(new / old))`, as in Meucci's entropy pooling.
    Nothing but the views is held fixed. Each view is checked on the result; if they cannot all
    hold, the error names a set that clashes and has no view to spare.

    Args:
        scenarios: A scenario that has no probability gets none.
        views: A `View`, a list of them, or a dict of them by name.
        confidence: The share of the new probabilities in a mixture with the old. Below 1, the
            views hold only in part.

    >>> market = tf.sample_market()
    >>> crash = market.returns["US equity"] < -0.03
    >>> stressed = tf.reweight(market, tf.View.probability(crash) == 0.02)
    >>> round(float(stressed.probabilities[crash].sum()), 9)
    0.02
    """
    source, share = as_scenarios(scenarios), check_trust(confidence)
    conditions = []
    for name, view in named_views(views):
        figure = figure_of(view.statistic, source)
        conditions.append(_Condition(name, figure, *figure.limits(view.lower, view.upper)))
    probabilities = _pool(source.probabilities, conditions)
    if probabilities is None:
        raise InputError(_explain_clash(source.probabilities, conditions))
    names = list_labels((condition.name for condition in conditions), 3)
    note = f"reweighted to {names or 'no views'}"
    if share < 1:
        probabilities = (1 - share) * source.probabilities + share * probabilities
        note += f", with confidence {share:g}"
    result = with_probabilities(source, probabilities, note)
    if result.effective_size < min(_COLLAPSE * source.effective_size, _AMPLE_SIZE):
        warn(
            f"The views leave an effective size of {result.effective_size:,.1f} scenarios, down "
            f"from {source.effective_size:,.0f}, so results rest on few of them. Soften the views, "
            "or add scenarios in which they are true."
        )
    return result


def _pool(prior: Array, conditions: list[_Condition]) -> Array | None:
    """Checked probabilities, or None. Each round moves the anchors towards those it found."""
    if all(condition.holds(prior) for condition in conditions):
        return prior
    equal = np.array([side == 0 for condition in conditions for _, side in condition.sides()])
    anchors = _anchors(conditions, prior)
    cuts = np.cumsum([len(anchor) for anchor in anchors])[:-1]
    position = np.concatenate(anchors)
    reach, step = np.full(len(position), np.inf), np.zeros(len(position))
    start, softness = None, 0.1
    for _ in range(_MOST_ROUNDS):
        rows = _rows(conditions, np.split(position, cuts))
        sizes = np.sqrt((rows**2).mean(axis=1))
        sizes[sizes == 0] = 1
        scaled = rows / sizes[:, None]
        probabilities, start, feasible = nearest_probabilities(prior, scaled, equal, start)
        if not feasible and position.size:
            # The anchors may be at fault, and ever firmer compromises show where they belong.
            softness /= 3
            probabilities, start, _ = nearest_probabilities(prior, scaled, equal, None, softness)
        found = _anchors(conditions, probabilities)
        drift = (_rows(conditions, found) - rows) @ probabilities / sizes
        if not position.size or softness < 1e-10 or (feasible and np.abs(drift).max() <= 1e-11):
            break
        move = np.concatenate(found) - position
        # Halving the step at each overshoot turns a cycle into a bisection.
        reach = np.where(move * step < 0, np.abs(step) / 2, reach * 1.3)
        step = move.clip(-reach, reach)
        position = position + step
    met = all(condition.holds(probabilities) for condition in conditions)
    return probabilities if met else None


def _anchors(conditions: list[_Condition], probabilities: Array) -> list[Array]:
    return [condition.figure.anchor(probabilities, condition.upper) for condition in conditions]


def _rows(conditions: list[_Condition], anchors: list[Array]) -> Array:
    """A series for each limit, whose mean must be at most zero, or zero for an equality."""
    return np.array(
        [
            (side or 1) * condition.figure.excess(limit, side, anchor)
            for condition, anchor in zip(conditions, anchors, strict=True)
            for limit, side in condition.sides()
        ]
    )


def _explain_clash(prior: Array, conditions: list[_Condition]) -> str:
    clash = conditions
    for condition in conditions:
        rest = [other for other in clash if other is not condition]
        if _pool(prior, rest) is None:
            clash = rest
    if len(clash) > 1:
        return (
            f"These views clash: {'; '.join(condition.name for condition in clash)}. No "
            "probabilities were found that meet them all, but without any one of them the rest of "
            "these can hold. Drop or soften one."
        )
    figure = clash[0].figure
    least, most = figure.reach(prior > 0)
    return (
        f"No probabilities on these scenarios were found that meet the view {clash[0].name}. "
        f"The figure is now {figure.value(prior):.6g}, and cannot leave {least:.6g} to {most:.6g}. "
        "Views are decimal and per period, and cannot create outcomes: for those, use "
        "add_scenarios."
    )
