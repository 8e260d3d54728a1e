"""The end of a report: what was asked, on which data, and with what software."""

import datetime
import importlib.metadata
import platform
from collections.abc import Iterator

import pandas as pd

from .._version import __version__
from ..core.document import Audit, Document, Note, Section, Table, View
from ..optim.evaluation import risk_measures
from ..problems.problem import Problem
from ..problems.units import in_returns
from ..problems.words import goal_words, rule_name, rule_words
from ..scenarios.scenario_set import audit_of, unchecked

_PACKAGES = ("numpy", "scipy", "pandas", "cvxpy", "highspy", "clarabel", "scs")


def basis_note(view: View, problem: Problem | None) -> Note:
    """The period and the units of the figures."""
    span = view.a_period if view.period else "one period of the data"
    text = f"Returns, losses and risk are for {span}, unless they say otherwise."
    if problem is None:
        return Note(text)
    if in_returns(problem):
        return Note(f"{text} Percentages are of the book's value; 1 bp is 0.01%.")
    return Note(f"{text} They are in the money of the scenarios; positions are in units held.")


def audit_sections(document: Document, problem: Problem | None) -> Iterator[Section]:
    code = []
    if problem is not None and (problem.goal or problem.constraints):
        rules = problem.constraints
        words = [(rule_name(name, rule), rule_words(rule, problem)) for name, rule in rules.items()]
        yield _section("Mandate", [("Objective", goal_words(problem.goal)), *words])
        code = [("Objective as code", str(problem.goal or "none"))]
        code += [
            (f"Rule {name}" if name != str(rule) else "Rule", str(rule))
            for name, rule in rules.items()
        ]
    lines = [
        *code,
        *((name, text) for name, text, _ in [*_data(document, problem), *document.audit]),
    ]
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
    return Section(title, tables=[Table(title, frame, is_outline=True)])
