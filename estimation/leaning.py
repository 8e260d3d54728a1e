"""The scenarios that a portfolio's risk rests on."""

import numpy as np
import pandas as pd

from ..core.errors import InputError, whole_number
from ..core.labels import ByAsset, align
from ..measures.applied import Applied
from ..measures.base import RiskMeasure
from ..measures.pieces import Context
from ..measures.risk_block import RiskBlock
from ..scenarios.scenario_set import ScenariosLike, as_scenarios
from .sample import check_measure


def influential_scenarios(
    scenarios: ScenariosLike, weights: ByAsset, measure: RiskMeasure | Applied, count: int = 10
) -> pd.DataFrame:
    """The scenarios that a portfolio's risk leans on most, the heaviest first.

    The columns are the `loss`, its `scenario_weight` in the measure, the `share` that their
    product has of the total, the `risk_without` that scenario, and the `worst_asset` in it.
    Scenarios that have no weight are left out.

    >>> returns = pd.DataFrame({"stocks": [0.04, -0.10, -0.02], "bonds": [0.0, 0.02, -0.01]})
    >>> influential_scenarios(returns, {"stocks": 0.5, "bonds": 0.5}, tf.WorstLoss())
       loss  scenario_weight  share  risk_without worst_asset
    1  0.04              1.0    1.0         0.015      stocks
    """
    term = measure if isinstance(measure, Applied) else Applied(check_measure(measure))
    context = Context(as_scenarios(scenarios))
    block, held = term.block(context), align(weights, context.assets, "the weights")
    if not isinstance(block, RiskBlock):
        raise InputError(f"{term} rests on no scenario. Measure it without its model.")
    losses, probabilities = block.losses(held), block.scenarios.probabilities
    gradient = np.asarray(block.measure.gradient(losses, probabilities))
    parts, counted = gradient * losses, np.flatnonzero(gradient)
    rows = counted[np.argsort(-np.abs(parts[counted]), kind="stable")]
    rows = rows[: whole_number(count, "count")]

    def risk_without(row: int) -> float:
        rest = np.delete(probabilities, row)
        return (
            block.measure.risk(np.delete(losses, row), rest / rest.sum()) if len(rest) else np.nan
        )

    position_losses = block.matrix.rows(rows) * (block.origin - held)
    columns = {
        "loss": losses[rows],
        "scenario_weight": gradient[rows],
        "share": parts[rows] / (parts.sum() or np.nan),
        "risk_without": [risk_without(row) for row in rows],
        "worst_asset": context.assets[position_losses.argmax(axis=1)],
    }
    return pd.DataFrame(columns, block.scenarios.index[rows])
