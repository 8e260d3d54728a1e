"""Reading what a user gives as a SciPy law: a frozen distribution, or a random variable."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NoReturn, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.errors import InputError
from .tukey import TukeyLambda

#: SciPy's laws have no public type in common.
ScipyLaw: TypeAlias = Any
Curve: TypeAlias = Callable[[ArrayLike], Array]

# How far from the median values are listed, and how much probability may lie beyond.
_FARTHEST, _MOST_LEFT_OUT = 2**20, 1e-12
_LEAST_MASS = 1e-300
# Below this skew, SciPy takes a Pearson law to be normal.
_LEAST_SKEW = 1.6e-5


@dataclass(frozen=True, repr=False)
class Frozen:
    """A law of either style, under one set of names.

    A discrete law has a `mass`. Its curves and support leave out the `location`, because SciPy
    misses an atom when subtracting the location rounds.
    """

    given: ScipyLaw
    support: Callable[[], tuple[float, float]]
    cdf: Curve
    survival: Curve
    quantile: Curve
    upper_quantile: Curve
    draw: Callable[[int | tuple[int, int], np.random.Generator], Array]
    log_density: Curve
    mass: Curve | None = None
    #: The values of a discrete law that does not lie on whole numbers, in order.
    values: Array | None = None
    #: Its name in `scipy.stats`, if it has one, and the parameters of that family.
    family: str = ""
    shapes: tuple[float, ...] = ()
    location: float = 0.0
    scale: float = 1.0

    def __repr__(self) -> str:
        """The call that builds the law."""
        law = self.given
        if not hasattr(law, "dist"):
            return str(law)
        arguments = [*map(str, law.args), *(f"{name}={value}" for name, value in law.kwds.items())]
        return f"{law.dist.name}({', '.join(arguments)})"


def is_scipy_law(law: object) -> bool:
    return _is_family(law) or _is_family(getattr(law, "dist", None)) or hasattr(law, "icdf")


def freeze(law: ScipyLaw) -> Frozen:
    """A single law with valid parameters."""
    frozen = read_law(law)
    with np.errstate(invalid="ignore"):
        middle = frozen.quantile(0.5) + frozen.location
    if np.ndim(middle) or not np.isfinite(middle):
        raise InputError(
            f"{frozen} is not one valid law. Each parameter must be a single number within its "
            "range, and the scale positive."
        )
    return _mended(frozen)


def read_law(law: ScipyLaw) -> Frozen:
    """A law whose parameters may be arrays, and are not checked."""
    if isinstance(law, type) and hasattr(law, "icdf"):
        raise InputError("The law needs its parameters, as in scipy.stats.Normal(mu=0, sigma=1).")
    if not is_scipy_law(law):
        raise InputError(
            "A law must be a scipy.stats distribution of the loss, such as "
            "scipy.stats.t(4, scale=0.01) or scipy.stats.Normal(), or a Mixture, but this is a "
            f"{type(law).__name__}. For a sample, use value(losses=...)."
        )
    if hasattr(law, "icdf"):
        return _read_random_variable(law)
    if not _is_family(law):
        return _read_distribution(law)
    if law.shapes:
        raise InputError(f"The law needs its parameters: scipy.stats.{law.name}({law.shapes}).")
    return _read_distribution(law())


def _is_family(law: object) -> bool:
    return isinstance(law, scipy.stats.rv_continuous | scipy.stats.rv_discrete)


def _read_random_variable(law: ScipyLaw) -> Frozen:
    # The class is not exported, and asking a transformed variable for its pmf can fail.
    discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)
    return Frozen(
        given=law,
        support=law.support,
        cdf=law.cdf,
        survival=law.ccdf,
        quantile=law.icdf,
        upper_quantile=law.iccdf,
        draw=lambda shape, random: law.sample(shape, rng=random),
        log_density=law.logpmf if discrete else law.logpdf,
        mass=law.pmf if discrete else None,
    )


def _read_distribution(law: ScipyLaw) -> Frozen:
    names = (law.dist.shapes or "").replace(",", " ").split()
    parameters = dict(zip([*names, "loc", "scale"], law.args, strict=False)) | law.kwds
    shapes = tuple(parameters[name] for name in names)
    discrete = isinstance(law.dist, scipy.stats.rv_discrete)
    curves = law.dist(*shapes) if discrete else law
    built_in = type(law.dist).__module__.startswith("scipy.")
    return Frozen(
        given=law,
        support=curves.support,
        cdf=curves.cdf,
        survival=curves.sf,
        quantile=curves.ppf,
        upper_quantile=curves.isf,
        draw=lambda shape, random: law.rvs(shape, random_state=random),
        log_density=curves.logpmf if discrete else curves.logpdf,
        mass=curves.pmf if discrete else None,
        values=getattr(law.dist, "xk", None),
        family=law.dist.name if built_in else "",
        shapes=shapes,
        location=parameters.get("loc", 0.0),
        scale=parameters.get("scale", 1.0),
    )


def _mended(law: Frozen) -> Frozen:
    """The law, with what SciPy has wrong about its tails put right."""
    match law.family, law.shapes:
        case "tukeylambda", (0,):
            return read_law(scipy.stats.logistic(law.location, law.scale))
        case "tukeylambda", (shape,):
            exact = TukeyLambda(shape, law.location, law.scale)
            return replace(
                law, cdf=exact.cdf, survival=exact.survival, log_density=exact.log_density
            )
        case "vonmises", (shape,):  # Its density repeats along the whole line.
            return read_law(scipy.stats.vonmises_line(shape, law.location, law.scale))
        case "pearson3", (skew,) if abs(skew) > _LEAST_SKEW:
            return _as_gamma(law, skew)
        case "levy_stable", (2, _):
            return read_law(scipy.stats.norm(law.location, math.sqrt(2) * law.scale))
        case "levy_stable", _:
            return replace(law, log_density=partial(refuse_density, law))
    return law


def _as_gamma(law: Frozen, skew: float) -> Frozen:
    """Pearson's third law is a gamma law, perhaps mirrored. SciPy says that it has no end."""
    end = law.location - 2 * law.scale / skew
    gamma = scipy.stats.gamma(4 / skew**2, scale=abs(skew) * law.scale / 2)
    return replace(
        law,
        support=lambda: (end, math.inf) if skew > 0 else (-math.inf, end),
        log_density=lambda losses: gamma.logpdf(np.sign(skew) * np.subtract(losses, end)),
    )


