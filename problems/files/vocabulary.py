"""What an expression may call, derived from the exported terms and constraints."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from ... import problems
from ...measures import catalog, factors
from ...measures.rule import Rule
from ...measures.terms import Term
from ..terms.composite import EuclideanNorm, LargestPosition

BUILDER_METHODS = ("between", "on", "relative_to", "soft")


@cache
def constructors() -> dict[str, Callable[..., Any]]:
    """Each constructor by its spelling, such as `CVaR` or `Spectral.exponential`."""
    exported = [
        getattr(package, name)
        for package in (catalog, factors, problems)
        for name in package.__all__
    ]
    found: dict[str, Callable[..., Any]] = {}
    # RobustCVaR is a sum with one of these norms, and is saved as that sum.
    for item in (*exported, EuclideanNorm, LargestPosition):
        if inspect.isfunction(item) and item.__name__[0].isupper():
            found[item.__name__] = item
        elif inspect.isclass(item) and issubclass(item, Term | Rule):
            found[item.__name__] = item
            for name, member in vars(item).items():
                if isinstance(member, staticmethod | classmethod) and name[0] != "_":
                    found[f"{item.__name__}.{name}"] = getattr(item, name)
    return found


def spelling_of(kind: type) -> str | None:
    """The constructor of a built-in class: its own name, or else the method that returns it."""
    if constructors().get(kind.__name__) is kind:
        return kind.__name__
    for name, constructor in constructors().items():
        returned = inspect.signature(constructor).return_annotation
        if returned == kind.__name__ and constructor.__module__ == kind.__module__:
            return name
    return None
