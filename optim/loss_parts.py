"""What a report says of the loss that a problem's main measure is taken of."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.charts import Axis, Curve, Curves, timeline
from ..core.document import Heading, Part, Table, View
from ..core.units import RETURN, Unit
from ..core.wording import capitalised
from ..measures.applied import Applied
from ..measures.base import RiskMeasure
from ..measures.catalog import Volatility
from ..measures.overview import USUAL_CONFIDENCE, loss_histogram, usual_figures
from ..measures.risk_block import RiskBlock
from ..measures.terms import Term, parts
from ..measures.words import setting_words, with_period
from ..problems.problem import Problem, context_of
from ..problems.units import return_unit, term_unit

# The tail's chart starts at this probability, and has so many points.
_TAIL_FROM, _TAIL_POINTS = 0.25, 150


def describe_losses(
    problem: Problem,
    measures: Sequence[Term],
    values: pd.DataFrame,
    books: Mapping[str, Array],
    view: View,
) -> Iterator[Part]:
    """Charts and usual figures of each book's loss. The last book is the subject.

    `values` has a row for each of the `measures`, and a column for each book.
    """
    units = [term_unit(measure, problem) for measure in measures]
    term, unit = _on_scenarios(measures[0]), return_unit(problem)
    block = term.block(context_of(problem))
    assert isinstance(block, RiskBlock)
    scenarios, setting = block.scenarios, setting_words(term)
    yield Heading("Risk")
    if len(scenarios) > 1:
        levels = (getattr(getattr(t, "measure", t), "confidence", 0) for t in measures)
        confidence = next((level for level in levels if level >= 0.5), USUAL_CONFIDENCE)
        losses = {capitalised(when): block.losses(weights) for when, weights in books.items()}
        usual = [usual_figures(each, scenarios, confidence) for each in losses.values()]
        *others, subject = losses
        loss = with_period(f"loss{setting}", term, view)
        if term.measure.properties.path_dependent:
            yield _drawdowns(f"Drawdown{setting}", losses, block, unit)
        else:
            chart = loss_histogram(capitalised(loss), losses[subject], scenarios, usual[-1])
            if others:
                chart = replace(chart, name=subject, others={name: losses[name] for name in others})
            yield chart
            yield _tail(f"The tail of the {loss}", losses, scenarios.probabilities, unit)
        more = pd.DataFrame(usual, values.columns).T.rename(lambda name: name + setting)
        more = more[~more.index.isin(values.index)]
        values, units = pd.concat([values, more]), units + [unit] * len(more)
    note = "Risk is a loss, so more is worse."
    yield Table("Risk", values.rename_axis("figure"), dict.fromkeys(values, units), note)


def _on_scenarios(measure: Term) -> Applied:
    """The measure with its benchmark and scenarios. A model's has the problem's scenarios."""
    first = parts(measure)[0]
    if isinstance(first, Applied):
        return replace(first, model=None)
    return Applied(first if isinstance(first, RiskMeasure) else Volatility())


def _tail(title: str, losses: Mapping[str, Array], probabilities: Array, unit: Unit) -> Curves:
    """Each loss against the chance of one as large, on a scale that spreads the rare ones out."""
    curves = []
    for name, each in reversed(list(losses.items())):
        order = np.argsort(-each)
        beyond = np.cumsum(probabilities[order])
        count = min(max(int(np.searchsorted(beyond, _TAIL_FROM)) + 1, 2), len(each))
        ranks = np.unique(np.geomspace(1, count, _TAIL_POINTS).round().astype(int)) - 1
        curves.append(Curve(name, pd.Series(beyond[ranks], each[order[ranks]])))
    y = Axis("Chance of a loss this large or more", RETURN, log=True)
    return Curves(title, curves, Axis("Loss", unit), y)


def _drawdowns(title: str, losses: Mapping[str, Array], block: RiskBlock, unit: Unit) -> Curves:
    """The losses summed since the last peak, as the drawdown measures take them."""
    curves, rows = [], timeline(block.scenarios.index)
    for name, each in reversed(list(losses.items())):
        total = np.cumsum(each)
        curves.append(
            Curve(name, pd.Series(total - np.minimum.accumulate(total.clip(max=0)), rows))
        )
    return Curves(title, curves, Axis(), Axis("Fall from the peak", unit))
