"""Spelling a term or a constraint exactly, as the text that `expressions` reads."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, SupportsFloat, TypeAlias

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.labels import ByAsset, show_label
from ...measures.applied import Applied, ReturnFigure
from ...measures.arguments import UserFunction
from ...measures.catalog.families import Family
from ...measures.factors import DiscreteFactors
from ...measures.rule import Rule
from ...measures.terms import Constraint, Ratio, Sum, Term
from ...scenarios.risk_models.base import RiskModel
from ...scenarios.scenario_set import Scenarios
from ..terms.extremes import Extreme
from .vocabulary import spelling_of

#: What an expression refers to by a name.
Named: TypeAlias = "Scenarios | DiscreteFactors | RiskModel | ByAsset"

_MOST_INLINE = 6
#: Fields that people set with a builder method, and that are written so.
_METHODS = {"benchmark": "relative_to", "penalty": "soft"}


@dataclasses.dataclass(frozen=True)
class Writer:
    """`name(stem, item)` stores what is too large for an expression, and gives its name there."""

    name: Callable[[str, Named], str]

    def text(self, item: Term | Rule) -> str:
        """The expression that builds `item`."""
        if isinstance(item, Constraint):
            text = self._comparison(item)
            return text if item.penalty is None else f"({text}).soft({_number(item.penalty)})"
        if isinstance(item, Sum):
            return self._sum(item)
        if isinstance(item, Ratio):
            return f"{self._operand(item.numerator)} / {self._operand(item.denominator)}"
        if isinstance(item, Extreme):
            return f"{type(item).__name__}({', '.join(map(self.text, item.terms))})"
        return self._applied(item) if isinstance(item, Applied) else self._call(item)

    def _operand(self, term: Term) -> str:
        return f"({self.text(term)})" if isinstance(term, Sum | Ratio) else self.text(term)

    def _comparison(self, limit: Constraint) -> str:
        term, lower, upper = self.text(limit.term), _number(limit.lower), _number(limit.upper)
        if limit.lower == limit.upper:
            return f"{term} == {upper}"
        if math.isinf(limit.lower) == math.isinf(limit.upper):
            return f"{lower} <= {term} <= {upper}"
        return f"{term} <= {upper}" if math.isinf(limit.lower) else f"{term} >= {lower}"

    def _sum(self, total: Sum) -> str:
        # Without its multiple, a sum of one term would be read back as the bare term.
        alone = len(total.parts) == 1 and not total.constant
        text = ""
        for multiple, term in total.parts:
            factor = "" if abs(multiple) == 1 and not alone else f"{_number(abs(multiple))} * "
            text += f" {'-' if multiple < 0 else '+'} {factor}{self._operand(term)}"
        if total.constant or not total.parts:
            text += f" {'-' if total.constant < 0 else '+'} {_number(abs(total.constant))}"
        return f"-{text[3:]}" if text.startswith(" - ") else text[3:]

    def _applied(self, term: Applied) -> str:
        text = self.text(term.measure)
        if term.scenarios is not None:
            text += f".on({self.name('scenarios', term.scenarios)})"
        if term.model is not None:
            text += f".on({self.name('model', term.model)})"
        if term.benchmark is not None:
            text += f".relative_to({self._value('benchmark', term.benchmark)})"
        return text + self._benchmark_returns(term)

    def _benchmark_returns(self, term: Term | Rule) -> str:
        if not isinstance(term, ReturnFigure) or (returns := term.benchmark_returns) is None:
            return ""
        text = repr(returns) if isinstance(returns, str) else self.name("returns", returns)
        if term.benchmark_scale != 1:
            text += f", scale={_number(term.benchmark_scale)}"
        return f".relative_to(returns={text})"

    def _call(self, item: Term | Rule) -> str:
        spelling = spelling_of(type(item))
        if spelling is None:
            raise InputError(
                f"{type(item).__name__} is your own Python class, and a problem file holds no "
                "code. Save the problem without it, or use pickle."
            )
        arguments = _arguments(item)
        if arguments and isinstance(family := arguments[0][1], Family):
            spelling += f".{family.constructor}"
            arguments = _arguments(family) + arguments[1:]
        written, methods, positional = [], "", True
        for field, value in arguments:
            if field.name in ("benchmark_returns", "benchmark_scale"):
                continue
            if field.name in _METHODS and field.kw_only:
                if value is not None:
                    methods += f".{_METHODS[field.name]}({self._value(field.name, value)})"
            elif type(value) is type(field.default) and value == field.default:
                positional = False
            else:
                keyword = "" if positional and not field.kw_only else f"{field.name}="
                written.append(keyword + self._value(field.name, value))
        return f"{spelling}({', '.join(written)}){methods}{self._benchmark_returns(item)}"

    def _value(self, field: str, value: Any) -> str:
        if isinstance(value, UserFunction):
            raise InputError(
                f"It uses the Python function {value!r}, and a problem file holds no code. Save "
                "the problem without it, or use pickle."
            )
        if value is None or isinstance(value, bool | np.bool_):
            return str(value)
        if isinstance(value, numbers.Real):
            return _number(value)
        if isinstance(value, Scenarios | DiscreteFactors | RiskModel):
            return self.name(field, value)
        if isinstance(value, str):
            return repr(value)
        if field == "issuers":
            return _braced((_label(k), self._value("", v)) for k, v in value.items())
        if field == "assets":
            return f"[{', '.join(map(_label, value))}]"
        if isinstance(value, tuple) and value and isinstance(value[0], tuple):
            return _braced((_number(k), _number(v)) for k, v in value)
        labelled = isinstance(value, pd.Series | Mapping)
        items = [item for _, item in value.items()] if labelled else list(value)
        if len(items) > _MOST_INLINE and not any(item is None for item in items):
            return self.name(field, value)
        texts = [self._value(field, item) for item in items]
        if not labelled:
            return f"[{', '.join(texts)}]"
        return _braced(zip(map(_label, value.keys()), texts, strict=True))


def _braced(pairs: Iterable[tuple[str, str]]) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in pairs) + "}"


def _arguments(item: Term | Rule | Family) -> list[tuple[dataclasses.Field[Any], Any]]:
    assert dataclasses.is_dataclass(item)
    fields = sorted(dataclasses.fields(item), key=lambda field: field.kw_only is True)
    return [(field, getattr(item, field.name)) for field in fields if field.init]


def _number(value: SupportsFloat) -> str:
    return repr(float(value)).removesuffix(".0")


def _label(label: object) -> str:
    return repr(show_label(label))
