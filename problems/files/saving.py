"""`save_problem`: a problem as a TOML file, with side files for its scenarios."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.atomic import write_atomically
from ...core.errors import InputError, naming
from ...core.labels import ByAsset, require_unique, show_label
from ...files.options import PathLike
from ...measures.factors import DiscreteFactors
from ...measures.series import ByRow
from ...scenarios.risk_models.base import RiskModel
from ...scenarios.scenario_set import Scenarios
from ..problem import Problem
from .loading import parse_document
from .models import keys_of
from .side_files import POSITION, pack
from .writing import Named, Writer


def save_problem(problem: Problem, path: PathLike) -> None:
    """Write a TOML file from which `load_problem` gives an equal problem.

    Scenarios go beside it, in files such as `mandate.3fa9c1d27b04e6f8.npz`. They are named by
    their content and written first, so an interrupted save leaves the earlier problem whole. A
    Python function or a class of your own cannot be saved.

    >>> import pathlib, tempfile
    >>> problem = tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tf.save_problem(problem, file := pathlib.Path(folder, "mandate.toml"))
    ...     tf.load_problem(file) == problem
    True
    """
    import tomli_w

    from .building import Builder

    if not isinstance(problem, Problem):
        raise InputError(f"Only a Problem can be saved, not a {type(problem).__name__}.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise InputError(f"{file} is a folder. Give the name of a file, such as mandate.toml.")
    draft = _Draft(file.stem, problem.scenarios)
    with naming("Cannot save the problem"):
        content = tomli_w.dumps(draft.document(problem)).encode()
        document = parse_document(content)
    for name, data in draft.side_files.items():
        write_atomically(file.with_name(name), data)
    with naming("Cannot save the problem, as it could not be loaded again"):
        Builder(document, file.parent).mandate()
    write_atomically(file, content)


class _Draft:
    """Gathers the tables of the file, and the side files that they name."""

    def __init__(self, stem: str, own: Scenarios) -> None:
        self.stem, self.own, self.writer = stem, own, Writer(self._name)
        self.side_files: dict[str, bytes] = {}
        self.named: dict[str, dict[str, object]] = {
            section: {} for section in ("scenarios", "factors", "models", "vectors")
        }

    def document(self, problem: Problem) -> dict[str, Any]:
        from .schema import FORMAT

        require_unique(pd.Index(map(show_label, problem.assets)), "the assets' names as text")
        tables: dict[str, Any] = {"format": FORMAT, "data": self._saved(problem.scenarios)}
        if problem.overlays:
            tables["overlays"] = list(map(show_label, problem.overlays))
        if (goal := problem.goal) is not None:
            with naming("the objective"):
                tables["objective"] = {goal.sense: self.writer.text(goal.term)}
            if goal.budgets is not None:
                tables["objective"]["budgets"] = _inline(dict(goal.budgets))
            for asset, group in goal.groups or ():
                members = tables["objective"].setdefault("groups", {}).setdefault(group, [])
                members.append(show_label(asset))
        implied = Problem(problem.scenarios)
        if problem.cash_cost is not None:
            implied = implied.with_cash(cost=problem.cash_cost)
            with naming("the cost that cash pays"):
                tables["cash"] = {"cost": self.writer.text(problem.cash_cost)}
        rules = problem.constraints
        tables["limits"] = {name: False for name in implied.constraints if name not in rules}
        for name, rule in rules.items():
            with naming(f"the limit {name!r}"):
                tables["limits"][name] = self.writer.text(rule)
        if (holdings := problem.holdings) is not None:
            tables["holdings"] = _inline(holdings[holdings != 0])
        return tables | {section: named for section, named in self.named.items() if named}

    def _name(self, stem: str, item: Named) -> str:
        entry: object
        if isinstance(item, Scenarios):
            section, entry = "scenarios", self._saved(item)
        elif isinstance(item, DiscreteFactors):
            section, entry = "factors", self._saved(item)
        elif isinstance(item, RiskModel):
            section, entry = "models", self._model(item)
        elif stem == "returns":
            section, entry = "vectors", self._saved(_by_row(item))
        else:
            section, entry = "vectors", _inline(item)
        named = self.named[section]
        for name, earlier in named.items():
            if earlier == entry:
                return name
        name = f"{stem}_{len(named) + 1}"
        named[name] = entry
        return name

    def _model(self, model: RiskModel) -> dict[str, object]:
        keys = keys_of(model, self.own)
        for key, value in keys.items():
            if isinstance(value, Scenarios | pd.DataFrame):
                keys[key] = self._saved(value)
        return keys

    def _saved(
        self, item: Scenarios | DiscreteFactors | pd.Series[float] | pd.DataFrame
    ) -> dict[str, str]:
        data = pack(item)
        name = f"{self.stem}.{hashlib.sha256(data).hexdigest()[:16]}.npz"
        self.side_files[name] = data
        return {"saved": name}


def _by_row(returns: ByRow) -> pd.Series[float]:
    if isinstance(returns, pd.Series | Mapping):
        return pd.Series(returns)
    return pd.Series(returns).rename_axis(POSITION)


def _inline(vector: ByAsset) -> dict[str, float] | list[float]:
    if isinstance(vector, pd.Series | Mapping):
        return {show_label(asset): float(value) for asset, value in vector.items()}
    return [float(value) for value in vector]
