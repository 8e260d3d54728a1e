"""Turning the checked keys of a problem file into problems."""

from __future__ import annotations

import difflib
import keyword
import os
from collections.abc import Callable, Hashable, Mapping
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from ...core.errors import InputError, advising, naming, warn
from ...core.labels import ByAsset, nearest_hint
from ...files import read_groups, read_values
from ...measures.applied import select_assets
from ...measures.factors import DiscreteFactors
from ...measures.rule import Rule
from ...scenarios.joint import set_apart
from ...scenarios.models import View
from ...scenarios.references import require_columns
from ...scenarios.risk_models import black_litterman, fit_factors, shrunk_covariance
from ...scenarios.risk_models.base import RiskModel
from ...scenarios.sample import sample_market
from ...scenarios.scenario_set import Scenarios, ScenariosLike, as_scenarios
from ..problem import Problem
from . import schema, validation
from .data import as_keys, as_keys_beside, read_data
from .expressions import Reader
from .limits import read_limits
from .mandate import Mandate, Outline, repeated
from .models import FILES, model_of_tables, read_model
from .side_files import POSITION, unpack
from .universe import Universe

Read = TypeVar("Read")


class Builder:
    """Reads the files that a document names, from `folder`. Every error names its key."""

    def __init__(
        self, document: dict[str, Any], folder: Path, replacement: ScenariosLike | None = None
    ) -> None:
        self.file, self.folder = validation.validate(document), folder
        self.replacement = None if replacement is None else as_scenarios(replacement)

    def mandate(self) -> Mandate:
        """The base problem and each case."""
        history = scenarios = self._history if self.replacement is None else self.replacement
        if self.replacement is None:
            with _at("data"):
                scenarios = _window(history, self.file.data)
        with _at("groups"):
            universe = self._universe(self.file.groups, scenarios)
        names = self._names(universe, scenarios)
        reader = Reader(universe, names)
        problem = self._change(Problem(scenarios), self.file, reader)
        cases = {}
        for name, case in self.file.cases.items():
            with _at("cases", name):
                if name == "base":
                    raise InputError("That is the name of the unchanged problem. Choose another.")
                cases[name] = self._variant(problem, case, reader)
        present = {name: group for name, group in universe.members.items() if group}
        walk, plan = self._walk(names, history), self._plan(problem, reader)
        return Mandate(problem, history, cases, present, walk, plan)

    def _variant(self, base: Problem, changes: schema.Changes, reader: Reader) -> Problem:
        with _at("data"):
            start = base if changes.data is None else base.on(self._set(changes.data))
        return self._change(start, changes, reader)

    def _plan(self, base: Problem, reader: Reader) -> Outline:
        stated = self.file.plan
        with _at("plan", "final"):
            final = None if stated.final is None else self._vector(stated.final, reader.universe)
        if isinstance(stated.periods, int):
            with _at("plan", "periods"):
                return Outline(repeated(base, stated.periods), final, stated.discount)
        periods: dict[Hashable, Problem] = {}
        for label, changes in stated.periods.items():
            with _at("plan", "periods", label):
                if changes.holdings is not None:
                    raise InputError("A period has no holdings of its own. Put them at the top.")
                periods[label] = self._variant(base, changes, reader)
        return Outline(periods, final, stated.discount)

    def _walk(self, names: Mapping[str, object], history: Scenarios) -> dict[str, object]:
        """The keywords in `[walk]`, with what each name stands for."""
        sets = {name: each.returns for name, each in names.items() if isinstance(each, Scenarios)}
        series = {str(name): column for name, column in history.references.items()} | sets
        vectors = {name: names[name] for name in self.file.vectors}
        options = self.file.walk.given(schema.Walk.model_fields)
        for key, value in options.items():
            known = vectors if key in ("impact", "borrow") else series
            if isinstance(value, str):
                with _at("walk", key):
                    if value not in known:
                        kinds = "vector" if known is vectors else "reference or scenario set"
                        raise InputError(
                            f"No {kinds} is named {value!r}. {nearest_hint(value, known)}"
                        )
                options[key] = known[value]
        return options

    def _universe(self, groups: schema.GroupTable, scenarios: Scenarios) -> Universe:
        listed = groups if isinstance(groups, dict) else self._read(read_groups, groups)
        return Universe.of(listed, scenarios.assets.tolist())

    @cached_property
    def _history(self) -> Scenarios:
        """All the rows of `[data]`, from which sets without a source of their own are cut."""
        if self.file.data.sources:
            with _at("data"):
                return self._source(self.file.data)
        if self.replacement is None:
            raise InputError('There is no data. Under [data], write file = "..." or sample = true.')
        return self.replacement

    def _source(self, data: schema.Data) -> Scenarios:
        if data.file:
            with advising(as_keys):
                return read_data(*data.reading(self.folder)).scenarios
        if data.saved:
            scenarios = unpack(self._path(data.saved), Scenarios)
        else:
            scenarios = sample_market() if data.sample else self._history
        names = [name for name in data.references if name not in scenarios._references]
        require_columns(names, scenarios.assets)
        scenarios = set_apart(scenarios, names)
        if data.assets is None:
            return scenarios
        universe = Universe.of(None, scenarios.assets.tolist())
        kept = list(dict.fromkeys(map(universe.asset, data.assets)))
        if not kept:
            raise InputError("assets is empty. Name at least one, or leave it out.")
        return select_assets(scenarios, pd.Index(kept), "the data")

    def _set(self, data: schema.Data) -> Scenarios:
        return _window(self._source(data), data)

    def _names(self, universe: Universe, own: Scenarios) -> dict[str, object]:
        names: dict[str, object] = {}
        builders: dict[str, Callable[[Any], object]] = {
            "vectors": lambda entry: self._vector(entry, universe),
            "scenarios": self._set,
            "factors": lambda entry: unpack(self._path(entry.saved), DiscreteFactors),
            "models": lambda entry: self._model(entry, own),
            "simulations": lambda entry: self._simulation(entry, names, universe),
            "forecasts": lambda entry: self._forecast(entry, names, universe),
        }
        for section, build in builders.items():
            for name, entry in getattr(self.file, section).items():
                with _at(section, name):
                    if not name.isidentifier() or keyword.iskeyword(name):
                        raise InputError("An expression cannot use this name. Try a_name_like_so.")
                    if name in names:
                        raise InputError("The name is used twice. Rename one.")
                    names[name] = build(entry)
        return names

    def _model(self, entry: schema.Model, own: Scenarios) -> RiskModel:
        files = entry.given(FILES)
        if isinstance(entry.covariance, schema.Saved):
            return model_of_tables({key: self._table(saved) for key, saved in files.items()})
        if files:
            paths = {key: self._path(name) for key, name in files.items()}
            with advising(as_keys):
                return read_model(paths, entry.periods, entry.unit, entry.decimal)
        history: ScenariosLike = own if entry.data is None else self._set(entry.data)
        if entry.history is not None:
            history = self._table(entry.history)
        match entry.factors:
            case None:
                return shrunk_covariance(history, str(entry.shrinkage))
            case schema.Saved():
                return fit_factors(history, self._table(entry.factors))
            case schema.Data():
                return fit_factors(history, self._set(entry.factors))
            case count:
                return fit_factors(history, count)

    def _table(self, entry: schema.Saved) -> pd.DataFrame:
        return unpack(self._path(entry.saved), pd.DataFrame)

    def _simulation(
        self, entry: schema.Simulation, names: Mapping[str, object], universe: Universe
    ) -> Scenarios:
        mean = None if entry.mean is None else self._vector(entry.mean, universe)
        law = entry.given(["degrees_of_freedom"])
        return _named_model(entry.model, names).simulate(entry.size, entry.seed, mean=mean, **law)

    def _forecast(
        self, entry: schema.Forecast, names: Mapping[str, object], universe: Universe
    ) -> pd.Series[float]:
        """The means of the problem's own assets, as the model may cover more."""
        views, confidences = {}, {}
        for name, view in entry.views.items():
            views[name] = View.mean(self._vector(view.weights, universe)) == view.mean
            if view.confidence is not None:
                confidences[name] = view.confidence
        model, market = _named_model(entry.model, names), self._vector(entry.market, universe)
        settings = entry.given(["aversion", "tau"])
        means = black_litterman(model, market, views, confidence=confidences, **settings).mean
        return means[means.index.isin(list((universe.assets or {}).values()))]

    def _vector(self, vector: schema.Vector, universe: Universe) -> ByAsset:
        if isinstance(vector, list):
            return vector
        if isinstance(vector, schema.Saved):
            series = unpack(self._path(vector.saved), pd.Series)
            return series.to_numpy() if series.index.name == POSITION else series
        values = vector if isinstance(vector, dict) else self._read(read_values, vector)
        return {universe.label(name): value for name, value in values.items()}

    def _change(self, problem: Problem, changes: schema.Changes, reader: Reader) -> Problem:
        universe = reader.universe
        if changes.holdings is not None:
            with _at("holdings"):
                problem = problem.with_holdings(self._vector(changes.holdings, universe))
        if changes.overlays is not None:
            with _at("overlays"):
                named = (asset for name in changes.overlays for asset in universe.expand(name))
                problem = problem.with_overlays(dict.fromkeys(named))
        if changes.objective is not None:
            problem = self._aim(problem, changes.objective, reader)
        if (cash := changes.cash) is not None:
            with _at("cash"):
                cost = None if cash.cost is None else reader.term(cash.cost)
                problem = problem.with_cash(cash.lower, cash.upper, cost)
        if changes.limits_file is not None:
            with _at("limits_file"):
                scope = {"groups": universe.members, "assets": problem.assets.tolist()}
                problem = problem.subject_to(self._read(read_limits, changes.limits_file, **scope))
        inherited = {n: rule for n, rule in problem.constraints.items() if n not in changes.limits}
        known = set(problem.constraints)
        for name, text in changes.limits.items():
            with _at("limits", name):
                if text is False:
                    problem = problem.without(name)
                    continue
                rule = _limit(name, text, reader)
                if name not in known:
                    _doubt_name(name, rule, inherited)
                problem = problem.subject_to({name: rule})
        return problem

    def _aim(self, problem: Problem, objective: schema.Objective, reader: Reader) -> Problem:
        ((sense, text),) = objective.given(("minimize", "maximize", "risk_parity")).items()
        with _at("objective", sense):
            term = reader.term(text)
            if sense != "risk_parity":
                return problem.minimize(term) if sense == "minimize" else problem.maximize(term)
            budgets, groups = None, None
            if objective.budgets is not None:
                budgets = self._vector(objective.budgets, reader.universe)
            if objective.groups is True:
                groups = reader.universe.members
            elif objective.groups is not False:
                groups = self._universe(objective.groups, problem.scenarios).members
            return problem.risk_parity(term, budgets, groups)

    def _read(
        self,
        reader: Callable[..., Read],
        entry: schema.GroupsFile | schema.LimitsFile,
        **more: object,
    ) -> Read:
        with advising(as_keys_beside(entry.file)):
            return reader(self._path(entry.file), **entry.model_dump(exclude={"file"}), **more)

    def _path(self, name: str) -> Path:
        return self.folder / os.path.expanduser(name)


