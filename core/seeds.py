"""From a user's seed to NumPy's generator."""

from typing import TypeAlias

import numpy as np

from .errors import InputError

Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"


def random_generator(seed: Seed) -> np.random.Generator:
    """NumPy's generator for a seed."""
    if isinstance(seed, float | np.floating) and seed.is_integer():
        seed = int(seed)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number from 0, a NumPy Generator or None, not {seed!r}."
        ) from None
