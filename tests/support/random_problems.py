"""Seeded random problems, each written twice: for the library, and as a plain cvxpy model."""

from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

import tailfolio as tf

from . import plain


def awkward_scenarios(rng):
    """Returns of order one and their probabilities, with the degeneracies of real data."""
    count = int(rng.choice([3, 8, 30, 120, 400, 1500]))
    assets = int(rng.choice([2, 4, 9, 25]))
    common = rng.standard_t(4, (count, 1)) * rng.uniform(0, 1, assets)
    returns = common + rng.standard_t(4, (count, assets)) * rng.uniform(0.3, 1.5, assets) + 0.05
    if rng.random() < 0.3:
        returns = np.round(returns)
    if rng.random() < 0.25:
        returns[:, -1] = returns[:, 0]
    if rng.random() < 0.25:
        returns[:, rng.integers(assets)] = rng.choice([0, 0.01])
    if rng.random() < 0.2:
        returns = returns[rng.integers(count, size=count)]
    probabilities = np.ones(count)
    if rng.random() < 0.5:
        probabilities = rng.dirichlet(np.full(count, rng.choice([0.3, 3])))
        probabilities[1:][rng.random(count - 1) < 0.1] = 0
    return returns, probabilities / probabilities.sum()


@dataclass
class Mandate:
    """`limits` maps a name to (term, expression, helper constraints, sense, limit)."""

    scenarios: tf.Scenarios
    holdings: np.ndarray
    weights: cp.Variable
    bounds: tuple
    objective: tuple = ()
    limits: dict = field(default_factory=dict)

    def problem(self, **moved):
        sense, term, _, _ = self.objective
        problem = getattr(tf.Problem(self.scenarios, self.holdings), sense)(term)
        rules = {"budget": tf.Weight() == moved.get("budget", 1), "bounds": tf.Bounds(*self.bounds)}
        for name, (term, _, _, sense, limit) in self.limits.items():
            rules[name] = _compare(term, sense, moved.get(name, limit))
        return problem.subject_to(**rules)

    def constraints(self, names=None, **moved):
        lower, upper = moved.get("bounds", self.bounds)
        rules = {
            "budget": [cp.sum(self.weights) == moved.get("budget", 1)],
            "bounds": [self.weights >= lower, self.weights <= upper],
        }
        for name, (_, expression, helpers, sense, limit) in self.limits.items():
            rules[name] = [*helpers, _compare(expression, sense, moved.get(name, limit))]
        return [each for name in rules if names is None or name in names for each in rules[name]]

    def optimum(self, **moved):
        sense, _, expression, helpers = self.objective
        goal = cp.Minimize if sense == "minimize" else cp.Maximize
        return plain.optimum(goal(expression), helpers + self.constraints(**moved))

    def is_feasible(self, names, **moved):
        """By the least breach, as solvers stall on a model that is only just infeasible."""
        helpers = {each.id for limit in self.limits.values() for each in limit[2]}
        breach, eased = cp.Variable(nonneg=True), []
        for rule in self.constraints(names, **moved):
            if rule.id in helpers:
                eased.append(rule)
            else:
                either_way = isinstance(rule, cp.constraints.Equality)
                eased.append((cp.abs(rule.expr) if either_way else rule.expr) <= breach)
        return plain.optimum(cp.Minimize(breach), eased) < 1e-7


def _compare(left, sense, limit):
    return left <= limit if sense == "<=" else left >= limit if sense == ">=" else left == limit


