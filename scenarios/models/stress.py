"""Two direct ways to change what is likely: forgetting the past, and adding what has not been."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...core.arrays import Array, Labels
from ...core.errors import InputError, finite_number, positive_number, warn
from ...core.labels import (
    ByAsset,
    align,
    align_rows,
    as_dates,
    as_floats,
    list_labels,
    require_time_order,
    require_unique,
    show_label,
)
from ..joint import joint_labels, joint_rows
from ..scenario_set import Scenarios, ScenariosLike, as_scenarios, dense_values, unchecked

Stress: TypeAlias = "ScenariosLike | ByAsset | Mapping[str, ByAsset] | Sequence[ByAsset]"


def time_decay(scenarios: ScenariosLike, half_life: float | str | datetime.timedelta) -> Scenarios:
    """The same rows, with each probability halved for every `half_life` of its age.

    `half_life` is a number of rows or, for dated rows, a span of calendar time such as "365D".
    The last row is the newest.

    >>> tf.time_decay([[0.01], [-0.02], [0.03]], half_life=1).probabilities * 7
    array([1., 2., 4.])
    """
    source = as_scenarios(scenarios)
    require_time_order(source.index, "time_decay")
    if isinstance(half_life, str | datetime.timedelta | np.timedelta64):
        halvings = _calendar_halvings(source.index, half_life)
    else:
        halvings = np.arange(len(source))[::-1] / positive_number(half_life, "half_life")
    halvings = np.maximum(halvings - halvings[source.probabilities > 0].min(), 0)
    weights = source.probabilities * 0.5**halvings
    result = with_probabilities(source, weights / weights.sum(), f"half-life {half_life}")
    if result.effective_size < min(10, source.effective_size / 10):
        warn(
            f"A half_life of {half_life} leaves an effective size of {result.effective_size:.1f} "
            "scenarios. It is a number of rows or a span such as '180D': a decay factor of 0.94 "
            "is a half-life of 11.2 rows."
        )
    return result


def _calendar_halvings(
    index: Labels, half_life: str | datetime.timedelta | np.timedelta64
) -> Array:
    dates = as_dates(index)
    if dates is None:
        raise InputError("The rows have no dates, so give half_life as a number of rows.")
    try:
        span = pd.Timedelta(half_life)
    except ValueError:
        span = pd.Timedelta(0)
    # pandas reads a bare "250" as nanoseconds.
    if not span >= pd.Timedelta(seconds=1):
        raise InputError(
            f"half_life must be a number of rows or a span such as '365D', not {half_life!r}."
        )
    return np.asarray((dates[-1] - dates) / span)


def with_probabilities(source: Scenarios, probabilities: Array, note: str) -> Scenarios:
    """The same rows, sharing their memory, under other probabilities."""
    about = probabilities, source.kind, _noted(source, note)
    return unchecked(source.values, source.index, source.assets, *about, source._references)


def add_scenarios(
    scenarios: ScenariosLike,
    stress: Stress,
    probabilities: float | ByAsset,
    *,
    others: float | None = None,
) -> Scenarios:
    """The scenarios with your own below them. The old probabilities shrink to make room.

    Args:
        scenarios: The scenarios so far.
        stress: `{name: {asset: return}}`, a table with a row for each, or one `{asset: return}`.
            A reference needs a return as an asset does.
        probabilities: One for each new scenario, by name or in order; a number if there is one.
        others: The return of the assets that a stress scenario omits. By default that is an error.

    >>> shock = {"oil shock": {"Commodities": 0.15, "US equity": -0.08}}
    >>> stressed = tf.add_scenarios(tf.sample_market(), shock, 0.002, others=0)
    >>> stressed.index[-1], float(stressed.probabilities[-1])
    ('oil shock', 0.002)
    """
    source = as_scenarios(scenarios)
    if isinstance(stress, Scenarios) and stress.kind != source.kind:
        raise InputError(f"Cannot add scenarios of {stress.kind} to scenarios of {source.kind}.")
    names, rows = _named_rows(stress)
    omitted = None if others is None else finite_number(others, "others")
    labels = _new_labels(names, source.index)
    added = np.array(
        [_outcomes(row, source, label, omitted) for label, row in zip(labels, rows, strict=True)]
    )
    chances = _stress_probabilities(probabilities, names)
    width = len(source.assets)
    beside = zip(source._references.items(), added[:, width:].T, strict=True)
    return unchecked(
        np.vstack([dense_values(source, "add_scenarios"), added[:, :width]]),
        pd.Index([*source.index, *labels], dtype=object, tupleize_cols=False),
        source.assets,
        np.concatenate([source.probabilities * (1 - chances.sum()), chances]),
        source.kind,
        _noted(source, f"with {list_labels(labels, 3)}"),
        {name: np.concatenate([old, new]) for (name, old), new in beside},
    )


def _named_rows(table: Any) -> tuple[Labels, list[ByAsset]]:
    if isinstance(table, Scenarios):
        table = pd.DataFrame(joint_rows(table), table.index, joint_labels(table))
    rows: list[ByAsset]
    if isinstance(table, pd.DataFrame):
        names, rows = list(table.index), [row for _, row in table.iterrows()]
    elif isinstance(table, Mapping) and not any(np.isscalar(row) for row in table.values()):
        names, rows = list(table), list(table.values())
    elif isinstance(table, Mapping | pd.Series):
        names, rows = [getattr(table, "name", None) or 0], [table]
    else:
        nested = isinstance(table, list | tuple) and not any(np.isscalar(row) for row in table)
        rows = list(table if nested else np.atleast_2d(as_floats(table, "The stress scenarios")))
        names = list(range(len(rows)))
    if not rows:
        raise InputError("There are no stress scenarios to add.")
    return pd.Index(names), rows


def _new_labels(names: Labels, existing: Labels) -> list[str]:
    """Names as they are; dates and positions marked, so that they clash with no other row."""
    taken = {label for label in existing if isinstance(label, str)}
    numbered = (f"stress {n}" for n in itertools.count(1) if f"stress {n}" not in taken)

    def label(name: object) -> str:
        if isinstance(name, int):
            return next(numbered)
        return name if isinstance(name, str) else f"stress {show_label(name)}"

    labels = [label(name) for name in names]
    require_unique(pd.Index([*taken, *labels]), "the names of the scenarios")
    return labels


def _outcomes(row: ByAsset, source: Scenarios, label: str, omitted: float | None) -> Array:
    what, columns = f"the stress scenario {label!r}", joint_labels(source)
    if isinstance(row, pd.Series) and omitted is not None:
        row = row.dropna()
    outcomes = align(row, columns, what, omitted=omitted or 0.0)
    if omitted is None and len(row) < len(columns):
        absent = list_labels(asset for asset in columns if asset not in row)
        raise InputError(f"No value for {absent} in {what}. Give one, or pass others=0.")
    if source.kind == "returns" and outcomes.min() < -1:
        raise InputError(
            f"{list_labels(columns[outcomes < -1])} would lose more than everything in "
            f"{what}. Returns are decimals: a fall of 20% is -0.2."
        )
    return outcomes


def _stress_probabilities(probabilities: Any, names: Labels) -> Array:
    what = "the probabilities of the stress scenarios"
    chances = align_rows(
        [probabilities] if np.isscalar(probabilities) else probabilities, names, what
    )
    if not np.isscalar(probabilities) and len(probabilities) > len(names):
        raise InputError(f"There are more {what[4:]} than scenarios: {list_labels(names)}.")
    if chances.min() < 0 or chances.sum() >= 1:
        raise InputError(
            f"None of {what} may be negative, and they must sum to less than 1, but they are "
            f"{list_labels(chances)}. A chance of 2% is 0.02."
        )
    return chances


def _noted(source: Scenarios, note: str) -> str:
    return f"{source.description}; {note}" if source.description else note
