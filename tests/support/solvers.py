"""The ways of solving that tests are run over."""

import typing

import cvxpy as cp

import tailfolio as tf

#: Every route that `solve` accepts.
ROUTES = typing.get_args(typing.get_type_hints(tf.solve)["route"])


def installed(*names):
    return [name for name in names if name in cp.installed_solvers()]
