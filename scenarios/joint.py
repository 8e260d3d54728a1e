"""Assets and references as the columns of one table, which is how a generator treats them alike."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from ..core.arrays import Array
from .references import Rows
from .scenario_set import Scenarios, dense_values, unchecked


def joint_labels(scenarios: Scenarios) -> pd.Index:
    """The assets, then the references."""
    if not scenarios._references:
        return scenarios.assets
    labels = [*scenarios.assets, *scenarios._references]
    return pd.Index(labels, name=scenarios.assets.name, tupleize_cols=False)


def joint_rows(scenarios: Scenarios, rows: Rows = slice(None)) -> Array:
    """Some rows, with a column for each of the `joint_labels`."""
    values = np.asarray(dense_values(scenarios, "Generating scenarios")[rows], dtype=float)
    if not scenarios._references:
        return values
    return np.column_stack([values, *(series[rows] for series in scenarios._references.values())])


def set_apart(scenarios: Scenarios, names: Collection[str]) -> Scenarios:
    """The same scenarios, with the columns of these names as references and not as assets."""
    if not names:
        return scenarios
    columns, values = scenarios.assets, dense_values(scenarios, "Making a column a reference")
    moved = {name: np.array(values[:, columns.get_loc(name)], dtype=float) for name in names}
    held = ~columns.isin(list(names))
    assets = pd.Index(columns[held].tolist(), name=columns.name)
    about = scenarios.probabilities, scenarios.kind, scenarios.description
    references = {**scenarios._references, **moved}
    return unchecked(values.compress(held, axis=1), scenarios.index, assets, *about, references)
