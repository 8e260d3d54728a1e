"""The arguments of terms and rules: copied, compared, and shown in a few words."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.labels import list_labels
from ..scenarios.scenario_set import Scenarios

# Enough of somebody else's text to recognise it, and little enough to leave a message readable.
_EXCERPT_LENGTH = 200


def private_copy(value: Any) -> Any:
    """The same argument, safe from the caller's later edits. NumPy's numbers become Python's."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        return value.item()
    if isinstance(value, pd.Series):
        return value.copy(deep=True)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, list | tuple):
        return list(value)
    return copy.copy(value)


def comparable(value: object) -> Hashable:
    """A hashable stand-in for an argument of a term, equal where the arguments are."""
    if isinstance(value, Scenarios):
        return value.fingerprint
    if isinstance(value, pd.Series | Mapping):
        return frozenset((key, comparable(item)) for key, item in value.items())
    if isinstance(value, pd.DataFrame):
        return comparable((value.index, value.columns, value.to_numpy()))
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "f":
        return tuple(value.tolist())
    if isinstance(value, np.ndarray | pd.Index):
        return comparable(value.tolist())
    if isinstance(value, list | tuple):
        return tuple(comparable(item) for item in value)
    return value if isinstance(value, Hashable) else id(value)


def state_of(term: object) -> Hashable:
    """A stand-in for all the arguments of a term."""
    if dataclasses.is_dataclass(term):
        return comparable([getattr(term, f.name) for f in dataclasses.fields(term) if f.compare])
    return comparable(vars(term))


def call_text(term: object) -> str:
    """The call that builds a term, with long arguments cut short and defaults left out."""
    if not dataclasses.is_dataclass(term):
        return f"{type(term).__name__}({', '.join(map(brief, vars(term).values()))})"
    shown, positional = [], True
    for field in dataclasses.fields(term):
        value = getattr(term, field.name)
        is_default = (np.isscalar(value) or value is None) and value == field.default
        if is_default or not field.repr:
            if not field.kw_only:
                positional = False
        elif positional and not field.kw_only:
            shown.append(brief(value))
        else:
            shown.append(f"{field.name}={brief(value)}")
    return f"{type(term).__name__}({', '.join(shown)})"


def brief(value: object, digits: int = 12) -> str:
    """An argument as text, cut short if it is long."""
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, pd.Series | Mapping):
        entries = (f"{key}: {brief(item, 6)}" for key, item in value.items())
        return "{" + list_labels(entries, 4) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{list_labels((brief(item, 6) for item in value), 4)}]"
    return str(value)


def excerpt(value: object) -> str:
    """The start of a text of any length, such as a cvxpy expression's, on one line."""
    text = " ".join(str(value).split())
    return text if len(text) <= _EXCERPT_LENGTH else text[:_EXCERPT_LENGTH] + "..."


class UserFunction:
    """A user's function that plain pickle can carry, even if it is a lambda."""

    def __init__(self, function: Callable[..., object]) -> None:
        if not callable(function):
            raise InputError(f"Expected a function, not {excerpt(repr(function))}.")
        self.function: Callable[..., object] = getattr(function, "function", function)

    def __call__(self, *arguments: object) -> Any:
        return self.function(*arguments)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserFunction) and self.function == other.function

    def __hash__(self) -> int:
        return hash(self.function)

    def __getstate__(self) -> bytes:
        import cloudpickle

        return bytes(cloudpickle.dumps(self.function))

    def __setstate__(self, state: bytes) -> None:
        import cloudpickle

        self.function = cloudpickle.loads(state)

    def __repr__(self) -> str:
        return str(getattr(self.function, "__name__", "function"))
