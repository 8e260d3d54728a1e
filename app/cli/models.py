"""The flags of a risk model, and the terms that it then measures."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from .. import api as tf
from ..core.errors import InputError, advising, naming
from ..core.labels import ByAsset
from ..measures.applied import Applied
from ..measures.rule import Rule
from ..measures.terms import Term, swapped
from ..problems.files.models import FILES, read_model, require_one_model
from ..scenarios.risk_models.base import RiskModel
from .flags import Model, given, spelled
from .terminal import note

_FLAGS = {"periods": "model_periods", "unit": "model_unit"}
_INSTEAD = {
    "decimal": "Write the numbers alike, with no thousands mark.",
    "encoding": "If names are garbled, save the file as CSV UTF-8.",
    "sheet": "Save the sheet that is meant as a file of its own.",
}


def model_of(flags: Model, scenarios: tf.Scenarios) -> RiskModel | None:
    """The model that the flags give, or estimate from the scenarios."""
    typed = given(flags, *(field.name for field in dataclasses.fields(Model)))
    if not typed:
        return None
    keys = [name.removeprefix("model_") for name in typed]
    require_one_model(keys, lambda key: spelled(_FLAGS.get(key, key)))
    model: RiskModel
    if flags.shrinkage is not None:
        with naming("--shrinkage"):
            model = tf.shrunk_covariance(scenarios, flags.shrinkage)
    elif flags.factors is not None:
        with naming("--factors"):
            is_count = flags.factors.lstrip("-").isdecimal()
            factors = int(flags.factors) if is_count else tf.read_scenarios(flags.factors)
            model = tf.fit_factors(scenarios, factors)
    else:
        files = {name: Path(text) for name, text in given(flags, *FILES).items()}
        periods = 1 if flags.model_periods is None else flags.model_periods
        with advising(_INSTEAD.get):
            model = read_model(files, periods, flags.model_unit)
    note(f"Volatility, variance and tracking error are those of a {model._name}.")
    return model


def on_model(term: Term, model: RiskModel | None) -> Term:
    """The term with the model under each volatility or variance that has no data of its own."""

    def moved(part: Term) -> Term:
        applied = Applied(part) if isinstance(part, tf.RiskMeasure) else part
        if model is None or not isinstance(applied, Applied):
            return part
        is_free = applied.scenarios is None and applied.model is None
        return applied.on(model) if is_free and applied.measure._is_volatility_power else part

    return term if model is None else swapped(term, moved)


def exposure_limits(
    model: RiskModel | None, most: float, benchmark: ByAsset | None
) -> dict[str, Rule]:
    """A limit on each factor, which is on the active exposure if there is a benchmark."""
    if not isinstance(model, tf.FactorModel):
        raise InputError("--max-factor-exposure needs a factor model: --factors or --loadings.")
    return {
        f"exposure to {factor}": tf.FactorExposure(model, factor, benchmark=benchmark).between(
            -most, most
        )
        for factor in model.factors
    }
