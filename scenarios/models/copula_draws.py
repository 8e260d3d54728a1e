"""Scenarios from a copula and a law for each asset."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, finite_number
from ...core.labels import choose
from ...core.seeds import Seed, random_generator
from ..joint import joint_labels, joint_rows
from ..scenario_set import Scenarios, ScenariosLike, as_scenarios
from .copulas import Clayton, Elliptical, fit_clayton, fit_gaussian, fit_student, rank_levels
from .margins import Quantiles, empirical_margin, pareto_margin, student_margin
from .paths import simulate

_COPULAS: dict[str, Callable[[Array, Array], Elliptical | Clayton]] = {
    "gaussian": fit_gaussian,
    "normal": fit_gaussian,
    "student": fit_student,
    "t": fit_student,
    "clayton": fit_clayton,
}
_MARGINS = {
    "empirical": empirical_margin,
    "student": student_margin,
    "t": student_margin,
    "pareto": pareto_margin,
}
_FEWEST_ROWS = 10
# A margin's table has so many nodes, which reach out to this probability at each end.
_NODES, _RAREST = 8192, 1e-10


def copula_simulation(
    history: ScenariosLike,
    size: int,
    horizon: int = 1,
    seed: Seed = None,
    *,
    copula: str = "student",
    margins: str = "empirical",
    degrees_of_freedom: float | None = None,
) -> Scenarios:
    """Scenarios that each compound `horizon` independent draws from a fitted copula model.

    Args:
        history: The outcomes to fit, under their probabilities. Profits add instead of compounding.
        size: The number of scenarios.
        horizon: The number of periods in each.
        seed: The same seed gives the same scenarios.
        copula: "gaussian" (extremes come singly), "student" (they come together, up and down) or
            "clayton" (only crashes come together, and alike for every pair).
        margins: Each asset's own law: "empirical" (the values seen), "student", or "pareto" (the
            values seen, with a fitted tail for the tenth at each end). No return is below -100%.
        degrees_of_freedom: Of the Student t copula, instead of fitting them.

    >>> tf.copula_simulation(tf.sample_market(), 5000, margins="pareto", seed=1).returns.shape
    (5000, 10)
    """
    source, random = as_scenarios(history), random_generator(seed)
    fit_copula = choose(copula, _COPULAS, "copula")
    fit_margin = choose(margins, _MARGINS, "margins")
    if degrees_of_freedom is not None:
        if fit_copula is not fit_student:
            raise InputError("degrees_of_freedom belongs to copula='student' only.")
        freedom = finite_number(degrees_of_freedom, "degrees_of_freedom", at_least=1)
        fit_copula = partial(fit_student, freedom=freedom)
    possible = source.probabilities > 0
    columns, labels = joint_rows(source, possible).T, joint_labels(source)
    probabilities = source.probabilities[possible]
    moving = np.flatnonzero(np.ptp(columns, axis=1) > 0)
    if len(probabilities) < _FEWEST_ROWS or not moving.size:
        raise InputError(
            f"A copula needs at least {_FEWEST_ROWS} rows and an asset that moves, but there are "
            f"{len(probabilities):,} rows and {moving.size} such assets. Use bootstrap instead."
        )
    levels = np.column_stack([rank_levels(columns[asset], probabilities) for asset in moving])
    model = fit_copula(levels, probabilities)
    laws = [fit_margin(columns[at], probabilities, str(labels[at])) for at in moving.tolist()]
    to_outcomes = _tabulate(model, laws, smooth=fit_margin is not empirical_margin)

    def periods(count: int, horizon: int) -> Iterator[Array]:
        for _ in range(horizon):
            outcomes = np.repeat(columns[:, :1], count, axis=1)
            outcomes[moving] = to_outcomes(model.draw(count, random))
            yield outcomes.T

    return simulate(source, size, horizon, periods, f"{model} with {margins} margins")


def _tabulate(
    model: Elliptical | Clayton, laws: list[Quantiles], smooth: bool
) -> Callable[[Array], Array]:
    """The map from latent values to outcomes, as a table: the exact one is many times slower.

    Nodes are evenly spaced in the inverse hyperbolic sine, so they reach far into heavy tails.
    Unless the laws are smooth the nearest node is taken, which invents no value between two seen.
    """
    first, last = np.arcsinh(model.quantile(np.array([_RAREST, 1 - _RAREST])))
    levels = model.cdf(np.sinh(np.linspace(first, last, _NODES)))
    table = np.concatenate([law(levels) for law in laws])
    slopes = np.diff(table, append=0)
    offsets = _NODES * np.arange(len(laws))[:, None]

    def to_outcomes(latent: Array) -> Array:
        position = np.arcsinh(latent, out=latent)
        position *= (_NODES - 1) / (last - first)
        position += (0 if smooth else 0.5) - first * (_NODES - 1) / (last - first)
        np.clip(position, 0, _NODES - 1, out=position)
        nodes = position.astype(np.intp)
        position -= nodes
        nodes += offsets
        return table.take(nodes) + position * slopes.take(nodes) if smooth else table.take(nodes)

    return to_outcomes
