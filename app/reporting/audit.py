"""The end of a report: what was asked, on which data, and with what software."""

import datetime
import importlib.metadata
import platform
from collections.abc import Iterator

import pandas as pd

from .._version import __version__
from ..core.document import Audit, Document, Section, Table
from ..optim.evaluation import risk_measures
from ..problems.problem import Problem
from ..scenarios.scenario_set import audit_of, unchecked

_PACKAGES = ("numpy", "scipy", "pandas", "cvxpy", "highspy", "clarabel", "scs")


def audit_sections(document: Document, problem: Problem | None) -> Iterator[Section]:
    if problem is not None and (problem.goal or problem.constraints):
        rules = [(name, str(rule)) for name, rule in problem.constraints.items()]
        yield _section("Mandate", [("Objective", str(problem.goal or "none")), *rules])
    lines = [(name, text) for name, text, _ in [*_data(document, problem), *document.audit]]
    if problem is None and document.inputs is None and "Fingerprint" not in dict(lines):
        lines.append(("Fingerprint", "not kept by this result; give report() its problem"))
    versions = {"tailfolio": __version__, "Python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in _PACKAGES}
    lines.append(("Versions", ", ".join(f"{name} {number}" for name, number in versions.items())))
    lines.append(("Written", f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC"))
    yield _section("Audit", lines)


def _data(document: Document, problem: Problem | None) -> Iterator[Audit]:
    if problem is not None:
        yield from audit_of(problem.scenarios)
        for number, term in enumerate(risk_measures(problem), 1):
            if (pinned := getattr(term, "scenarios", None)) is not None:
                yield Audit(f"Fingerprint for measure {number}, {term}", pinned.fingerprint)
    if (frame := document.inputs) is not None:
        inputs = unchecked(frame.to_numpy(dtype=float), frame.index, frame.columns)
        yield Audit("Fingerprint of the inputs", inputs.fingerprint)


def _section(title: str, lines: list[tuple[str, str]]) -> Section:
    frame = pd.DataFrame({"": [text for _, text in lines]}, [name for name, _ in lines])
    return Section(title, tables=[Table(title, frame)])
