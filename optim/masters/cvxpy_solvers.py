"""What each of cvxpy's solvers calls its options, and what it can be trusted to report."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from .clarabel_qp import CLARABEL_SETTINGS
from .highs import HIGHS_TOLERANCES

Options: TypeAlias = Mapping[str, object]


@dataclass(frozen=True)
class Dialect:
    """How to address one solver. One that is not in the table runs on its own defaults.

    Attributes:
        settings: Options to try in turn. The defaults are too loose for the check of an answer.
        time_limit: The option for the most seconds.
        iteration_limit: For a solver with no clock, the option for the most iterations.
        integer_gap: The option for the relative gap at which a search over integers may stop.
        open_gap: How far the answer of such a search is above the bound that it proved, from the
            solver's own statistics and the answer's objective.
        nested_in: The key under which cvxpy wants all the options, if any.
        nearly_solved_counts: Whether `settings` say how close an "inaccurate" answer has to be.
        prices_single_variables: Whether a row on one variable alone is given its dual.
    """

    settings: Sequence[Options] = ({},)
    time_limit: str | None = None
    iteration_limit: str | None = None
    integer_gap: str | None = None
    open_gap: Callable[[Any, float], float] | None = None
    nested_in: str | None = None
    nearly_solved_counts: bool = False
    prices_single_variables: bool = True


_ECOS = {"abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10, "max_iters": 1000}
_ECOS_INACCURATE = {"abstol_inacc": 1e-8, "reltol_inacc": 2e-7, "feastol_inacc": 1e-7}
_GUROBI_SIMPLEX = {"FeasibilityTol": 1e-9, "OptimalityTol": 1e-9, "IntFeasTol": 1e-9}

DIALECTS = {
    "CLARABEL": Dialect(CLARABEL_SETTINGS, time_limit="time_limit", nearly_solved_counts=True),
    "ECOS": Dialect(
        [_ECOS | _ECOS_INACCURATE], iteration_limit="max_iters", nearly_solved_counts=True
    ),
    "ECOS_BB": Dialect([{"mi_abs_eps": 1e-10}], integer_gap="mi_rel_eps"),
    "GUROBI": Dialect(
        # Its barrier method stalls short of the tighter tolerance on some sound models.
        [_GUROBI_SIMPLEX | {"BarQCPConvTol": tolerance} for tolerance in (1e-9, 1e-8, 1e-7)],
        time_limit="TimeLimit",
        integer_gap="MIPGap",
        open_gap=lambda model, _: model.ObjVal - model.ObjBound,
    ),
    "HIGHS": Dialect(
        [HIGHS_TOLERANCES],
        time_limit="time_limit",
        integer_gap="mip_rel_gap",
        open_gap=lambda info, _: info.objective_function_value - info.mip_dual_bound,
    ),
    "OSQP": Dialect(
        [{"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iter": 200_000}], time_limit="time_limit"
    ),
    "SCIP": Dialect(
        [{"numerics/feastol": 1e-9, "numerics/dualfeastol": 1e-9}],
        time_limit="limits/time",
        integer_gap="limits/gap",
        open_gap=lambda run, _: run["model"].getPrimalbound() - run["model"].getDualbound(),
        prices_single_variables=False,
    ),
    "SCIPY": Dialect(
        [{"method": "highs"}],
        time_limit="time_limit",
        integer_gap="mip_rel_gap",
        open_gap=lambda run, objective: objective - run["mip_dual_bound"],
        nested_in="scipy_options",
    ),
    "SCS": Dialect(
        [{"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 100_000}], time_limit="time_limit_secs"
    ),
}
