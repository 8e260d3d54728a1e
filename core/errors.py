"""How the library objects to its input: errors, warnings and missing extras."""

import importlib
import inspect
import math
import numbers
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any, Literal, TypeAlias

import numpy as np

Kind: TypeAlias = Literal[
    "invalid", "ambiguous", "unknown_asset", "unknown_name", "gaps", "too_large", "unreadable"
]
#: From the argument that settles a matter, and the library's advice on it, to other advice.
Adviser: TypeAlias = Callable[[str, str], str]

_ADVISER: ContextVar[Adviser | None] = ContextVar("adviser", default=None)
_HEARD: ContextVar[list[str] | None] = ContextVar("heard", default=None)
_KEYWORD = re.compile(r"(?<![\w(-])([a-z_]+)=(?:('[^'\s]+'|\d+|True|False)|(?=[ .,:]|$))")
_FILTERS_LOCK = threading.RLock()


class InputError(ValueError):
    """Input that cannot be used. The message says what, where, and what to try.

    Attributes:
        kind: "invalid", "ambiguous", "unknown_asset", "unknown_name", "gaps", "too_large" or
            "unreadable". Branch on this, as the wording may change.
        place: Where it is, from the outside in: a file, a key of it, a line.
        argument: The keyword that settles it, such as "dayfirst"; or None.
        advice: The end of the message, which says how to use that keyword; or "".
    """

    def __init__(
        self,
        message: str = "",
        *,
        kind: Kind = "invalid",
        place: str | None = None,
        argument: str | None = None,
        advice: str = "",
    ) -> None:
        self.advice = _reworded(advice, argument)
        text = f"{message} {self.advice}" if self.advice else message
        super().__init__(f"{place}: {text}" if place else text)
        self.kind: Kind = kind
        self.place: tuple[str, ...] = (place,) if place else ()
        self.argument = argument


class TailfolioWarning(UserWarning):
    """Input or a result that is legitimate, but probably not what was meant."""


def warn(message: str, *, argument: str | None = None, advice: str = "") -> None:
    """Warn at the line of the caller's own code, however deep the library is."""
    advice = _reworded(advice, argument)
    if (heard := _HEARD.get()) is not None:
        heard.append(message)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("tailfolio."):
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{message} {advice}" if advice else message, TailfolioWarning, stacklevel=level)


@contextmanager
def hearing_warnings() -> Iterator[list[str]]:
    """Collect what `warn` says meanwhile, for a result to keep. The warnings are still given."""
    heard: list[str] = []
    token = _HEARD.set(heard)
    try:
        yield heard
    finally:
        _HEARD.reset(token)


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a place, such as a file or a key, before whatever goes wrong there."""
    try:
        yield
    except InputError as error:
        error.place = (str(place), *error.place)
        error.args = (f"{place}: {error}",)
        raise error from None
    except OSError as error:
        cause = f"Cannot read the file: {error.strerror or error}."
        raise InputError(cause, kind="unreadable", place=str(place)) from None


@contextmanager
def advising(adviser: Adviser) -> Iterator[None]:
    """Reword the advice of errors and warnings, for a user who does not type Python keywords."""
    token = _ADVISER.set(adviser)
    try:
        yield
    finally:
        _ADVISER.reset(token)


def _reworded(advice: str, argument: str | None) -> str:
    adviser = _ADVISER.get()
    return adviser(argument, advice) if adviser and argument and advice else advice


def respell_keywords(text: str, spell: Callable[[str, str], str | None]) -> str:
    """The text with each `name=` or `name=value` as `spell(name, value)`, unless that is None.

    The library names its arguments as Python does. A flag or a key is made only at the edge.
    """
    return _KEYWORD.sub(lambda found: spell(found[1], found[2] or "") or found[0], text)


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
