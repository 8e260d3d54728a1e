"""The short spelling of a measure on the command line, such as `cvar:0.95`."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable

from ...core.errors import InputError
from ...core.labels import nearest_hint
from ...measures.base import RiskMeasure
from .vocabulary import constructors

_USUAL_CONFIDENCE = 0.95


def parse_measure(text: str) -> RiskMeasure:
    """The measure spelled `name[:number[:number]]`, in any case."""
    name, *words = (word.strip() for word in text.split(":"))
    known = {_letters(spelling): spelling for spelling in _measures()}
    if words and words[0][:1].isalpha() and _letters(name) not in known:
        name += "-" + words.pop(0)
    if _letters(name) not in known:
        raise InputError(f"Unknown measure {name!r}. {nearest_hint(name, _measures())}")
    name = known[_letters(name)]
    parameters = _parameters(_measures()[name])
    try:
        numbers = [float(word) for word in words]
        if not numbers and parameters and parameters[0].name == "confidence":
            numbers = [_USUAL_CONFIDENCE]
        inspect.Signature(parameters).bind(*numbers)
    except (TypeError, ValueError):
        raise InputError(f"Cannot read {text!r}. Write {_usage(name)}.") from None
    return _measures()[name](*numbers)


def _measures() -> dict[str, Callable[..., RiskMeasure]]:
    """The constructors of measures that take only numbers, by their hyphenated names."""
    found = {}
    for name, constructor in constructors().items():
        owner = constructors()[name.partition(".")[0]]
        is_measure = isinstance(owner, type) and issubclass(owner, RiskMeasure)
        if is_measure and all(p.annotation in ("float", float) for p in _parameters(constructor)):
            found[re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[._]", "-", name).lower()] = constructor
    return found


def _parameters(constructor: Callable[..., object]) -> list[inspect.Parameter]:
    parameters = inspect.signature(constructor).parameters.values()
    return [parameter for parameter in parameters if parameter.kind != parameter.KEYWORD_ONLY]


def _usage(name: str) -> str:
    return name + "".join(
        f":{p.name}" if p.default is p.empty and p.name != "confidence" else f"[:{p.name}]"
        for p in _parameters(_measures()[name])
    )


def _letters(name: str) -> str:
    return re.sub(r"[-_.\s]", "", name).casefold()
