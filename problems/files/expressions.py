"""Reading a term or a constraint from text, spelled as in Python. Nothing is ever run as code."""

from __future__ import annotations

import ast
import inspect
import math
import operator
import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...core.errors import InputError
from ...core.labels import nearest_hint
from ...measures.rule import Rule
from ...measures.terms import Term
from ...scenarios.scenario_set import Scenarios
from ..terms.base import as_group
from .typography import parsable, plain_spaces
from .universe import Universe
from .vocabulary import BUILDER_METHODS, constructors

MAX_CHARACTERS = 1_000_000
MAX_NESTING = 30

_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.LtE: operator.le,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
}
_SLIPS = (
    (r"\d ?%", "Write 0.3 for 30%."),
    (r"[\u2264\u2265]|=[<>]|\) *=(?!=)", "Compare with <=, >= or ==."),
    (r"[\u2018-\u201d]", "Use straight quotes, as in Weight('A')."),
    (r"^[\w-]+:", "Spell a term as in Python, such as CVaR(0.95)."),
    (r"\{[^:}]*=", "Values by asset are written {'A': 0.1}."),
)


@dataclass(frozen=True)
class Reader:
    """Walks the syntax tree. `names` are the vectors, scenario sets and factors in scope."""

    universe: Universe
    names: Mapping[str, object] = field(default_factory=dict)

    def term(self, text: str) -> Term:
        """The term that `text` spells."""
        term = self._read(text)
        if not isinstance(term, Term):
            raise InputError(f"{_quoted(text)} is not a term, such as CVaR(0.95) - Mean().")
        return term

    def rule(self, text: str) -> Rule:
        """The constraint that `text` spells."""
        rule = self._read(text)
        if not isinstance(rule, Rule):
            raise InputError(
                f"{_quoted(text)} is not a constraint. Compare a term with a number, as in "
                f"CVaR(0.95) <= 0.02.{_comma_hint(text)}"
            )
        return rule

    def _read(self, text: str) -> object:
        if len(text) > MAX_CHARACTERS:
            raise InputError(f"An expression may have at most {MAX_CHARACTERS:,} characters.")
        try:
            # The brackets let an expression run over several lines.
            return self._value(ast.parse(f"(\n{parsable(text)}\n)", mode="eval").body, 0)
        except SyntaxError as error:
            hint = next((f" {hint}" for slip, hint in _SLIPS if re.search(slip, text)), "")
            reason = f"{error.msg.partition('. ')[0].rstrip('.')}.{hint}"
        except (RecursionError, MemoryError):
            reason = "it is nested too deeply."
        except InputError as error:
            raise InputError(f"In {_quoted(text)}: {error}{_comma_hint(text)}") from None
        except (TypeError, ValueError, ArithmeticError) as error:
            reason = f"{error}."
        raise InputError(f"Cannot read {_quoted(text)}: {reason}{_comma_hint(text)}")

    def _value(self, node: ast.expr | None, depth: int) -> Any:
        depth += 1
        if depth > MAX_NESTING:
            raise InputError(f"An expression may be nested at most {MAX_NESTING} deep.")
        match node:
            case ast.Constant(value=str() as text):
                return self._label(text)
            case ast.Constant(value=int() | float() | None):
                return node.value
            case ast.Name(id=name):
                return self._named(name)
            case ast.List(elts=items):
                return [self._value(item, depth) for item in items]
            case ast.Tuple(elts=items):
                return tuple(self._value(item, depth) for item in items)
            case ast.Dict():
                return self._mapping(node, depth)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                operand = self._operand(node.operand, depth)
                return -operand if isinstance(node.op, ast.USub) else operand
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                return self._arithmetic(node, depth)
            case ast.BinOp(op=ast.Pow()):
                return math.pow(*(self._number(side, depth) for side in (node.left, node.right)))
            case ast.Compare():
                return self._comparison(node, depth)
            case ast.Call():
                return self._call(node, depth)
        raise _not_allowed(node)

    def _label(self, text: str) -> Hashable:
        """The asset or group in quotes. A pasted space is a plain one, unless the name has it."""
        is_known = text in self.universe.members or text in (self.universe.assets or ())
        return self.universe.label(text if is_known else plain_spaces(text))

    def _named(self, name: str) -> object:
        known = {"inf": math.inf, **self.names}
        if name in known:
            return known[name]
        if name in constructors():
            raise InputError(f"{name} needs brackets: {name}(...).")
        if name in self.universe.members or name in (self.universe.assets or ()):
            raise InputError(f'The name of an asset or a group needs quotes: "{name}".')
        hint = f" {nearest_hint(name, self.names)}" if self.names else ""
        raise InputError(
            f"Unknown name {name!r}.{hint} An asset or a group needs quotes; other names come "
            f"from tables such as [vectors.{name}] and [scenarios.{name}]."
        )

    def _mapping(self, node: ast.Dict, depth: int) -> dict[Hashable, object]:
        mapping = {}
        for key, value in zip(node.keys, node.values, strict=True):
            label = self._value(key, depth)
            if label in mapping:
                raise InputError(f"{label!r} is given twice.")
            mapping[label] = self._value(value, depth)
        return mapping

    def _operand(self, node: ast.expr, depth: int) -> float | Term:
        value = self._value(node, depth)
        if isinstance(value, bool) or not isinstance(value, int | float | Term):
            raise InputError(f"{_quoted(ast.unparse(node))} is neither a number nor a term.")
        return value

    def _number(self, node: ast.expr, depth: int) -> float:
        value = self._operand(node, depth)
        if isinstance(value, Term):
            raise InputError(f"Only a number can take part in a power, not {value}.")
        return value

    def _arithmetic(self, node: ast.expr, depth: int) -> float | Term:
        # A long sum is a deep tree, but nobody would call it nested.
        steps = []
        while isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
            steps.append((_ARITHMETIC[type(node.op)], node.right))
            node = node.left
        total = self._operand(node, depth)
        for operation, right in reversed(steps):
            total = operation(total, self._operand(right, depth))
        return total

    def _comparison(self, node: ast.Compare, depth: int) -> object:
        sides: list[Any] = [self._operand(side, depth) for side in (node.left, *node.comparators)]
        signs = [type(sign) for sign in node.ops]
        if len(signs) == 1 and signs[0] in _COMPARISONS:
            if signs == [ast.Eq] and all(isinstance(side, Term) for side in sides):
                return sides[0] - sides[1] == 0
            return _COMPARISONS[signs[0]](*sides)
        if signs in ([ast.LtE] * 2, [ast.GtE] * 2) and isinstance(sides[1], Term):
            lower, term, upper = sides if signs[0] is ast.LtE else sides[::-1]
            return term.between(lower, upper)
        raise InputError("A limit uses <=, >= or ==, and a range is lower <= term <= upper.")

    def _call(self, node: ast.Call, depth: int) -> object:
        name, function = self._function(node.func, depth)
        values = [self._value(argument, depth) for argument in node.args]
        keywords = {str(word.arg): self._value(word.value, depth) for word in node.keywords}
        if len(keywords) < len(node.keywords):
            raise InputError(f"{name} is given an argument twice.")
        signature = inspect.signature(function)
        for word in keywords:
            if word not in signature.parameters:
                hint = nearest_hint(word, signature.parameters)
                raise InputError(f"{name} has no argument {word!r}. {hint}")
        try:
            call = signature.bind(*values, **keywords)
        except TypeError as error:
            hint = " Several assets go in a list." if "assets" in signature.parameters else ""
            raise InputError(f"{name}({', '.join(signature.parameters)}): {error}.{hint}") from None
        for word, value in call.arguments.items():
            call.arguments[word] = self._argument(word, value)
        return function(*call.args, **call.kwargs)

    def _function(self, node: ast.expr, depth: int) -> tuple[str, Callable[..., object]]:
        match node:
            case ast.Name() | ast.Attribute(value=ast.Name()):
                name = ast.unparse(node)
                if name not in constructors():
                    root = name.endswith("sqrt")
                    hint = "Write 252 ** 0.5." if root else nearest_hint(name, constructors())
                    raise InputError(f"Unknown term {name!r}. {hint}")
                return name, constructors()[name]
            case ast.Attribute(attr=name):
                owner = self._value(node.value, depth)
                if isinstance(owner, Term | Rule):
                    if name not in BUILDER_METHODS:
                        hint = nearest_hint(name, BUILDER_METHODS)
                        raise InputError(f"{owner} has no method {name!r}. {hint}")
                    return name, getattr(owner, name)
        raise _not_allowed(node)

    def _argument(self, name: str, value: object) -> object:
        """Groups stand for their assets, and a scenario set of one column for its returns."""
        if name == "assets" and value is not None and not isinstance(value, dict):
            targets = value if isinstance(value, list | tuple) else [value]
            return list(dict.fromkeys(a for t in targets for a in self.universe.expand(t)))
        if name == "issuers" and isinstance(value, list | tuple | str):
            return self.universe.group_of(None if value == "groups" else as_group(value))
        if name == "returns" and isinstance(value, Scenarios):
            if len(value.assets) > 1:
                raise InputError("A benchmark's returns are one column. Choose it with assets.")
            return value.returns.iloc[:, 0]
        return value


def _comma_hint(text: str) -> str:
    """A decimal comma parts two arguments, and so may be behind any other error."""
    found = re.search(r"(?<![\d.])0,\d+(?![\d.])", text)
    return f" If {found[0]} is one number, write it with a point." if found else ""


def _not_allowed(node: ast.expr | None) -> InputError:
    return InputError(
        f"{_quoted('**' if node is None else ast.unparse(node))} is not allowed. An expression has "
        "terms such as CVaR(0.95), numbers, names in quotes, lists, + - * / ** and comparisons."
    )


def _quoted(text: str) -> str:
    return f"`{text if len(text) <= 100 else text[:97] + '...'}`"
