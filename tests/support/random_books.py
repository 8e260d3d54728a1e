"""Seeded institutional mandates, each stated for the library and as a plain cvxpy model.

A book is data, so a test can reorder it, or state it in other units, and solve it again. The plain
model always has returns of order one and weights that are shares of the book.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

import tailfolio as tf

from . import plain


@dataclass(frozen=True, eq=False)
class Book:
    """Minimise the sum of multiples of `FIGURES` in `objective`, with others within `limits`.

    `assets` has a row of facts per asset. The library is given returns times `unit`, and
    positions times `money`.
    """

    returns: np.ndarray
    probabilities: np.ndarray
    assets: pd.DataFrame
    objective: dict[str, float]
    limits: dict[str, tuple[float, float]]
    unit: float = 1.0
    money: float = 1.0

    def __getitem__(self, fact):
        return self.assets[fact].to_numpy()

    def but(self, **changes):
        return replace(self, **changes)

    def scale(self, figure):
        """The library's value of a figure, per unit of the plain model's."""
        return self.money * (self.unit if FIGURES[figure].is_return else 1)

    def problem(self):
        scenarios = tf.Scenarios(self.unit * self.returns, self.probabilities, kind="pnl")
        goal = sum(k * FIGURES[name].term(self) for name, k in self.objective.items())
        rules = {"bounds": tf.Bounds(self.money * self["floor"], self.money * self["cap"])}
        for name, limits in self.limits.items():
            lower, upper = np.multiply(limits, self.scale(name))
            rules[name] = _within(FIGURES[name].term(self), lower, upper)
        return tf.Problem(scenarios, self.money * self["holding"]).minimize(goal).subject_to(rules)

    def optimum(self):
        """The plain model's least objective."""
        weights = cp.Variable(len(self.assets))
        figures, rules = {}, []
        for name in self.objective | self.limits:
            figures[name], helpers = FIGURES[name].model(self, weights)
            rules += helpers
        for name, (lower, upper) in self.limits.items():
            if lower == upper:
                rules.append(figures[name] == lower)
                continue
            rules += [figures[name] >= lower] if lower > -math.inf else []
            rules += [figures[name] <= upper] if upper < math.inf else []
        if np.isfinite(self["floor"]).all():
            rules.append(weights >= self["floor"])
        if np.isfinite(self["cap"]).all():
            rules.append(weights <= self["cap"])
        goal = sum(multiple * figures[name] for name, multiple in self.objective.items())
        return plain.optimum(cp.Minimize(goal), rules)

    def risk(self, model, weights):
        possible = self.probabilities > 0
        return model(-self.returns[possible] @ weights, self.probabilities[possible])


def _within(term, lower, upper):
    if lower == upper:
        return term == lower
    if lower == -math.inf:
        return term <= upper
    return term >= lower if upper == math.inf else term.between(lower, upper)


class Figure(NamedTuple):
    """A term of a book, and its plain expression with the constraints that define it."""

    term: Callable
    model: Callable
    is_return: bool = True


def _risk(measure, model):
    return Figure(lambda book: measure, lambda book, w: book.risk(model, w))


def _active_risk(measure, model):
    return Figure(
        lambda book: measure.relative_to(book.money * book["benchmark"]),
        lambda book, w: book.risk(model, w - book["benchmark"]),
    )


def _exposure(fact):
    return Figure(lambda book: tf.Exposure(book[fact]), lambda book, w: (book[fact] @ w, []), False)


TAIL_RISKS = {
    "cvar": _risk(tf.CVaR(0.95), plain.cvar(0.95)),
    "near cvar": _risk(tf.CVaR(0.8), plain.cvar(0.8)),
    "active cvar": _active_risk(tf.CVaR(0.9), plain.cvar(0.9)),
    "expectile": _risk(tf.Expectile(0.95), plain.expectile(0.95)),
    "worst": _risk(tf.WorstLoss(), plain.worst),
    "deviation": _risk(tf.MeanAbsoluteDeviation(), plain.absolute_deviation),
    "mixture": _risk(
        tf.Spectral.mixture({0.5: 0.4, 0.9: 0.6}), plain.mixture({0.5: 0.4, 0.9: 0.6})
    ),
    "evar": _risk(tf.EVaR(0.9), plain.evar(0.9)),
}
FIGURES = TAIL_RISKS | {
    "tracking": Figure(
        lambda book: tf.TrackingError(book.money * book["benchmark"]),
        lambda book, w: book.risk(plain.volatility, w - book["benchmark"]),
    ),
    "variance": Figure(
        lambda book: tf.Variance() / (book.unit * book.money),
        lambda book, w: book.risk(plain.variance, w),
    ),
    "alpha": Figure(
        lambda book: tf.Mean(book.unit * book["alpha"]), lambda book, w: (book["alpha"] @ w, [])
    ),
    "cost": Figure(
        lambda book: tf.TradingCost(book.unit * book["rate"]),
        lambda book, w: (book["rate"] @ cp.abs(w - book["holding"]), []),
    ),
    "impact": Figure(
        lambda book: tf.MarketImpact(10 * book.unit / math.sqrt(book.money) * book["rate"]),
        lambda book, w: (10 * book["rate"] @ cp.abs(w - book["holding"]) ** 1.5, []),
    ),
    "budget": Figure(lambda book: tf.Weight(), lambda book, w: (cp.sum(w), []), False),
    "gross": Figure(lambda book: tf.Gross(), lambda book, w: (cp.norm1(w), []), False),
    "turnover": Figure(
        lambda book: tf.Turnover(), lambda book, w: (cp.norm1(w - book["holding"]), []), False
    ),
    **{fact: _exposure(fact) for fact in ("beta", "sector", "other sectors")},
}


