"""The keys of a problem file. Imported on use, for pydantic."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Self

import pydantic
from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from ...core.labels import list_labels, nearest_hint
from .data import located
from .models import FILES, require_one_model

FORMAT = 1

_OTHER_WORDS = {"constraints": "limits", "bounds": "limits", "path": "file", "prices": "file"}


def _scalar(value: object) -> object:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"Expected a name, a number or a date, not {value!r:.60}.")
    return value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _currencies(value: object) -> object:
    codes = value.values() if isinstance(value, dict) else [value]
    if not all(isinstance(code, str) for code in codes):
        raise ValueError(
            f'Expected a file, one currency, or a table such as {{ A = "USD" }}; not {value!r:.60}.'
        )
    return value


def _limit(value: object) -> object:
    if value is not False and not isinstance(value, str):
        raise ValueError(
            f'Expected a constraint in quotes, such as "CVaR(0.95) <= 0.02", or false to drop the '
            f"limit; not {value!r:.60}."
        )
    return value


def _form(value: object) -> str:
    """Which form a vector or the groups take. No asset's value is text, so a key cannot clash."""
    if isinstance(value, list):
        return "<list>"
    if not isinstance(value, dict):
        return "<file>"
    if not any(isinstance(value.get(key), str) for key in ("file", "saved")):
        return "<table>"
    return "<saved>" if "saved" in value else "<file>"


def _form_of_groups(value: object) -> str:
    return "<file>" if _form(value) in ("<file>", "<saved>") else "<table>"


Scalar = Annotated[Any, BeforeValidator(_scalar)]
Names = Annotated[list[str], BeforeValidator(_listed)]


class Section(pydantic.BaseModel):
    """A table whose keys are fixed."""

    model_config = pydantic.ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: object) -> object:
        if isinstance(table, str) and "file" in cls.model_fields:
            return {"file": table}
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                meant = _OTHER_WORDS.get(key)
                hint = nearest_hint(meant if meant in cls.model_fields else key, cls.model_fields)
                if key in ProblemFile.model_fields and cls is not Changes:
                    hint = "It belongs at the top of the file, before the first [table]."
                raise ValueError(f"Unknown key {key!r}. {hint}")
        return table

    def given(self, keys: Iterable[str]) -> dict[str, Any]:
        """Those of the keys that the file sets, with their values."""
        return {key: getattr(self, key) for key in keys if key in self.model_fields_set}


class Saved(Section):
    """A side file that `save_problem` wrote."""

    saved: str


class GroupsFile(Section):
    """The arguments of `read_groups`."""

    file: str
    column: str | None = None
    sheet: Scalar = None
    encoding: str | None = None


class VectorFile(GroupsFile):
    """The arguments of `read_values`."""

    decimal: str | None = None
    table: int | None = None


class Reading(Section):
    """The options that go only with a file."""

    kind: str = "auto"
    unit: str = "auto"
    missing: str = "error"
    dayfirst: bool | None = None
    decimal: str | None = None
    sheet: Scalar = None
    encoding: str | None = None
    table: int | None = None
    column: str | None = None
    probability: str | None = None
    exclude: list[Scalar] | None = None
    sparse: bool = False
    scenario_count: int | None = None
    lazy: bool = False
    currencies: Annotated[Any, BeforeValidator(_currencies)] = None
    rates: str | None = None
    base: str | None = None
    rates_per: str | None = None


class Data(Reading):
    """A scenario set: where it comes from, and which of its rows and columns to keep."""

    file: Names = []
    sample: bool = False
    saved: str | None = None
    assets: list[Scalar] | None = None
    references: Names = []
    start: Scalar = None
    end: Scalar = None
    last: int | None = None
    compound: bool = False

    def reading(self, folder: Path) -> tuple[list[Path], dict[str, Any]]:
        """The arguments of `read_data`, for a problem file in `folder`."""
        paths = [folder / os.path.expanduser(name) for name in self.file]
        return paths, located(self.given([*Reading.model_fields, "assets", "references"]), folder)

    @property
    def window(self) -> dict[str, Any]:
        """The arguments of `Scenarios.window` that are given."""
        return self.given(("start", "end", "last"))

    @property
    def sources(self) -> int:
        """How many of `file`, `sample` and `saved` are given."""
        return sum(map(bool, (self.file, self.sample, self.saved)))

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.sources > 1:
            raise ValueError("Give only one of file, sample and saved.")
        if not self.file and (options := self.given(Reading.model_fields)):
            raise ValueError(f"{list_labels(options)} can only go with file.")
        return self


Vector = Annotated[
    Annotated[dict[str, float], Tag("<table>")]
    | Annotated[list[float], Tag("<list>")]
    | Annotated[VectorFile, Tag("<file>")]
    | Annotated[Saved, Tag("<saved>")],
    Discriminator(_form),
]
GroupTable = Annotated[
    Annotated[dict[str, list[Scalar]], Tag("<table>")] | Annotated[GroupsFile, Tag("<file>")],
    Discriminator(_form_of_groups),
]
ParityGroups = Annotated[
    Annotated[bool, Tag("<switch>")] | Annotated[GroupTable, Tag("<table>")],
    Discriminator(lambda value: "<switch>" if isinstance(value, bool) else "<table>"),
]


