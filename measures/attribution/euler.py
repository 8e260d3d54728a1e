"""`attribute`: from a term and weights to their `Attribution`."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.labels import ByAsset, align
from ...core.units import NUMBER, RETURN, SHARE
from ...scenarios.scenario_set import ScenariosLike, as_scenarios
from ..applied import Applied
from ..base import RiskMeasure
from ..pieces import Context, Piece
from ..risk_block import RiskBlock
from ..terms import Sum, Term
from ..thin_tail import warn_of_thin_tail
from .books import Book, ScenarioBook
from .result import Attribution, BookAttribution

# Weights whose sizes add up to more than this are amounts of money, and no fractions of a book.
_MOST_GROSS_WEIGHT = 20.0


def attribute(
    scenarios: ScenariosLike, weights: ByAsset, measure: Term, *, smooth: bool = False
) -> Attribution:
    """Split a portfolio's risk among its positions, so that the parts add up.

    A contribution is the weight times the risk's slope in that weight, over the measure's degree
    of homogeneity (Euler). Where there is no degree, the slope is averaged as the portfolio grows
    from nothing (Aumann-Shapley).

    `measure` may be scaled by a positive number, pinned with `.on`, or `.relative_to` a benchmark.
    The weights are then the active ones, and a benchmark given by its returns has its own row.

    `smooth` takes VaR's contributions from the scenarios around the quantile, and not from the one
    at it. They still add up to the same VaR. It changes nothing for a measure that is no quantile.

    >>> import pandas as pd
    >>> returns = pd.DataFrame({"stocks": [-0.10, 0.04, 0.08], "bonds": [0.02, 0.0, -0.01]})
    >>> result = attribute(returns, {"stocks": 0.6, "bonds": 0.4}, tf.WorstLoss())
    >>> result.contributions.round(3).to_dict()
    {'stocks': 0.06, 'bonds': -0.008}
    """
    context = Context(as_scenarios(scenarios))
    aligned = align(weights, context.assets, "the weights")
    book = book_of(measure, context, aligned, smooth=smooth)
    if isinstance(book, ScenarioBook):
        warn_of_thin_tail(book.block.measure, book.scenarios.probabilities)
    if context.scenarios.kind == "pnl" or np.abs(aligned).sum() > _MOST_GROSS_WEIGHT:
        return BookAttribution.of(book, measure, str(measure), NUMBER, NUMBER)
    return BookAttribution.of(
        book, measure, str(measure), RETURN if book.block.degree == 1 else NUMBER, SHARE
    )


def book_of(
    measure: Term,
    context: Context,
    weights: Array,
    slope: Array | None = None,
    smooth: bool = False,
) -> Book:
    """The weights under one measure. `slope` is a solver's subgradient of it."""
    multiple, block = _block_of(measure, context)
    if isinstance(block, RiskBlock):
        return ScenarioBook(block, weights, multiple, slope, smooth)
    return Book(block, weights, context.scenarios, multiple, slope)


def _block_of(measure: Term, context: Context) -> tuple[float, Piece]:
    """The one measure that is to be attributed, after the positive number that it is scaled by."""
    multiple = 1.0
    parts = measure.parts if isinstance(measure, Sum) and not measure.constant else ()
    if len(parts) == 1 and parts[0][0] > 0:
        multiple, measure = parts[0]
    term = Applied(measure) if isinstance(measure, RiskMeasure) else measure
    if not hasattr(term, "block"):
        advice = " Attribute the measures of a sum one at a time." if isinstance(term, Sum) else ""
        raise InputError(
            f"Only a risk measure, such as CVaR(0.95), can be attributed, not {measure!r}.{advice}"
        )
    return multiple, term.block(context)
