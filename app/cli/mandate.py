"""From the mandate's flags to a `Problem`, on top of whatever a problem file says."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from .. import api as tf
from ..core.errors import InputError, advising, naming, positive_number, warn, whole_number
from ..core.labels import require_known
from ..measures.applied import Applied, ReturnFigure
from ..measures.rule import Rule
from ..measures.terms import Compound, Ratio, Term, parts, swapped
from ..optim.evaluation import main_measures, risk_measures
from ..problems.files.expressions import Reader
from ..problems.goals import Goal, parity_goal
from ..problems.problem import Problem, with_terms
from ..problems.refitting import models_of
from .flags import Mandate, given, spelled
from .inputs import by_asset, number, number_or_by_asset, risk_term, side_file_advice, weights_of
from .models import exposure_limits, model_of, on_model
from .source import Source

_OBJECTIVES = ("min-risk", "max-return", "max-ratio", "max-growth", "risk-parity", "group-parity")
#: The flags that hold a number, and the size from which a bare one is surely a percentage.
PERCENT_FROM = {
    **dict.fromkeys(["min_return", "max_risk", "max_tracking_error", "min_cash"], 1.0),
    **dict.fromkeys(
        ["max_weight", "min_weight", "min_position", "max_cash", "max_active_share"], 2.0
    ),
    "min_trade_weight": 2.0,
    "ticket_cost": 0.1,
    **dict.fromkeys(["net", "max_gross", "max_turnover", "max_factor_exposure"], 10.0),
}
_COST_PERCENT_FROM = 0.1
#: The flags that are measured from the holdings.
TRADING = ["cost", "ticket_cost", "max_turnover", "max_trades", "min_trade_weight"]
_BUDGETS = {"net": "budget", "min_cash": "budget", "max_cash": "invested"}


class Builder:
    """Reads the flags once, and applies them to the source's problem or to one of its cases.

    `uses` names the flags that the command itself uses, whatever the mandate does with them, and
    `expressions` are the command's own rules.
    """

    def __init__(
        self,
        source: Source,
        flags: Mandate,
        uses: Iterable[str] = (),
        expressions: Iterable[str] = (),
    ) -> None:
        self.source, self.flags, self.uses = source, flags, set(uses)
        scenarios, assets = source.problem.scenarios, source.problem.assets
        texts = [*(flags.limit or ()), *(flags.measure or ()), *expressions]
        self.uses |= set(re.findall(r"[(=,]\s*(benchmark|expected|model)\b", " ".join(texts)))
        if any("(" in text for text in texts):
            self.uses |= {"holdings", "groups"}
        self.numbers = {
            name: self.number(name, text) for name, text in given(flags, *PERCENT_FROM).items()
        }
        self.vectors = {
            name: weights_of(text, spelled(name), source.problem)
            for name, text in given(flags, "holdings", "benchmark").items()
        }
        if flags.expected is not None:
            self.vectors["expected"] = by_asset(flags.expected, "--expected", assets)
        self.mean = tf.Mean(self.vectors.get("expected"))
        rates = [
            number_or_by_asset(text, spelled(name), assets, _COST_PERCENT_FROM)
            for name, text in given(flags, "cost", "sell_cost").items()
        ]
        self.cost = None if flags.cost is None else tf.TradingCost(*rates)
        self.model = model_of(flags, scenarios)
        names = self.vectors if self.model is None else {**self.vectors, "model": self.model}
        self.reader = Reader(source.universe(flags.groups), names)
        self.measures = [risk_term(text, self.reader) for text in flags.measure or ()]
        self._refuse_idle_flags()

    def number(self, name: str, text: str, flag: str = "") -> float:
        """The value of a flag. Positions and profits in a P&L book can have any size."""
        slip = math.inf if self.source.history.kind == "pnl" else PERCENT_FROM.get(name, math.inf)
        return number(text, flag or spelled(name), slip)

    def problem(self, start: Problem | None = None, *, weigh_cost: bool = True) -> Problem:
        """The flags applied to `start`, which by default is the source's problem."""
        if len(self.measures) > 1:
            raise InputError("Give one --measure here. To cap another, use --limit.")
        problem = self.source.problem if start is None else start
        if "holdings" in self.vectors:
            problem = problem.with_holdings(self.vectors["holdings"])
        goal = self._goal(problem.goal)
        if self.cost is not None and weigh_cost:
            goal = self._with_cost(goal, self.cost)
        if "ticket_cost" in self.numbers:
            goal = self._with_cost(goal, tf.TicketCost(self.numbers["ticket_cost"]))
        limits = self._limits(problem)
        problem = self._budgeted(aimed(problem, goal)).subject_to(limits)
        flagged = {*limits, *(_BUDGETS[name] for name in self.numbers.keys() & _BUDGETS)}
        if self.flags.limits is not None:
            groups, assets = self.reader.universe.members, problem.assets.tolist()
            with advising(side_file_advice("--limits", self.flags.limits)):
                sheet = tf.read_limits(self.flags.limits, groups, assets=assets)
            _refuse_replacing(flagged & sheet.keys(), "--limits")
            problem = problem.subject_to(sheet)
        problem = self.changed(problem, self.flags.limit or (), "--limit", flagged)
        is_model_idle = self.model is not None and self.model not in models_of(problem)
        if is_model_idle and "model" not in self.uses:
            raise InputError(
                "The risk model can do nothing here without --measure volatility, "
                "--max-tracking-error or --max-factor-exposure. Tail measures use the scenarios."
            )
        return problem

    def changed(
        self, problem: Problem, rules: Iterable[str], flag: str, flagged: Iterable[str] = ()
    ) -> Problem:
        """Add or replace a limit for each `name: rule`, and drop one for each `name: false`.

        None may undo an earlier one, or a limit in `flagged`.
        """
        taken, problem = set(flagged), self.modelled(problem)
        for text in rules:
            before = problem.constraints
            named = re.fullmatch(r"""([^:("'{]+):(.*)""", text, re.DOTALL)
            name, rule = map(str.strip, named.groups()) if named else ("", text)
            with naming(flag):
                if name and rule.lower() == "false":
                    problem = problem.without(name)
                else:
                    read = self.reader.rule(rule)
                    problem = self.modelled(problem.subject_to({name: read} if name else read))
            after = problem.constraints
            moved = {each for each in {*before, *after} if before.get(each) != after.get(each)}
            _refuse_replacing(moved & taken, flag)
            taken |= moved
        return problem

    def modelled(self, problem: Problem) -> Problem:
        """The problem with the flags' risk model, if any, under the terms that can take one."""
        if self.model is None:
            return problem
        return with_terms(problem, lambda term: on_model(term, self.model))

    def paid_rate(self) -> tf.TradingCost:
        """What trades pay: `--cost`, or else the one `TradingCost` that a problem file states."""
        if self.cost is not None:
            return self.cost
        problem = self.source.problem
        terms = [] if problem.cash_cost is None else parts(problem.cash_cost)
        if problem.goal is not None:
            terms += parts(problem.goal.term)
        stated = {term for term in terms if isinstance(term, tf.TradingCost)}
        if len(stated) > 1:
            raise InputError("The problem file has several trading costs. Give one with --cost.")
        return stated.pop() if stated else tf.TradingCost(0.0)

    @property
    def risk(self) -> Term:
        """`--measure`, or else the problem file's one measure, or else the default."""
        found = self.measures or main_measures(self.source.problem) or [tf.CVaR(0.95)]
        if len(found) > 1:
            raise InputError("The problem file has several risk measures. Name one with --measure.")
        replaced = self._replaced_measure()
        if replaced is None or self._has_own_objective:
            return on_model(found[0], self.model)
        return on_model(_set_like(found[0], replaced), self.model)

    @property
    def _has_own_objective(self) -> bool:
        return self.flags.objective is not None or self.flags.aversion is not None

    def _replaced_measure(self) -> Term | None:
        """The one measure of a problem file's objective, if `--measure` takes its place."""
        stated = risk_measures(self.source.problem, in_limits=False)
        return stated[0] if self.measures and len(stated) == 1 else None

    def _refuse_idle_flags(self) -> None:
        flags, typed = self.flags, set(given(self.flags))
        if flags.objective is not None:
            require_known(flags.objective, _OBJECTIVES, "--objective")
        for one, other in [("aversion", "objective"), ("net", "min_cash"), ("net", "max_cash")]:
            if {one, other} <= typed:
                raise InputError(f"{spelled(one)} and {spelled(other)} clash. Give one of them.")
        stated = self.source.problem
        if stated.holdings is not None:
            typed.add("holdings")
        seeks_mean = flags.objective in ("max-return", "max-ratio") or flags.aversion is not None
        if flags.objective is None and (goal := stated.goal) is not None:
            seeks_mean |= any(map(_is_forecast, parts(goal.term)))
        needs = {
            **{name: ["holdings"] for name in TRADING},
            "holdings": [] if self.source.is_mandate else TRADING,
            "groups": [] if flags.objective == "group-parity" else ["limits", "limit"],
            "sell_cost": ["cost"],
            "holding_period": ["cost", "ticket_cost"],
            "max_tracking_error": ["benchmark"],
            "max_active_share": ["benchmark"],
            "benchmark": ["max_tracking_error", "max_active_share", "max_factor_exposure"],
            "expected": [] if seeks_mean else ["min_return", "aversion", "objective max-ratio"],
            "measure": ["max_risk"] if flags.objective in ("max-return", "max-growth") else [],
        }
        for name, partners in needs.items():
            if name in given(flags).keys() - self.uses and partners and not typed & set(partners):
                wanted = " or ".join(map(spelled, partners))
                raise InputError(f"{spelled(name)} can do nothing here without {wanted}.")

    def _goal(self, stated: Goal | None) -> Goal:
        objective, aversion = self.flags.objective, self.flags.aversion
        replaced = self._replaced_measure()
        if self._has_own_objective and isinstance(replaced, ReturnFigure):
            warn(
                f"The flags replace the file's whole objective, so the scenarios or the benchmark "
                f"of {replaced} are not used. To keep them, give --measure alone."
            )
        if aversion is not None:
            multiple = positive_number(number(aversion, "--aversion"), "--aversion")
            return Goal("maximize", self.mean - multiple * self.risk)
        if objective is None and stated is not None:
            return self._edited(stated)
        match objective:
            case "max-return":
                return Goal("maximize", self.mean)
            case "max-ratio":
                return Goal("maximize", self.mean / self.risk)
            case "max-growth":
                return Goal("maximize", tf.Growth())
            case "risk-parity":
                return Goal("risk_parity", self.risk)
            case "group-parity":
                if not (groups := self.reader.universe.members):
                    raise InputError(
                        "--objective group-parity needs --groups, or a file's [groups]."
                    )
                return parity_goal(self.risk, self.source.problem.assets, None, groups)
        return Goal("minimize", self.risk)

    def _edited(self, goal: Goal) -> Goal:
        """A problem file's objective keeps its form, with the flags' measure and forecasts."""
        term, old = goal.term, risk_measures(aimed(self.source.problem, goal), in_limits=False)
        if self.measures and len(old) == 1 and not isinstance(old[0], Compound):
            term = swapped(term, lambda part: self.risk if part == old[0] else part)
        elif self.measures and (old or not ("max_risk" in self.numbers or "measure" in self.uses)):
            raise InputError(
                f"`{goal}` has no one measure for --measure to replace. Add --objective."
            )
        if "expected" in self.vectors:
            term = swapped(term, self._with_forecasts)
        return dataclasses.replace(goal, term=term)

    def _with_forecasts(self, part: Term) -> Term:
        return _set_like(self.mean, part) if _is_forecast(part) else part

    def _with_cost(self, goal: Goal, cost: Term) -> Goal:
        """Weigh a cost in the objective, in place of any of its kind that is there."""
        periods, term = self.flags.holding_period, goal.term
        if goal.sense == "risk_parity":
            paid = "cost" in self.uses or self.numbers.keys() & {"min_cash", "max_cash"}
            if isinstance(cost, tf.TicketCost):
                raise InputError("Risk parity cannot weigh --ticket-cost.")
            if periods is not None or not paid:
                raise InputError("Risk parity cannot weigh --cost. Use --max-turnover instead.")
            return goal
        spread = cost if periods is None else cost / whole_number(periods, "--holding-period")
        if any(isinstance(part, type(cost)) for part in parts(term)):
            if periods is not None:
                raise InputError("The problem file spreads its own cost. Drop --holding-period.")
            term = swapped(term, lambda part: cost if isinstance(part, type(cost)) else part)
        elif isinstance(term, Ratio):
            term = (term.numerator - spread) / term.denominator
        else:
            term = term + goal.sign * spread
        return dataclasses.replace(goal, term=term)

    def _budgeted(self, problem: Problem) -> Problem:
        least, most = self.numbers.get("min_cash"), self.numbers.get("max_cash")
        floor = problem.constraints.get("invested")
        if "net" in self.numbers:
            if floor is not None or problem.cash_cost is not None:
                raise InputError("--net clashes with the file's cash. Use --min-cash, --max-cash.")
            return problem.subject_to(budget=tf.Weight() == self.numbers["net"])
        if least is None and most is None:
            return problem
        if least is None:
            least = round(1 - getattr(problem.constraints.get("budget"), "upper", 1), 12)
        if most is None and floor is None:
            raise InputError(
                "--min-cash needs --max-cash, as the least risk is to hold only cash. For no cap, "
                f"write --max-cash 100%; for a fixed share of cash, --net {1 - least:g}."
            )
        if most is None:
            most = round(1 - getattr(floor, "lower", 0), 12)
        cost = problem.cash_cost if self.cost is None else self.cost
        return problem.with_cash(least, None if most >= 1 else most, cost)

    def _limits(self, problem: Problem) -> dict[str, Rule]:
        """Each limit takes its flag's name, except that both sides of a weight are `bounds`."""
        makers: dict[str, Callable[[Any], Rule]] = {
            "min_return": lambda limit: self.mean >= limit,
            "max_risk": lambda limit: self.risk <= limit,
            "max_gross": lambda limit: tf.Gross() <= limit,
            "max_active_share": lambda limit: tf.ActiveShare(self.vectors["benchmark"]) <= limit,
            "max_turnover": lambda limit: tf.Turnover() <= limit,
            "max_tracking_error": lambda x: tf.TrackingError(self.vectors["benchmark"]) <= x,
            "max_assets": tf.MaxAssets,
            "min_position": tf.MinPosition,
            "max_trades": tf.MaxTrades,
            "min_trade_weight": tf.MinTrade,
        }
        limits = self.numbers | given(self.flags, "max_assets", "max_trades")
        rules = {spelled(n)[2:]: make(limits[n]) for n, make in makers.items() if n in limits}
        if (most := limits.get("max_factor_exposure")) is not None:
            rules |= exposure_limits(self.model, most, self.vectors.get("benchmark"))
        sides = {"lower": "min_weight", "upper": "max_weight"}
        moved: Any = {side: limits[name] for side, name in sides.items() if name in limits}
        if moved:
            bounds = problem.constraints.get("bounds", tf.Bounds(None, None))
            if not isinstance(bounds, tf.Bounds) or bounds.benchmark is not None:
                raise InputError(f"The file's bounds are {bounds}. Replace them with --limit.")
            for side in moved:
                if not isinstance(getattr(bounds, side), float | int | None):
                    raise InputError(
                        f"{spelled(sides[side])} would undo the file's bounds by asset, {bounds}. "
                        "To add to them, give a Bounds another name with --limit."
                    )
            rules["bounds"] = dataclasses.replace(bounds, **moved)
        return rules


