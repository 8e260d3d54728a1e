"""What each task asks, and the one evaluator of all answers. It shares nothing with tailfolio.

Every task is long only and fully invested. A contender's task is a function of the same name,
from `(returns, limit, solver)` to weights.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, linprog, minimize_scalar

CONFIDENCE, FAR_CONFIDENCE, AVERSION = 0.95, 0.99, 25
# The mandate starts from equal weights. Its cost is 10 bp, spread over a month of trading days.
GROUPS, GROUP_CAP, TURNOVER, COST = 10, 0.12, 0.8, 0.001 / 21
POINTS, WINDOW, EVERY = 20, 1000, 21


def equal_weights(returns) -> np.ndarray:
    return np.full(returns.shape[1], 1 / returns.shape[1])


def group_members(returns) -> np.ndarray:
    """One row for each group, with a one for each of its assets."""
    return 1.0 * (np.arange(returns.shape[1]) % GROUPS == np.arange(GROUPS)[:, None])


def cvar(losses: np.ndarray, confidence: float = CONFIDENCE) -> float:
    tail = (1 - confidence) * len(losses)
    return np.sort(losses)[::-1] @ np.clip(tail - np.arange(len(losses)), 0, 1) / tail


def evar(losses: np.ndarray) -> float:
    worst = losses.max()

    def bound(log_scale: float) -> float:
        scale = losses.std() * np.exp(log_scale)
        return worst + scale * np.log(np.exp((losses - worst) / scale).mean() / (1 - CONFIDENCE))

    return minimize_scalar(bound, bounds=(-30, 5), options={"xatol": 1e-10}).fun


def expectile(losses: np.ndarray) -> float:
    def balance(level: float) -> float:
        return np.where(losses > level, FAR_CONFIDENCE, 1 - FAR_CONFIDENCE) @ (losses - level)

    return brentq(balance, losses.min(), losses.max(), xtol=1e-16)


def spectral(losses: np.ndarray) -> float:
    shares = np.diff(np.exp(AVERSION * np.linspace(-1, 0, len(losses) + 1)))
    return np.sort(losses) @ shares / shares.sum()


def least_cvar_at(returns: np.ndarray, floor: float) -> float:
    """The least CVaR with a floor on the mean, by the dual LP on all the scenarios."""
    count, assets = returns.shape
    unit = returns.std()
    means = returns.mean(axis=0) / unit
    return (
        -unit
        * linprog(
            np.r_[np.zeros(count), -min(floor / unit, means.max()), -1],
            np.column_stack([returns.T / unit, means, np.ones(assets)]),
            np.zeros(assets),
            [np.r_[np.ones(count), 0, 0]],
            [1],
            [(0, 1 / ((1 - CONFIDENCE) * count))] * count + [(0, None), (None, None)],
            options={"presolve": False},
        ).fun
    )


class Score(NamedTuple):
    """Each portfolio's objective, where less is better, and by name how far a limit is passed."""

    objectives: list[float]
    excesses: dict[str, float]


def score(task: str, returns: np.ndarray, limit: float | None, answer: np.ndarray) -> Score:
    """Excesses are in weight for limits on weights, and a share of the limit for those on risk."""
    portfolios = np.atleast_2d(answer)
    excesses = {"budget": np.abs(portfolios.sum(axis=1) - 1).max(), "bounds": -portfolios.min()}
    weights = portfolios[0]
    losses, trades = -returns @ weights, weights - equal_weights(returns)
    match task:
        case "most_return":
            objectives = [losses.mean()]
            excesses["CVaR"] = cvar(losses) / limit - 1
        case "mandate":
            objectives = [cvar(losses) + COST * np.abs(trades).sum()]
            excesses["groups"] = (group_members(returns) @ weights).max() - GROUP_CAP
            excesses["turnover"] = np.abs(trades).sum() - TURNOVER
            excesses["second CVaR"] = cvar(losses, FAR_CONFIDENCE) / limit - 1
        case "tracking":
            objectives = [cvar(losses)]
            excesses["tracking error"] = (returns @ trades).std() / limit - 1
        case "frontier":
            # Libraries space their points differently, so each is judged at its own mean.
            paths = portfolios @ returns.T
            objectives = [cvar(-path) / least_cvar_at(returns, path.mean()) for path in paths]
        case "walk_forward":
            stops = zip(range(WINDOW, len(returns), EVERY), portfolios, strict=True)
            objectives = [cvar(-returns[stop - WINDOW : stop] @ held) for stop, held in stops]
        case _:
            measures = {f"least_{f.__name__}": f for f in (cvar, evar, expectile, spectral)}
            objectives = [measures[task](losses)]
    return Score(list(map(float, objectives)), {k: float(v) for k, v in excesses.items()})
