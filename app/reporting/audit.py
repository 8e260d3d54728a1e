"""The end of a report: what was asked, on which data, and with what software."""

import datetime
import importlib.metadata
import platform

import pandas as pd

from .. import __version__
from ..optim.evaluation import risk_measures
from ..problems.problem import Problem
from ..core.labels import as_dates, show_label
from ..scenarios.scenario_set import Scenarios, unchecked
from .document import Document, Section, Table

_PACKAGES = ("numpy", "scipy", "pandas", "cvxpy", "highspy", "clarabel", "scs")


def audit_sections(document: Document) -> list[Section]:
    tables: list[Table] = []
    lines: dict[str, str] = {}
    if problem := document.problem:
        tables += [_mandate(problem)] if problem.goal or problem.constraints else []
        lines |= scenario_lines(problem.scenarios)
        for number, term in enumerate(risk_measures(problem), 1):
            if (pinned := getattr(term, "scenarios", None)) is not None:
                lines[f"Fingerprint for measure {number}, {term}"] = pinned.fingerprint
    if (frame := document.inputs) is not None:
        inputs = unchecked(frame.to_numpy(dtype=float), frame.index, frame.columns)
        lines["Fingerprint of the inputs"] = inputs.fingerprint
    lines |= document.audit
    if not any(name.startswith("Fingerprint") for name in lines):
        lines["Fingerprint"] = "not kept by this result; give report() its problem"
    versions = {"tailfolio": __version__, "Python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in _PACKAGES}
    lines["Versions"] = ", ".join(f"{name} {version}" for name, version in versions.items())
    lines["Written"] = f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC"
    tables.append(Table("Audit", pd.Series(lines).to_frame("")))
    return [Section(table.title, tables=[table]) for table in tables]


def scenario_lines(scenarios: Scenarios) -> dict[str, str]:
    lines = {"Scenarios": extent(scenarios), "Source": scenarios.description}
    if round(scenarios.effective_size) != len(scenarios):
        lines["Probabilities"] = f"unequal; effective size {scenarios.effective_size:,.0f}"
    lines["Fingerprint"] = scenarios.fingerprint
    return {name: text for name, text in lines.items() if text}


def extent(scenarios: Scenarios) -> str:
    kind = "P&L" if scenarios.kind == "pnl" else "returns"
    text = f"{len(scenarios):,} scenarios of the {kind} of {len(scenarios.assets):,} assets"
    if as_dates(scenarios.index) is None:
        return text
    return f"{text}, {show_label(scenarios.index.min())} to {show_label(scenarios.index.max())}"


def _mandate(problem: Problem) -> Table:
    rules = [("Objective", problem.goal or "none"), *problem.constraints.items()]
    return Table("Mandate", pd.DataFrame({"": [str(r) for _, r in rules]}, [n for n, _ in rules]))
