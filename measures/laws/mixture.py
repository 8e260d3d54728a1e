"""A mixture of laws."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.errors import InputError, whole_number
from ...core.labels import as_probabilities
from ...core.seeds import random_generator
from .frozen import Frozen, ScipyLaw, freeze
from .law import Law


@dataclass(frozen=True, repr=False, init=False)
class Mixture:
    """A loss that follows each of several continuous `scipy.stats` laws with a given probability.

    Give `{law: probability}`, or the laws and their `weights`, which are equal if omitted.

    >>> from scipy import stats
    >>> crash = Mixture({stats.norm(0, 1): 0.99, stats.norm(10, 1): 0.01})
    >>> round(tf.CVaR(0.95).of_distribution(crash), 3)
    3.72
    """

    laws: tuple[ScipyLaw, ...]
    weights: tuple[float, ...]

    def __init__(
        self,
        laws: Mapping[ScipyLaw, float] | Iterable[ScipyLaw],
        weights: Iterable[float] | None = None,
    ) -> None:
        if isinstance(laws, Mapping) and weights is None:
            weights = laws.values()
        listed = list(laws) if isinstance(laws, Iterable) else []
        shares = None if weights is None else list(weights)
        if not listed or (shares is not None and len(shares) != len(listed)):
            raise InputError("Mixture takes {law: probability}, or laws and as many weights.")
        pairs: list[tuple[float, Frozen]] = []
        for share, law in zip(as_probabilities(shares, len(listed)).tolist(), listed, strict=True):
            pairs += [(share * weight, frozen) for weight, frozen in weighted_laws(law)]
        for _, frozen in pairs:
            if frozen.mass is not None:
                raise InputError(
                    f"Mixture takes continuous laws, but {frozen} is discrete. For a "
                    "loss of a known size, use a normal law with a small scale."
                )
        object.__setattr__(self, "weights", tuple(weight for weight, _ in pairs))
        object.__setattr__(self, "laws", tuple(frozen.given for _, frozen in pairs))

    def cdf(self, losses: ArrayLike) -> Array:
        """The probability of a loss no larger than each of `losses`."""
        return Law(weighted_laws(self)).cdf(losses)[()]

    def rvs(self, size: int, seed: int | np.random.Generator | None = None) -> Array:
        """`size` independent losses."""
        random = random_generator(seed)
        counts = random.multinomial(whole_number(size, "size"), self.weights)
        draws = [freeze(law).draw(n, random) for law, n in zip(self.laws, counts, strict=True)]
        return random.permutation(np.concatenate(draws))

    def __repr__(self) -> str:
        parts = (f"{law}: {weight:.12g}" for weight, law in weighted_laws(self))
        return "Mixture({" + ", ".join(parts) + "})"


def weighted_laws(law: Mixture | ScipyLaw) -> list[tuple[float, Frozen]]:
    """The laws in a mixture, ours or SciPy's, or the one law, each after its weight."""
    if isinstance(law, Mixture):
        parts = law.laws
    elif hasattr(law, "icdf") and hasattr(law, "components") and not isinstance(law, type):
        parts = law.components
    else:
        return [(1.0, freeze(law))]
    return [(float(weight), freeze(part)) for weight, part in zip(law.weights, parts, strict=True)]
