"""From a table of prices to the returns between its rows."""

import numpy as np
import pandas as pd

from ..core.errors import InputError
from .plausibility import check_prices, least_finite_value, warn_of_jitter
from .references import References, ReferencesLike, kept_references, taken_from, with_columns
from .size import require_size
from .tables import MissingPolicy, as_frame, fill_gaps


def returns_of_prices(
    prices: object, missing: MissingPolicy, references: ReferencesLike
) -> tuple[pd.DataFrame, References, str]:
    """The assets' returns, those of the references, and what was done about gaps."""
    frame, levels = taken_from(as_frame(prices, "prices"), references)
    frame = with_columns(frame, levels)
    check_prices(frame)
    frame, note = fill_gaps(frame, missing, "prices")
    if len(frame) < 2:
        raise InputError("A return needs two rows of prices, but there is only one.")
    values = frame.to_numpy(dtype=float)
    returns = values[1:] / values[:-1]
    returns -= 1
    table = pd.DataFrame(returns, frame.index[1:], frame.columns, copy=False)
    require_size(*returns.shape)
    least_finite_value(table, returns)
    warn_of_jitter(table)
    table, columns = taken_from(table, kept_references(levels, table.columns))
    return table, {name: np.array(column) for name, column in columns.items()}, note
