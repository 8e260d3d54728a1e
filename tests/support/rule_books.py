"""Seeded books under rules that are not convex, each with a plain mixed-integer model of it."""

import cvxpy as cp
import numpy as np

import tailfolio as tf
from benchmarks.market import market
from tests.support import plain

COUNT, ROWS = 10, 60
CVAR = tf.CVaR(0.8)


class Book:
    """Each method adds a rule to both models. The plain one is in percent. Odd seeds go short."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.returns, self.held = market(ROWS, COUNT, seed), random.dirichlet(np.full(COUNT, 2))
        self.floor = -0.3 if seed % 2 else 0.0
        self.problem = tf.Problem(self.returns, self.held).minimize(CVAR)
        self.add(tf.Bounds(self.floor, 0.6))
        self.weights = w = cp.Variable(COUNT)
        self.losses = -100 * self.returns @ w
        self.objective = plain.cvar(0.8)(self.losses, np.full(ROWS, 1 / ROWS))[0]
        self.limits = [cp.sum(w) == 1, w >= self.floor, w <= 0.6]

    def add(self, *rules):
        self.problem = self.problem.subject_to(*rules)

    def optimum(self):
        model = cp.Problem(cp.Minimize(self.objective), self.limits)
        with np.errstate(invalid="ignore"):
            return model.solve("HIGHS", mip_rel_gap=1e-8, mip_feasibility_tolerance=1e-9) / 100

    def _used(self, amounts, size=0.0):
        """One for each amount that is at least `size` either way. The others are zero."""
        up, down = (cp.Variable(amounts.size, boolean=True) for _ in range(2))
        self.limits += [amounts <= up - size * down, amounts >= size * up - down, up + down <= 1]
        return up + down

    def _size(self, amounts):
        """The sum of the absolute amounts, exactly."""
        rise, fall = (cp.Variable(COUNT, nonneg=True) for _ in range(2))
        up = cp.Variable(COUNT, boolean=True)
        self.limits += [amounts == rise - fall, rise <= up, fall <= 1 - up]
        return cp.sum(rise + fall)

    def _var(self):
        level, beyond = cp.Variable(), cp.Variable(ROWS, boolean=True)
        reach = 300 * np.abs(self.returns).max(axis=1) + 2
        self.limits += [self.losses <= level + cp.multiply(reach, beyond), cp.sum(beyond) <= 3]
        return level

    def max_assets(self):
        self.add(tf.MaxAssets(3))
        self.limits.append(cp.sum(self._used(self.weights)) <= 3)

    def max_in_a_group(self):
        self.add(tf.MaxAssets(1, range(6)), tf.MinPosition(0.15))
        self.limits.append(cp.sum(self._used(self.weights, 0.15)[:6]) <= 1)

    def min_assets(self):
        self.add(tf.MinAssets(8, 0.1))
        long, short = (cp.Variable(COUNT, boolean=True) for _ in range(2))
        self.limits += [self.weights >= 0.1 - (1 - long), self.weights <= -0.1 + (1 - short)]
        self.limits.append(cp.sum(long + short) >= 8)

    def trades(self):
        self.add(tf.MaxTrades(4), tf.MinTrade(0.08))
        self.limits.append(cp.sum(self._used(self.weights - self.held, 0.08)) <= 4)

    def trades_and_assets(self):
        self.add(tf.MaxTrades(5), tf.MaxAssets(7))
        self.limits.append(cp.sum(self._used(self.weights - self.held)) <= 5)
        self.limits.append(cp.sum(self._used(self.weights)) <= 7)

    def tickets(self):
        self.problem = self.problem.minimize(CVAR + tf.TicketCost(4e-4))
        self.objective += 0.04 * cp.sum(self._used(self.weights - self.held))

    def ticket_budget(self):
        fees = np.linspace(1e-4, 3e-4, COUNT)
        self.add(tf.TicketCost(fees) <= 7e-4)
        self.limits.append(1e4 * fees @ self._used(self.weights - self.held) <= 7)

    def concentration(self):
        self.add(tf.Concentration(0.1, 0.6, 0.3, issuers={0: "x", 1: "x", 2: "y", 3: "y"}))
        w = self.weights
        sizes = cp.abs(cp.hstack([w[0] + w[1], w[2] + w[3], w[4:]]))
        large, counted = cp.Variable(8, boolean=True), cp.Variable(8, nonneg=True)
        self.limits += [sizes <= 0.1 + 0.2 * large, counted >= sizes - 0.1 * (1 - large)]
        self.limits.append(cp.sum(counted) <= 0.6)

    def size_floor(self):
        if self.floor:
            self.add(tf.Gross() == 3)
            self.limits.append(self._size(self.weights) == 3)
        else:
            self.add(tf.Gross().relative_to(self.held) >= 1.6)
            self.limits.append(self._size(self.weights - self.held) >= 1.6)

    def least_var(self):
        self.problem = self.problem.minimize(tf.VaR(0.95))
        self.objective = self._var()

    def var_limit(self):
        cap = tf.VaR(0.95).value(returns=self.returns @ self.held)
        self.problem = self.problem.minimize(0.01 - tf.Mean()).subject_to(tf.VaR(0.95) <= cap)
        self.objective = 1 + cp.sum(self.losses) / ROWS
        self.limits.append(self._var() <= 100 * cap)


INTEGER_KINDS = ["max_assets", "max_in_a_group", "min_assets", "trades", "trades_and_assets"]
INTEGER_KINDS += ["tickets", "ticket_budget", "concentration"]
KINDS = [*INTEGER_KINDS, "size_floor", "least_var", "var_limit"]


def book(kind, seed):
    made = Book(seed)
    getattr(made, kind)()
    return made
