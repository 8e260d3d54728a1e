"""`describe`, which every kind of result registers with."""

from functools import singledispatch

from ...problems.problem import Problem
from ...core.errors import InputError
from ..document import Document

_HINTS = {
    "Problem": "Solve it first: tf.solve(problem).",
    "DataFrame": "Pass the result itself, not its table; or for returns, tf.Scenarios(frame).",
    "Series": "For weights, pass tf.evaluate(problem, weights).",
    "dict": "For weights, pass tf.evaluate(problem, weights). Only backtests go in a dict.",
}


@singledispatch
def describe(result: object, problem: Problem | None) -> Document:
    """A result as a document. `problem`, where it is known, gives the units."""
    raise refusal(result)


def refusal(result: object) -> InputError:
    kind = type(result).__name__
    public = [each for each in describe.registry if not issubclass(each, dict | tuple)]
    known = ", ".join(sorted(each.__name__ for each in public if each is not object))
    return InputError(
        f"Cannot plot or report a {kind}. {_HINTS.get(kind, f'Pass one of: {known}.')}"
    )
