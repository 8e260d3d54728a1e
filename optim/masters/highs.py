"""Setting up HiGHS, running it, and reading its verdict."""

from __future__ import annotations

import os
from typing import Any, TypeAlias

import highspy
import numpy as np

from ..outcomes import Infeasible, OutOfTime, RouteFailed, Stopping, Unbounded

#: Its stubs differ from one version to the next, and refuse arrays that it takes.
Highs: TypeAlias = Any
STATUS = highspy.HighsModelStatus
NO_ENTRIES = (0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))

#: The defaults, 1e-7 and 1e-6, are too loose for the check of an answer.
HIGHS_TOLERANCES = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "mip_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "mip_abs_gap": 1e-10,
}

# HiGHS keeps its threads between solves, ours and cvxpy's alike. A forked child has none of them,
# and would wait for them for ever. So they are ended before a fork; the next solve starts new ones.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


def new_highs(**options: object) -> Highs:
    highs: Highs = highspy.Highs()
    for name, value in {"output_flag": False, **HIGHS_TOLERANCES, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def run_highs(highs: Highs, stopping: Stopping) -> highspy.HighsModelStatus:
    # HiGHS counts its limit over all the runs of one model.
    highs.setOptionValue("time_limit", highs.getRunTime() + stopping.seconds_left())
    highs.run()
    status: highspy.HighsModelStatus = highs.getModelStatus()
    if status == STATUS.kTimeLimit:
        raise OutOfTime
    return status


def require_optimal(highs: Highs, status: highspy.HighsModelStatus, dual: bool) -> None:
    if status == (STATUS.kUnbounded if dual else STATUS.kInfeasible):
        raise Infeasible
    if status in (STATUS.kInfeasible, STATUS.kUnbounded, STATUS.kUnboundedOrInfeasible):
        raise Unbounded
    if status != STATUS.kOptimal:
        raise RouteFailed(f"HiGHS ended with '{highs.modelStatusToString(status)}'")
