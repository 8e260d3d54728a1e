"""`Plan`: the checked weights of several periods."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.charts import Axis, Stack
from ...core.display import Described
from ...core.document import Audit, Depth, Figure, Heading, Note, Part, Table, Title, View
from ...core.grouping import describe_groups, with_group_column
from ...core.labels import counted, show_label
from ...core.periods import period_of
from ...core.units import Unit
from ...core.wording import distinct
from ...measures.rule import Rule
from ...measures.terms import Term
from ...optim.allocation import audit_of_solve
from ...optim.constraint_table import constraint_table
from ...optim.limit_parts import describe_limits, standing
from ...optim.outcomes import Attempt
from ...optim.plans.job import Stage
from ...optim.portfolio_parts import main_moves
from ...problems.problem import Problem
from ...problems.terms.trading import Turnover
from ...problems.units import objective_unit, weight_unit
from ...problems.words import goal_words
from ...scenarios.scenario_set import extent


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Described):
    """Weights for each period, checked on all of its scenarios.

    Attributes:
        objective: The discounted sum of the periods' objectives, with their penalties.
        gap: How far that can be from the best, as a share of it.
        certificate: Where the gap comes from, as in an `Allocation`.
        route: The method and the solver.
        attempts: Every run of a route, as (route, outcome, seconds).
        discount: What each period counts for beside the one before it.
    """

    objective: float
    gap: float
    certificate: str
    route: str
    attempts: tuple[Attempt, ...]
    discount: float
    _stages: Mapping[Hashable, Stage]

    @property
    def weights(self) -> pd.DataFrame:
        """A row for each period: what is held through it, after its trade."""
        weights = [stage.evaluation._weights for stage in self._stages.values()]
        return pd.DataFrame(np.array(weights), self._periods, self._first.assets)

    @property
    def trades(self) -> pd.DataFrame:
        """A row for each period: its weights less those before it."""
        before = [stage.evaluation.problem._holdings for stage in self._stages.values()]
        return self.weights - np.array(before)

    @property
    def terms(self) -> pd.DataFrame:
        """Each period's objective by term, before the discount."""
        terms = [stage.evaluation.terms for stage in self._stages.values()]
        return pd.DataFrame(terms).set_axis(self._periods).fillna(0.0)

    @property
    def constraints(self) -> pd.DataFrame:
        """`value`, `limit`, `slack`, `binding` and `shadow_price`, by period and constraint.

        The shadow price is the change in the whole plan's objective per unit rise of the limit
        in that period alone.
        """
        tables = {label: constraint_table(stage.limits) for label, stage in self._stages.items()}
        return pd.concat(tables, names=["period"])

    def evaluate(self, term: Term) -> pd.Series[float]:
        """Any term in each period, on that period's scenarios and from the weights before it."""
        values = [stage.evaluation.evaluate(term) for stage in self._stages.values()]
        return pd.Series(values, self._periods, name=str(term))

    @property
    def _periods(self) -> pd.Index:
        return pd.Index(list(self._stages), name="period", tupleize_cols=False)

    @property
    def _first(self) -> Problem:
        return next(iter(self._stages.values())).evaluation.problem

    @property
    def _period(self) -> str:
        return period_of(self._first.scenarios.index)

    def _describe(self, view: View) -> Iterator[Part]:
        first, turnover = self._first, self.evaluate(Turnover())
        span = f"{counted(len(self._stages), 'period')} of {counted(len(first.assets), 'asset')}"
        yield Title("Plan", span)
        yield Figure("Objective", self.objective, objective_unit(first))
        yield Figure("Turnover", turnover.sum(), weight_unit(first))
        if view.is_report:
            yield f"All periods are solved as one. The first aims for {goal_words(first.goal)}."
            trades, unit = self.trades.round(9), weight_unit(first)
            for when, moves in [("First", trades.iloc[0]), ("In all", trades.sum())]:
                yield main_moves(moves, unit, when) if moves.any() else f"{when}: no trade."
        yield from self._describe_path(view)
        terms = [stage.evaluation._terms(view) for stage in self._stages.values()]
        by_period = (
            pd.DataFrame(terms).set_axis(self._periods).fillna(0.0).assign(turnover=turnover)
        )
        note = "" if self.discount == 1 else f"Before the discount of {self.discount:g} a period."
        yield Heading("Objective")
        units: dict[Hashable, Unit] = {"turnover": weight_unit(first)}
        yield Table("Objective by period", by_period, units, note, objective_unit(first))
        if not view.is_glance:
            yield from self._describe_limits(view)
        yield Note("Weights do not drift between the periods. Plan again as prices move.")
        if view.is_report:
            yield from self._mandates()
        yield from audit_of_solve(
            self.objective, self.gap, self.certificate, self.route, self.attempts
        )

    def _describe_path(self, view: View) -> Iterator[Part]:
        """The weights and the trades, with a row for each asset that is ever held."""
        first, unit, weights = self._first, weight_unit(self._first), self.weights
        labels = [f"period {x}" if isinstance(x, int) else show_label(x) for x in self._stages]
        path = pd.DataFrame(
            np.vstack([np.asarray(first.holdings), weights]),
            [*distinct(["start"], labels), *labels],
            first.assets,
        )
        held = path.loc[:, path.any()].T.rename_axis("asset")
        table = Table("Weights", held, unit=unit, summed=list(held))
        yield from describe_groups(table, view, {path.index[0]: "Start", labels[-1]: "End"})
        yield Heading("Weights")
        yield Stack(
            "Weights after each period's trade",
            path.reset_index(drop=True),
            Axis("Trades made"),
            unit,
        )
        yield with_group_column(table, view)
        trades = held.diff(axis=1).iloc[:, 1:]
        yield Table("Trades", trades, unit=unit, depth=Depth.TERMINAL, summed=labels)

    def _describe_limits(self, view: View) -> Iterator[Part]:
        """One table for all the periods, in which each rule is named with its own."""
        rules: dict[str, Rule] = {}
        standings = []
        for label, (evaluation, limits) in self._stages.items():
            where = f" in period {show_label(label)}"
            rules |= {name + where: rule for name, rule in evaluation.problem.constraints.items()}
            for limit in limits:
                renamed = limit._replace(rule=limit.rule + where, label=limit.label + where)
                standings.append(standing(renamed)._replace(when=where))
        if standings:
            yield from describe_limits(standings, self._first._with(_rules=rules), view)

    def _mandates(self) -> Iterator[Part]:
        for label, stage in self._stages.items():
            problem = stage.evaluation.problem
            rules = (f"{name}: {rule}" for name, rule in problem.constraints.items())
            mandate = "; ".join([str(problem.goal), *rules])
            yield Audit(f"Period {show_label(label)}", f"{mandate}. On {extent(problem.scenarios)}")
        prints = (stage.evaluation.problem.scenarios.fingerprint for stage in self._stages.values())
        yield Audit("Fingerprint", ", ".join(dict.fromkeys(prints)))
