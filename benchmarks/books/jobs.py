"""What each job asks, and the one evaluator of all answers. It shares nothing with tailfolio.

A contender's job is a function of the same name, from `(book, setting)` to weights.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from market import equity
from peers.tasks import CONFIDENCE, Score, cvar, evar, spectral
from peers.worker import frame

CAP, WIDE_CAP, NEUTRAL_CAP, GROSS = 0.05, 0.01, 0.02, 2.0
ACTIVE_CVAR, TRACKING_ERROR, REGIME_CVAR = 0.003, 0.002, 0.3
RISK_AVERSION, IMPACT, COST = 0.05, 0.01, 5e-5
_DRIFT = 0.2


class Book(NamedTuple):
    """The input of a job. `cap` bounds each weight on both sides, where the job has such bounds."""

    returns: pd.DataFrame
    benchmark: np.ndarray
    alpha: np.ndarray
    cap: float
    cvar_limit: float


class Job(NamedTuple):
    """`target` is the least ratio of the quickest peer's time to ours.

    A job with a `yardstick` has no peer: it may take `target` times as long as our own least CVaR.
    """

    title: str
    task: str
    scenarios: int = 10_000
    assets: int = 500
    peers: tuple[str, ...] = ("skfolio", "cvxpy")
    target: float | None = 40
    yardstick: bool = False
    cap: float = CAP


_ALONE = {"peers": (), "target": None}
JOBS = {
    "long-short": Job("Least CVaR, weights within ±5%", "least_cvar"),
    "active": Job("Most alpha, CVaR against the benchmark at most 0.003", "active"),
    "neutral": Job("Most alpha less CVaR; ±2%, net 0, gross 2", "neutral", cap=NEUTRAL_CAP),
    "impact": Job("Most alpha less CVaR, impact and costs", "impact"),
    "tracking": Job("Least CVaR, tracking error at most 0.002", "tracking"),
    "parity": Job("CVaR risk parity", "parity"),
    "evar": Job("Least EVaR within ±5%", "least_evar", peers=(), target=3, yardstick=True),
    "spectral": Job(
        "Least spectral risk within ±5%", "least_spectral", 10_000, 100, (), 10, yardstick=True
    ),
    "wide": Job("Least CVaR within ±1%", "least_cvar", 20_000, 2_000, **_ALONE, cap=WIDE_CAP),
    "cvqp": Job("Mean and variance under a CVaR cap", "regimes", 10_000, 2_000, ("cvqp",), 2),
    "diagnosis": Job("A mandate with sectors, turnover and caps on risk", "mandate", **_ALONE),
}


def book_for(name: str, seed: int, shrink: int) -> Book:
    """A job's input, with `shrink` times fewer scenarios and assets, and limits to match."""
    job = JOBS[name]
    scenarios, assets = job.scenarios // shrink, job.assets // shrink
    if job.task == "regimes":
        returns, none = _regimes(scenarios, assets, seed), np.zeros(assets)
        # Beyond the stressed regime's mean loss, the tail is noise that more assets diversify.
        limit = _DRIFT + (REGIME_CVAR - _DRIFT) * np.sqrt(shrink)
        return Book(frame(returns), none, none, np.inf, limit)
    market = equity(scenarios, assets, seed)
    returns = frame(market["returns"])
    return Book(returns, market["benchmark"], market["alpha"], shrink * job.cap, ACTIVE_CVAR)


def _regimes(scenarios: int, assets: int, seed: int) -> np.ndarray:
    """Independent normal returns, in a calm regime or, one time in five, a stressed one."""
    rng = np.random.default_rng(seed)
    calm = rng.random((scenarios, 1)) < 0.8
    returns = rng.standard_normal((scenarios, assets))
    returns *= np.where(calm, 1.0, 2.0)
    returns += np.where(calm, _DRIFT, -_DRIFT)
    return returns


def score(task: str, book: Book, weights: np.ndarray) -> Score:
    """Excesses are in weight for limits on weights, and a share of the limit for those on risk."""
    returns, trades = book.returns.to_numpy(), weights - book.benchmark
    losses, gain = -(returns @ weights), book.alpha @ weights
    excesses = {"budget": abs(weights.sum() - 1), "bounds": -weights.min()}
    match task:
        case "active":
            objective = -gain
            excesses["CVaR"] = cvar(-(returns @ trades)) / book.cvar_limit - 1
        case "neutral":
            objective = RISK_AVERSION * cvar(losses) - gain
            excesses = {"budget": abs(weights.sum()), "bounds": np.abs(weights).max() - book.cap}
            excesses["gross"] = np.abs(weights).sum() - GROSS
        case "impact":
            costs = IMPACT * np.abs(trades) ** 1.5 + COST * np.abs(trades)
            objective = RISK_AVERSION * cvar(losses) - gain + costs.sum()
        case "tracking":
            objective = cvar(losses)
            excesses["tracking error"] = (returns @ trades).std() / TRACKING_ERROR - 1
        case "parity":
            # Equal contributions are where risk is least beside the weights' geometric mean.
            objective = cvar(losses) / np.exp(np.log(weights * len(weights)).mean())
        case "regimes":
            objective = losses.var() / 2 + losses.mean()
            excesses["CVaR"] = cvar(losses, CONFIDENCE) / book.cvar_limit - 1
        case _:
            measures = {"least_cvar": cvar, "least_evar": evar, "least_spectral": spectral}
            objective = measures[task](losses)
            excesses["bounds"] = np.abs(weights).max() - book.cap
    return Score([float(objective)], {name: float(each) for name, each in excesses.items()})
