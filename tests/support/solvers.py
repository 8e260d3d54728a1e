"""The ways of solving, and the seeds, that tests are run over."""

import os
import typing

import cvxpy as cp
import pytest

import tailfolio as tf

#: Every route that `solve` accepts.
ROUTES = typing.get_args(typing.get_type_hints(tf.solve)["route"])
#: Those, and a named solver.
WAYS = (*ROUTES, "CLARABEL")


def installed(*names):
    return [name for name in names if name in cp.installed_solvers()]


def solve(problem, way, **arguments):
    """Solve by one of `WAYS`. The test is skipped if a special route does not take the problem."""
    if way not in ROUTES:
        return tf.solve(problem, solver=way, **arguments)
    try:
        return tf.solve(problem, route=way, **arguments)
    except tf.InputError as refusal:
        if way in ("auto", "conic"):
            raise
        pytest.skip(str(refusal))


def seeds(count):
    """The first few, or the range that TAILFOLIO_SEEDS gives as start:stop."""
    return range(*map(int, os.environ.get("TAILFOLIO_SEEDS", f"0:{count}").split(":")))