def _named_model(name: str, names: Mapping[str, object]) -> RiskModel:
    models = {key: item for key, item in names.items() if isinstance(item, RiskModel)}
    if name not in models:
        hint = nearest_hint(name, models)
        raise InputError(f"There is no [models.{name}]. {hint}", kind="unknown_name")
    return models[name]


def _limit(name: str, text: str, reader: Reader) -> Rule:
    try:
        return reader.rule(text)
    except InputError:
        if name not in schema.ProblemFile.model_fields or "(" in text:
            raise
        raise InputError("It belongs at the top of the file, before the first [table].") from None


def _doubt_name(name: str, rule: Rule, inherited: Mapping[str, Rule]) -> None:
    """A misspelt name adds a limit beside the one that it was to replace, so loosens nothing."""
    subject = getattr(rule, "term", type(rule))
    for other, earlier in inherited.items():
        same = getattr(earlier, "term", type(earlier)) == subject
        if same and difflib.get_close_matches(name.casefold(), [other.casefold()], cutoff=0.8):
            warn(f"The limit {name!r} is added beside {other!r}. To replace that, use its name.")


def _window(scenarios: Scenarios, data: schema.Data) -> Scenarios:
    if data.window:
        scenarios = scenarios.window(**data.window)
    return scenarios.compound() if data.compound else scenarios


def _at(*keys: str) -> AbstractContextManager[None]:
    return naming(validation.dotted(*keys))