def refuse_density(law: Frozen, *_: object) -> NoReturn:
    raise InputError(
        f"SciPy's density of {law} is not accurate enough to integrate over its tails. Draw a "
        "large sample from it, and use value(losses=...)."
    )


def atoms(law: Frozen, least: float) -> tuple[Array, Array]:
    """The values of a discrete law and their probabilities, as far as those exceed `least`."""
    assert law.mass is not None
    values = _whole_values(law) if law.values is None else law.values
    masses = law.mass(values)
    if np.isfinite(law.support()).all():
        least = 0.0
    elif least > _LEAST_MASS:  # A slow tail is listed less far, and is cut short in proportion.
        least = max(least, math.sqrt(masses.min()))
    kept = masses > least
    return values[kept] + float(law.location), masses[kept] / masses[kept].sum()


def _whole_values(law: Frozen) -> Array:
    assert law.mass is not None
    middle, reach = float(law.quantile(0.5)), 16
    while (edge := law.mass([middle - reach, middle + reach]).max()) > _LEAST_MASS:
        if reach == _FARTHEST:
            # Of a tail that falls like a power, about this much is left.
            if edge * reach > _MOST_LEFT_OUT:
                raise InputError(
                    f"{law} has too many values to list. Use a continuous law, or "
                    "value(losses=..., probabilities=...)."
                )
            break
        reach *= 2
    low, high = law.support()
    return np.arange(max(low, middle - reach), min(high, middle + reach) + 1, dtype=float)
