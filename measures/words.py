"""Terms in the words of a report, such as "95% CVaR" for `CVaR(0.95)`."""

from __future__ import annotations

import dataclasses
import re
from functools import singledispatch

from ..core.document import View
from ..core.labels import counted
from ..core.periods import period_of
from ..core.units import Unit
from ..core.wording import with_article
from .applied import Applied, ReturnFigure
from .arguments import brief
from .catalog import Entropic, Gini, RangeVaR, Shortfall, Spectral, Ulcer
from .terms import Ratio, Sum, Term, parts

# An abbreviation such as CVaR or CDaR, or a word of a class's name.
_WORD = re.compile(r"[A-Z]?[VD]aR|[A-Z][a-z]*")
_PROPER_NAMES: dict[type, str] = {Gini: "Gini mean difference", Ulcer: "Ulcer index"}
_MOST_PARTS = 4


def name_of(term: Term, view: View) -> str:
    """Words for a report; for a screen, the code that its reader typed."""
    return words_of(term) if view.is_report else str(term)


def subject_of(term: Term) -> str:
    """What a title calls a multiple of a measure: "risk", unless more of it is better."""
    part = parts(term)[0]
    return class_words(getattr(part, "measure", part)) if part.shape == "concave" else "risk"


def with_period(name: str, term: Term, view: View) -> str:
    """As "95% CVaR, a day", where the term is a figure of one period's return."""
    periods = {_period_of_term(part, view) for part in parts(term)} - {None}
    if not view.is_report or isinstance(term, Ratio) or len(periods) != 1 or "" in periods:
        return name
    return f"{name}, {with_article(str(periods.pop()))}"


def outcome_sentence(term: Term, before: float | None, after: float, unit: Unit, view: View) -> str:
    """As "The 95% CVaR, a day, falls from 1.50% to 1.20%." """
    name = words_of(term)
    timed = with_period(name, term, view)
    subject = f"The {name}" if timed == name else f"The {timed},"
    if before is None:
        return f"{subject} is {unit.text(after)}."
    if unit.text(before) == unit.text(after):
        return f"{subject} stays at {unit.text(after)}."
    verb = "falls" if after < before else "rises"
    return f"{subject} {verb} from {unit.text(before)} to {unit.text(after)}."


def _period_of_term(term: Term, view: View) -> str | None:
    """None for a term of the weights alone; "" for a whole path, or where it is not known."""
    properties = getattr(getattr(term, "measure", term), "properties", None)
    if properties is None and not term._is_of_returns:
        return None
    if properties is not None and properties.path_dependent:
        return ""
    pinned = getattr(term, "scenarios", None)
    return view.period if pinned is None else period_of(pinned.index)


@singledispatch
def words_of(term: object) -> str:
    """By default the class's name, after any confidence and before any other plain numbers."""
    name = _PROPER_NAMES.get(type(term)) or class_words(term)
    fields = dataclasses.fields(term) if dataclasses.is_dataclass(term) else ()
    numbers = {
        field.name: value
        for field in fields
        if type(value := getattr(term, field.name)) in (int, float) and value != field.default
    }
    if "confidence" in numbers:
        name = f"{percent(numbers.pop('confidence'))} {name}"
    details = ", ".join(f"{key.replace('_', ' ')} {brief(x, 6)}" for key, x in numbers.items())
    return f"{name} ({details})" if details else name


def class_words(term: object) -> str:
    found = _WORD.findall(type(term).__name__) or [type(term).__name__]
    return " ".join(word if word.endswith("aR") else word.lower() for word in found)


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def setting_words(term: ReturnFigure) -> str:
    """Against which benchmark, and on which scenarios of its own, a figure is taken."""
    text = ""
    if term._is_relative:
        scale = "" if term.benchmark_scale == 1 else f"{brief(term.benchmark_scale, 4)} times "
        text += f" against {scale}{term._reference or 'the benchmark'}"
    if term.scenarios is not None:
        text += f" on {counted(len(term.scenarios), 'other scenario')}"
    return text


@words_of.register
def _applied(term: Applied) -> str:
    model = "" if term.model is None else f" by the {term.model._name}"
    name, setting = words_of(term.measure), setting_words(term)
    if term._is_relative and name == "volatility":
        name = "tracking error"
    return f"{name}{setting}{model}"


@words_of.register
def _range_var(term: RangeVaR) -> str:
    return f"mean VaR from {percent(term.lower)} to {percent(term.upper)}"


@words_of.register
def _entropic(term: Entropic) -> str:
    return f"entropic risk (aversion {term.aversion:g})"


@words_of.register
def _family(term: Spectral | Shortfall) -> str:
    """What tells one of a family from another is in its code, as `Spectral.exponential(10)`."""
    details = re.sub(r"[._()]+(?!\d)|\(", " ", str(term).removeprefix(type(term).__name__)).strip()
    return f"{class_words(term)} risk ({details})"


@words_of.register
def _sum(term: Sum) -> str:
    text = ""
    for multiple, part in term.parts[:_MOST_PARTS]:
        size = "" if abs(multiple) == 1 else f"{abs(multiple):.4g} times "
        text += f" {'less' if multiple < 0 else 'plus'} {size}{words_of(part)}"
    if len(term.parts) > _MOST_PARTS:
        text += f" and {counted(len(term.parts) - _MOST_PARTS, 'more term')}"
    if term.constant or not text:
        text += f" {'less' if term.constant < 0 else 'plus'} {abs(term.constant):g}"
    return re.sub(r"^ less", "negative", text.removeprefix(" plus "))


@words_of.register
def _ratio(term: Ratio) -> str:
    return f"ratio of {words_of(term.numerator)} to {words_of(term.denominator)}"
