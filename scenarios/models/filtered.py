"""Filtered historical simulation: the past's shocks at today's volatility."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.labels import choose
from ...core.seeds import Seed, random_generator
from ..joint import joint_labels, joint_rows
from ..scenario_set import Scenarios, ScenariosLike, as_scenarios
from .margins import pareto_margin
from .paths import require_time_series, simulate
from .volatility import fit_garch, next_variance


def filtered_simulation(
    history: ScenariosLike,
    size: int,
    horizon: int = 1,
    seed: Seed = None,
    *,
    tails: str = "empirical",
    asymmetric: bool = False,
) -> Scenarios:
    """Scenarios for the `horizon` periods that follow the last row of history.

    Each asset gets a GARCH(1,1) model with a constant mean. Whole rows of standardised residuals
    are drawn, so that the assets move together, and each path's volatility follows its own shocks.
    It needs the `stats` extra.

    Args:
        history: At least 100 equally likely rows, oldest first. Profits add instead of compounding.
        size: The number of scenarios.
        horizon: The number of periods in each.
        seed: The same seed gives the same scenarios.
        tails: "empirical" draws the residuals seen; "pareto" puts a fitted tail in place of the
            tenth at each end, so that shocks can pass the worst seen. No return is below -100%.
        asymmetric: Let a fall raise volatility more than a rise does (the GJR model).

    >>> tf.filtered_simulation(tf.sample_market(), 5000, horizon=10, seed=1).returns.shape
    (5000, 10)
    """
    source, random = as_scenarios(history), random_generator(seed)
    sampler = choose(tails, {"empirical": _seen_shocks, "pareto": _pareto_shocks}, "tails")
    require_time_series(source, "filtered_simulation")
    values = joint_rows(source)
    moving = np.flatnonzero(np.ptp(values, axis=0) > 0)
    if not moving.size:
        raise InputError("No asset ever changes, so there is no volatility to model.")
    names = [str(asset) for asset in joint_labels(source)[moving]]
    fits = [
        fit_garch(series, name, asymmetric=asymmetric)
        for series, name in zip(values.T[moving], names, strict=True)
    ]
    draw = sampler(np.column_stack([fit.residuals for fit in fits]), names, random)
    means, volatilities, *dynamics = np.array(
        [[f.next_mean, f.next_volatility, f.omega, f.alpha, f.gamma, f.beta] for f in fits]
    ).T

    def periods(count: int, horizon: int) -> Iterator[Array]:
        variances = volatilities**2
        for _ in range(horizon):
            errors = np.sqrt(variances) * draw(count)
            variances = next_variance(variances, errors, *dynamics)
            outcomes = np.repeat(values[:1], count, axis=0)
            outcomes[:, moving] = means + errors
            yield outcomes

    model = f"{'GJR-' if asymmetric else ''}GARCH simulation with {tails} tails"
    return simulate(source, size, horizon, periods, model)


def _seen_shocks(
    residuals: Array, names: list[str], random: np.random.Generator
) -> Callable[[int], Array]:
    return lambda count: residuals[random.integers(len(residuals), size=count)]


def _pareto_shocks(
    residuals: Array, names: list[str], random: np.random.Generator
) -> Callable[[int], Array]:
    """Rows of ranks, each moved at random within its own cell and passed through the margins."""
    rows = len(residuals)
    equal = np.full(rows, 1 / rows)
    laws = [pareto_margin(x, equal, name) for x, name in zip(residuals.T, names, strict=True)]
    ranks = scipy.stats.rankdata(residuals.T, method="ordinal", axis=1) - 1

    def draw(count: int) -> Array:
        drawn = ranks[:, random.integers(rows, size=count)]
        # One move outwards for the whole row keeps a joint crash joint beyond the worst seen.
        outwards = random.random(count)
        levels = (drawn + np.where(drawn < rows / 2, 1 - outwards, outwards)) / rows
        return np.column_stack([law(level) for law, level in zip(laws, levels, strict=True)])

    return draw