def random_mandate(seed):
    """A random objective under random limits. About one in four is infeasible."""
    rng = np.random.default_rng(seed)
    count, assets = int(rng.choice([60, 250])), int(rng.integers(4, 12))
    returns = rng.standard_t(5, (count, assets)) * rng.uniform(0.5, 1.5, assets)
    returns += rng.standard_t(5, (count, 1)) * 0.6 + rng.uniform(0, 0.2, assets)
    p = rng.dirichlet(np.full(count, 5.0))
    holdings, inside = rng.dirichlet(np.full(assets, 2.0), 2)
    bounds = (float(rng.choice([0, -0.3])), float(rng.choice([0.3, 0.6, 1])))
    mandate = Mandate(tf.Scenarios(returns, p, "pnl"), holdings, cp.Variable(assets), bounds)
    terms = _Terms(rng, mandate, returns, p)
    mandate.objective = terms.objective()
    blank = tf.evaluate(tf.Problem(mandate.scenarios, holdings), inside)
    for index in range(rng.integers(1, 5)):
        term, expression, helpers, sense = terms.limit()
        value = blank.evaluate(term)
        room = rng.uniform(-0.3, 0.15) * (abs(value) + 0.02)
        limit = value + room if sense == "<=" else value - room
        mandate.limits[f"limit_{index}"] = term, expression, helpers, sense, limit
    return mandate


class _Terms:
    def __init__(self, rng, mandate, returns, p):
        self.rng, self.returns, self.p = rng, returns, p
        self.w, self.trade = mandate.weights, mandate.weights - mandate.holdings
        self.assets = returns.shape[1]
        self.mean = tf.Mean(), p @ returns @ self.w, []

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def risk(self):
        measure, model = self.pick(plain.TAIL_MEASURES * 2 + plain.OTHER_MEASURES)
        kind = self.rng.random()
        if kind < 0.15:
            benchmark = self.rng.dirichlet(np.ones(self.assets))
            active = -self.returns @ (self.w - benchmark)
            return measure.relative_to(benchmark), *model(active, self.p)
        if kind < 0.3:
            stress = 1.5 * self.returns[:25] - 0.3
            pinned = measure.on(tf.Scenarios(stress, kind="pnl"))
            return pinned, *model(-stress @ self.w, np.full(25, 1 / 25))
        return measure, *model(-self.returns @ self.w, self.p)

    def cost(self):
        rate, w = self.rng.uniform(0.01, 0.1, self.assets), self.w
        return self.pick(
            [
                (tf.TradingCost(rate), rate @ cp.abs(self.trade), []),
                (tf.MarketImpact(rate), rate @ cp.abs(self.trade) ** 1.5, []),
                (tf.HoldingCost(rate, 0.1), rate @ cp.pos(w) + 0.1 * cp.sum(cp.neg(w)), []),
                (tf.Custom(lambda x: 0.2 * cp.sum_squares(x)), 0.2 * cp.sum_squares(w), []),
            ]
        )

    def objective(self):
        parts = [(1, self.risk()) for _ in range(self.rng.choice([0, 1, 1, 1, 2]))]
        parts += [(1, self.cost())] * (self.rng.random() < 0.4)
        parts += [(-self.rng.uniform(0.5, 3), self.mean)] * (not parts or self.rng.random() < 0.4)
        sense, sign = self.pick([("minimize", 1), ("maximize", -1)])
        term = sum(sign * multiple * part[0] for multiple, part in parts)
        expression = sum(sign * multiple * part[1] for multiple, part in parts)
        return sense, term, expression, [each for _, part in parts for each in part[2]]

    def limit(self):
        group, w = sorted(self.rng.choice(self.assets, 2, replace=False).tolist()), self.w
        loadings, either = self.rng.normal(size=self.assets), self.pick(["<=", ">=", "=="])
        return self.pick(
            [
                (*self.risk(), "<="),
                (*self.risk(), "<="),
                (*self.risk(), "<="),
                (*self.cost(), "<="),
                (*self.mean, ">="),
                (tf.Weight(group), cp.sum(w[group]), [], either),
                (tf.Exposure(loadings), loadings @ w, [], either),
                (tf.Turnover(), cp.norm1(self.trade), [], "<="),
                (tf.Gross() + tf.Short(), cp.norm1(w) + cp.sum(cp.neg(w)), [], "<="),
            ]
        )