def random_book(seed, most_assets=150):
    """A mandate that has an optimum. One in five has 60 assets or more, if that many may be."""
    rng = np.random.default_rng(seed)
    wide = most_assets >= 60 and rng.random() < 0.2
    count = int(rng.integers(60, most_assets + 1) if wide else rng.integers(4, 25))
    count = min(count, most_assets)
    returns, probabilities = _scenarios(rng, count)
    assets, inside = _assets(rng, count)
    book = Book(returns, probabilities, assets, _objective(rng), {})
    book = book.but(limits=_limits(rng, book, inside))
    unit, money = 10.0 ** rng.choice([-6, -2, -2, 0, 4]), 10.0 ** rng.choice([0, 0, 0, 2, 7])
    return book.but(unit=unit, money=money)


def _scenarios(rng, assets):
    """Factor returns: perhaps fewer than the assets, tied, duplicated or of very unequal sizes."""
    count = int(rng.choice([max(assets // 2, 3), 60, 150, 400]))
    factors = rng.standard_t(4, (count, 3)) * [1, 0.4, 0.4]
    returns = factors @ rng.normal([[1], [0], [0]], 0.4, (3, assets))
    returns += rng.standard_t(4, (count, assets)) * rng.uniform(0.5, 1.5, assets) + 0.03
    if rng.random() < 0.15:
        returns = np.round(returns)
    if rng.random() < 0.2:
        returns *= 10 ** rng.uniform(-3, 0.5, assets)
    if rng.random() < 0.25:
        copies = max(assets // 5, 1)
        returns[:, -copies:] = returns[:, :copies]
    if rng.random() < 0.1:
        returns[:, 1] = 0.01
    if rng.random() < 0.15:
        returns = returns[rng.integers(count, size=count)]
    probabilities = np.ones(count)
    if rng.random() < 0.3:
        probabilities = rng.dirichlet(np.full(count, 2.0))
        probabilities[2:][rng.random(count - 2) < 0.05] = 0
    return returns, probabilities / probabilities.sum()


def _assets(rng, count):
    """The facts by asset, and weights within their bounds."""
    benchmark, holdings, inside = rng.dirichlet(np.full(count, 2.0), 3)
    style = rng.choice(["long", "capped", "long-short", "neutral", "unbounded"])
    if style in ("long-short", "neutral", "unbounded"):
        inside = inside + rng.choice([0.5, 1]) * (inside - holdings)
    if style == "neutral":
        inside, holdings = inside - inside.mean(), holdings - benchmark
    reach = np.abs(inside).max() * rng.choice([1, 1.5])
    floor, cap = {
        "long": (0, math.inf),
        "capped": (0, reach),
        "unbounded": (-math.inf, math.inf),
    }.get(style, (-reach, reach))
    sector = np.where(np.arange(count) % 3 == 0, 1.0, 0.0)
    facts = {
        "benchmark": benchmark,
        "holding": benchmark if rng.random() < 0.2 else holdings,
        "alpha": rng.normal(0, 0.05, count),
        "rate": rng.uniform(0.002, 0.03, count),
        "beta": rng.normal(1, 0.3, count),
        "sector": sector,
        "other sectors": 1 - sector,
        "floor": float(floor),
        "cap": float(cap),
    }
    return pd.DataFrame(facts), inside


def _objective(rng):
    risks = [*TAIL_RISKS, "cvar", "cvar", "cvar", "tracking", "variance"]
    chosen = rng.choice(risks, rng.choice([0, 1, 1, 1, 2]))
    objective = {str(name): float(rng.choice([0.05, 1])) for name in chosen}
    if not objective or rng.random() < 0.6:
        objective["alpha"] = -1.0
    return objective | {name: 1.0 for name in ("cost", "impact") if rng.random() < 0.3}


def _limits(rng, book, inside):
    """Limits that `inside` keeps. Those with flat sides may have no room, or repeat each other."""
    held = tf.evaluate(book.problem(), inside)
    chances = {"tracking": 0.35, "turnover": 0.3, "impact": 0.05, "cvar": 0.25}
    chances |= {"gross": 1 if np.isinf(book["floor"]).any() else 0.3}
    chances |= {str(rng.choice(list(TAIL_RISKS))): 0.2}
    budget = round(inside.sum())
    limits = {"budget": (budget, budget)}
    for name in (name for name, chance in chances.items() if rng.random() < chance):
        value = held.evaluate(FIGURES[name].term(book))
        room = rng.choice([0, 0.2]) if name in ("gross", "turnover") else rng.uniform(0.02, 0.3)
        limits[name] = (-math.inf, value + room * (abs(value) + 0.01))
    for name in (name for name in ("beta", "sector", "other sectors") if rng.random() < 0.35):
        value, room = book[name] @ inside, rng.choice([0, 0.05])
        limits[name] = (value - room, value + room)
    return limits
