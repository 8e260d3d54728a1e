"""How the library objects to its input: errors, warnings and missing extras."""

import importlib
import inspect
import math
import numbers
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

_FILTERS_LOCK = threading.RLock()


class InputError(ValueError):
    """Input that cannot be used. The message says what, where, and what to try."""


class TailfolioWarning(UserWarning):
    """Input or a result that is legitimate, but probably not what was meant."""


def warn(message: str) -> None:
    """Warn at the line of the caller's own code, however deep the library is."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("tailfolio."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TailfolioWarning, stacklevel=level)


@contextmanager
def restoring_filters() -> Iterator[None]:
    """Undo any change to the warning filters, which some dependencies make as they load or run.

    Threads take turns: of two that overlapped, the later would restore the other's changes.
    """
    with _FILTERS_LOCK, warnings.catch_warnings():
        yield


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        with restoring_filters():
            return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which is not installed. "
            f'In a clone of tailfolio, run: pip install ".[{extra}]"'
        ) from error


def finite_number(value: object, name: str, *, at_least: float = -math.inf) -> float:
    """`value` as a float, if it is a finite real number."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not _is_finite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {float(value):g}.")
    return float(value)


def positive_number(value: object, name: str) -> float:
    """`value` as a float, if it is finite and above zero."""
    number = finite_number(value, name)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}.")
    return number


def whole_number(value: object, name: str, *, at_least: int = 1) -> int:
    """`value` as an int, if it is a whole number."""
    number = finite_number(value, name, at_least=at_least)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number:g}.")
    return int(number)


def _is_finite(value: Any) -> bool:
    """Unlike `math.isfinite`, it does not raise for an integer beyond any float."""
    return bool(abs(value) < 1e308)
