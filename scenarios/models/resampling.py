"""The bootstrap: whole rows of history drawn again, singly or in runs."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array, Indices
from ...core.errors import InputError, finite_number, whole_number
from ...core.labels import choose, equally_likely
from ...core.seeds import Seed, random_generator
from ..joint import joint_rows
from ..scenario_set import Scenarios, ScenariosLike, as_scenarios
from .paths import require_time_series, simulate

_METHODS = {"plain": "plain", "iid": "plain", "block": "block", "stationary": "stationary"}


def bootstrap(
    history: ScenariosLike,
    size: int,
    horizon: int = 1,
    seed: Seed = None,
    *,
    block: float | None = None,
    method: str | None = None,
) -> Scenarios:
    """Scenarios that each compound `horizon` rows drawn from history. Profits add instead.

    Args:
        history: Rows are drawn whole, so the assets move together as they did.
        size: The number of scenarios.
        horizon: The number of rows in each.
        seed: The same seed gives the same scenarios.
        block: The length of the runs of consecutive rows, which keep spells of high volatility.
            A run wraps from the last row to the first, and carries on into the next scenario.
            For the two block methods it defaults to the cube root of the number of rows.
        method: "plain" draws single rows by their probabilities; "block" draws runs of length
            `block`; "stationary" draws runs of random length with mean `block`. The default is
            "block" if `block` is given, and otherwise "plain".

    >>> tf.bootstrap(tf.sample_market(), 5000, horizon=21, block=7, seed=1).returns.shape
    (5000, 10)
    """
    source, random = as_scenarios(history), random_generator(seed)
    if method is None:
        method = "plain" if block in (None, 1) else "block"
    method = choose(method, _METHODS, "bootstrap method")
    if method == "plain" and block not in (None, 1):
        raise InputError("A plain bootstrap has no blocks. Use method='block' or 'stationary'.")
    default = 1 if method == "plain" else round(len(source) ** (1 / 3))
    length = finite_number(default if block is None else block, "block", at_least=1)

    def periods(count: int, horizon: int) -> Iterator[Array]:
        rows = bootstrap_rows(source, count * horizon, random, length, method == "stationary")
        for period in rows.reshape(count, horizon).T:
            yield joint_rows(source, period)

    model = "bootstrap" if method == "plain" else f"{method} bootstrap (runs of {length:g})"
    return simulate(source, size, horizon, periods, model)


def bootstrap_rows(
    history: Scenarios, count: int, seed: Seed = None, block: float = 1, stationary: bool = False
) -> Indices:
    """The positions of `count` resampled rows, which are then equally likely."""
    random, rows = random_generator(seed), len(history)
    block = finite_number(block, "block", at_least=1)
    if block == 1:
        return random.choice(
            rows, count, p=None if equally_likely(history.probabilities) else history.probabilities
        )
    require_time_series(history, "A block bootstrap")
    if block > rows:
        raise InputError(f"A block of {block:g} rows is longer than the {rows:,} of the history.")
    steps = np.arange(count)
    if stationary:
        starts_run = (random.random(count) < 1 / block) | (steps == 0)
    else:
        starts_run = steps % whole_number(block, "block") == 0
    run = np.cumsum(starts_run) - 1
    # A uniform shift makes a uniform start, wherever in the sequence the run begins.
    shifts = random.integers(rows, size=run[-1] + 1)
    return np.asarray((shifts[run] + steps) % rows, dtype=np.intp)
