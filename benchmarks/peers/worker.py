"""Time one contender on one task, in its own process and environment."""

import json
import sys
from importlib import import_module

import numpy as np
import pandas as pd
from timing import PACKAGES, Timing, timed, versions

from . import tasks

PEERS = ("skfolio", "Riskfolio-Lib", "PyPortfolioOpt", "cvqp", "fortitudo.tech")


def frame(returns: np.ndarray) -> pd.DataFrame:
    """Stored by column, as pandas stores what it reads or computes."""
    return pd.DataFrame(np.asfortranarray(returns), copy=False).add_prefix("A")


def measure(module, task, returns, limit, solver, patience=None) -> Timing:
    """Time a task, after a small solve that loads the solver."""
    work = getattr(import_module(f"peers.with_{module}"), task)
    rows = tasks.WINDOW + 2 * tasks.EVERY if task == "walk_forward" else 300
    try:
        work(returns.iloc[:rows, :100] / 2, limit, solver)  # Halved, to be within any limit.
    except Exception as error:  # Only a failure on the real input counts.
        print(f"The warm-up failed: {error}", file=sys.stderr)
    timing = timed(lambda: work(returns, limit, solver), patience)
    if timing.answer is None or not np.isfinite(np.asarray(timing.answer, float)).all():
        raise RuntimeError("it gave no weights")
    return timing._replace(answer=np.asarray(timing.answer, float).tolist())


if __name__ == "__main__":
    order = json.loads(sys.argv[-1])
    timing = measure(returns=frame(np.load(order.pop("path"))), **order)
    installed = versions([*PEERS, *PACKAGES, "ecos", "scs", "cvxopt"])
    print("\n" + json.dumps({**timing._asdict(), "versions": installed}))