def _is_forecast(term: Term) -> bool:
    """Whether `--expected` replaces it. The mean of a pinned set, such as a crisis, is not one."""
    return isinstance(term, tf.Mean) and term.scenarios is None


def _set_like(new: Term, old: Term) -> Term:
    """`new` on the scenarios and against the benchmark of `old`, where it has none of its own."""
    if not isinstance(old, ReturnFigure):
        return new
    own = [part for part in parts(new) if isinstance(part, ReturnFigure)]
    if old.scenarios is not None and all(part.scenarios is None for part in own):
        new = new.on(old.scenarios)
    if isinstance(old, Applied):
        new = on_model(new, old.model)
    if old._is_relative and not any(part._is_relative for part in own):
        new = new.relative_to(
            old.benchmark, returns=old.benchmark_returns, scale=old.benchmark_scale
        )
    return new


def _refuse_replacing(names: set[str], flag: str) -> None:
    if names:
        raise InputError(
            f"{flag} would replace the limit {min(names)!r}, which the command already sets. Give "
            "only one, or to keep both, give this one a name of its own."
        )


def aimed(problem: Problem, goal: Goal) -> Problem:
    """The problem with this objective."""
    if goal.sense == "risk_parity":
        budgets, groups = dict(goal.budgets or ()), dict(goal.groups or ())
        return problem.risk_parity(goal.term, budgets or None, groups or None)
    return problem.minimize(goal.term) if goal.sense == "minimize" else problem.maximize(goal.term)