class Objective(Section):
    """One of the three aims."""

    minimize: str | None = None
    maximize: str | None = None
    risk_parity: str | None = None
    budgets: Vector | None = None
    #: Parity's own groups, or true for those of the whole file.
    groups: ParityGroups = False

    @model_validator(mode="after")
    def _check_aim(self) -> Self:
        if len(self.model_fields_set - {"budgets", "groups"}) != 1:
            raise ValueError("Give exactly one of minimize, maximize and risk_parity.")
        if self.budgets is not None and self.risk_parity is None:
            raise ValueError("budgets can only go with risk_parity.")
        if self.groups is not False and self.risk_parity is None:
            raise ValueError("groups can only go here with risk_parity. Move it to the top.")
        return self


class Cash(Section):
    """The arguments of `Problem.with_cash`."""

    lower: float = 0.0
    upper: float | None = None
    cost: str | None = None


class LimitsFile(Section):
    """The arguments of `read_limits`."""

    file: str
    decimal: str | None = None
    sheet: Scalar = None
    encoding: str | None = None


def _form_of_table(value: object) -> str:
    if isinstance(value, int):
        return "<count>"
    return "<saved>" if isinstance(value, dict) and "saved" in value else "<file>"


ModelFile = Annotated[
    Annotated[str, Tag("<file>")] | Annotated[Saved, Tag("<saved>")],
    Discriminator(lambda value: "<saved>" if isinstance(value, dict) else "<file>"),
]
Factors = Annotated[
    Annotated[int, Tag("<count>")]
    | Annotated[Data, Tag("<file>")]
    | Annotated[Saved, Tag("<saved>")],
    Discriminator(_form_of_table),
]


class Model(Section):
    """A risk model: estimated from `data`, by default the problem's, or else read from files."""

    factors: Factors | None = None
    shrinkage: str | None = None
    data: Data | None = None
    #: A saved history that has gaps, in place of `data`.
    history: Saved | None = None
    covariance: ModelFile | None = None
    loadings: ModelFile | None = None
    specific_risk: ModelFile | None = None
    specific_variance: ModelFile | None = None
    periods: float = 1.0
    unit: str | None = None
    decimal: str | None = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        require_one_model(self.model_fields_set)
        if self.covariance is not None and (self.data or self.history):
            raise ValueError("data is for a model that is estimated, by factors or shrinkage.")
        saved = [isinstance(entry, Saved) for entry in self.given(FILES).values()]
        if any(saved) and (not all(saved) or self.given(("specific_risk", "periods", "unit"))):
            raise ValueError("Saved tables go only with each other. Give all three as files.")
        return self


class Simulation(Section):
    """The arguments of a model's `simulate`."""

    model: str
    size: int = 10_000
    seed: int = 0
    mean: Vector | None = None
    degrees_of_freedom: float | None = None


class Opinion(Section):
    """A view for Black-Litterman: that the portfolio with these `weights` has this `mean`."""

    weights: dict[str, float]
    mean: float
    confidence: float | None = None


class Forecast(Section):
    """The arguments of `black_litterman`."""

    model: str
    market: Vector
    views: dict[str, Opinion] = {}
    aversion: float | None = None
    tau: float | None = None


class Changes(Section):
    """What the base problem sets, and what a case may change."""

    data: Data | None = None
    holdings: Vector | None = None
    overlays: Annotated[list[Scalar], BeforeValidator(_listed)] | None = None
    objective: Objective | None = None
    cash: Cash | None = None
    limits_file: LimitsFile | None = None
    limits: dict[str, Annotated[Any, BeforeValidator(_limit)]] = {}


class Walk(Section):
    """Arguments of `walk_forward`. Text names a vector, a scenario set or a reference."""

    lag: int = 0
    impact: Scalar = 0
    borrow: Scalar = 0
    cash_rate: Scalar = 0
    benchmark: str | None = None


def _form_of_periods(value: object) -> str:
    return "<table>" if isinstance(value, dict) else "<count>"


class Plan(Section):
    """Arguments of `plan`. `periods` is a count, or by label, what each changes in the base."""

    periods: Annotated[
        Annotated[int, Tag("<count>")] | Annotated[dict[str, Changes], Tag("<table>")],
        Discriminator(_form_of_periods),
    ] = {}
    final: Vector | None = None
    discount: float = 1.0


class ProblemFile(Changes):
    """The whole file."""

    format: int
    data: Data = Data()
    groups: GroupTable = {}
    vectors: dict[str, Vector] = {}
    scenarios: dict[str, Data] = {}
    factors: dict[str, Saved] = {}
    models: dict[str, Model] = {}
    simulations: dict[str, Simulation] = {}
    forecasts: dict[str, Forecast] = {}
    cases: dict[str, Changes] = {}
    walk: Walk = Walk()
    plan: Plan = Plan()
