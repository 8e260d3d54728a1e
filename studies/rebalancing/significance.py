"""Whether one record's lead over another could be luck."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from ...core.errors import InputError, finite_number, import_extra, whole_number
from ...core.seeds import Seed, random_generator
from .performance import Record, Statistic

_CONFIDENCE = 0.95
# Below these, the tails of the resampled differences say nothing.
_FEWEST_PERIODS, _FEWEST_DRAWS = 20, 100


def paired_test(
    records: Mapping[Hashable, Record],
    base: Record,
    figure: Statistic,
    seed: Seed,
    draws: int,
    block: float | None,
) -> pd.DataFrame:
    """Each record's figure less the base's. All are resampled on the same rows."""
    periods, draws = len(base.returns), whole_number(draws, "draws", at_least=_FEWEST_DRAWS)
    if periods < _FEWEST_PERIODS:
        raise InputError(
            f"A test needs at least {_FEWEST_PERIODS} periods, and the walk has {periods}."
        )
    block = periods ** (1 / 3) if block is None else finite_number(block, "block", at_least=1)
    if block > periods / 2:
        raise InputError(f"A block of {block:g} is too long for a walk of {periods:,} periods.")
    resampler = import_extra("arch.bootstrap", "stats").StationaryBootstrap(
        block, np.arange(periods), seed=random_generator(seed)
    )
    differences = np.array([figure(record) for record in records.values()]) - figure(base)
    errors = np.empty((draws, len(records)))
    for draw, ((rows,), _) in enumerate(resampler.bootstrap(draws)):
        redrawn = np.array([figure(record.resampled(rows)) for record in records.values()])
        errors[draw] = np.abs(redrawn - figure(base.resampled(rows)) - differences)
    # Centred on the observed difference, the draws show what luck alone would give.
    margins = np.quantile(errors, _CONFIDENCE, axis=0)
    p_values = (1 + np.count_nonzero(errors >= np.abs(differences), axis=0)) / (1 + draws)
    columns = {
        "difference": differences,
        "low": differences - margins,
        "high": differences + margins,
        "p_value": np.where(np.isnan(margins), np.nan, p_values),
    }
    return pd.DataFrame(columns, pd.Index(list(records), name="strategy", tupleize_cols=False))
