"""What the generators share: checking a request, and compounding periods into scenarios."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.errors import InputError, whole_number
from ...core.labels import DRAWN, equally_likely, require_time_order
from ..joint import joint_labels, set_apart
from ..scenario_set import Kind, Scenarios, unchecked
from ..size import require_size

_CELLS_PER_BATCH = 1 << 18


def require_time_series(history: Scenarios, user: str) -> None:
    """Refuse rows that are not one period after another, each as likely as the next."""
    require_time_order(history.index, user)
    if not equally_likely(history.probabilities):
        raise InputError(
            f"{user} reads the rows as time, so they must be equally likely. Generate from the "
            "plain history and reweight the result, or use a plain bootstrap or copula_simulation."
        )


def simulate(
    history: Scenarios,
    size: int,
    horizon: int,
    periods: Callable[[int, int], Iterable[Array]],
    model: str,
) -> Scenarios:
    """`drawn_scenarios` of a history, which say what they were drawn from.

    The outcomes of `periods` have a column for each of the history's `joint_labels`.
    """
    horizon = whole_number(horizon, "horizon")
    span = f", over {horizon:,} periods" if horizon > 1 else ""
    description = f"{model} from {len(history):,} rows{span}"
    drawn = drawn_scenarios(
        joint_labels(history), history.kind, size, horizon, periods, description
    )
    return set_apart(drawn, history._references)


def drawn_scenarios(
    assets: pd.Index,
    kind: Kind,
    size: int,
    horizon: int,
    periods: Callable[[int, int], Iterable[Array]],
    description: str,
) -> Scenarios:
    """Equally likely scenarios, built in batches so that only the result is held whole.

    `periods(count, horizon)` gives `count` paths, as a fresh array of outcomes for each period.
    """
    size = whole_number(size, "size")
    require_size(size, len(assets))
    try:
        values = np.zeros((size, len(assets)))
    except (MemoryError, ValueError):
        raise InputError(
            f"{size:,} scenarios of {len(assets):,} assets do not fit in memory. "
            "Ask for a smaller size."
        ) from None
    step = max(_CELLS_PER_BATCH // values.shape[1], 1024)
    for start in range(0, size, step):
        total = values[start : start + step]
        for period, outcome in enumerate(periods(len(total), horizon)):
            if kind == "returns":
                np.maximum(outcome, -1, out=outcome)
                if period:
                    outcome *= 1 + total
            total += outcome
        if kind == "returns":
            np.maximum(total, -1, out=total)  # Rounding can leave a total loss just below it.
        if not np.isfinite(total).all():
            raise InputError(
                f"Compounding {horizon:,} periods overflows. Check that the returns are decimals, "
                "or use a shorter horizon."
            )
    index = pd.RangeIndex(size, name=DRAWN)
    return unchecked(values, index, assets, None, kind, description)
