"""A portfolio as a scikit-learn estimator. It keeps the protocol without importing the package."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .core.arrays import Array, Labels
from .core.errors import InputError, import_extra, positive_number
from .core.labels import as_floats, as_probabilities, list_labels, require_known
from .measures.applied import select_assets
from .measures.catalog import CVaR
from .measures.rule import Rule
from .measures.terms import Term
from .optim import evaluate, solve
from .problems import Bounds, Mean, Problem
from .scenarios.matrix import matrix_of
from .scenarios.models.stress import with_probabilities
from .scenarios.scenario_set import Kind, Scenarios, ScenariosLike

if TYPE_CHECKING:
    from sklearn.utils import Tags
    from sklearn.utils.metadata_routing import MetadataRequest

__all__ = ["PortfolioEstimator"]


class PortfolioEstimator:
    """Weights fitted to a table of returns, for `GridSearchCV`, `Pipeline` and the like.

    Args:
        measure: The term to minimise; `CVaR(0.95)` if None.
        min_weight: The floor on each weight, or None.
        max_weight: The cap on each weight, or None.
        risk_aversion: If given, maximise `Mean() - risk_aversion * measure` instead.
        constraints: Further limits: a dict by name, or a list.
        problem: Instead of all those, a whole `Problem` to move onto the training rows, or a
            function that builds one from their `Scenarios`.
        score_measure: `score` is minus this term; `CVaR(0.95)` if None. It does not follow
            `measure`, so that a search over measures judges them all alike.
        kind: What `X` holds, as in `Scenarios`: "returns", or "pnl" for profits of any size.

    Attributes:
        weights_: The weights by asset.
        allocation_: The whole result of `solve`.

    >>> returns = tf.sample_market().returns
    >>> model = PortfolioEstimator(tf.CVaR(0.95), max_weight=0.3).fit(returns[:2000])
    >>> float(model.weights_.max()), model.predict(returns[2000:]).shape
    (0.3, (520,))
    """

    def __init__(
        self,
        measure: Term | None = None,
        *,
        min_weight: float | None = 0.0,
        max_weight: float | None = None,
        risk_aversion: float | None = None,
        constraints: Mapping[str, Rule] | list[Rule] | None = None,
        problem: Problem | Callable[[Scenarios], Problem] | None = None,
        score_measure: Term | None = None,
        kind: Kind = "returns",
    ) -> None:
        self.measure = measure
        self.min_weight = min_weight
        self.max_weight = max_weight
        self.risk_aversion = risk_aversion
        self.constraints = constraints
        self.problem = problem
        self.score_measure = score_measure
        self.kind = kind

    def fit(
        self, X: ScenariosLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Solve on the returns `X`. `sample_weight` gives relative probabilities; `y` is unused."""
        scenarios = self._scenarios(X, sample_weight)
        self.allocation_ = solve(self._problem(scenarios))
        self.weights_ = self.allocation_.weights
        self.n_features_in_ = len(scenarios.assets)
        if all(isinstance(asset, str) for asset in scenarios.assets):
            self.feature_names_in_ = scenarios.assets.to_numpy(dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def predict(self, X: ScenariosLike) -> Array:
        """The portfolio's return in each row of `X`, whose columns are matched by name."""
        return matrix_of(self._matched(X).values).times(np.asarray(self.weights_, dtype=float))

    def score(
        self, X: ScenariosLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Minus `score_measure` of the fitted weights on `X`, so that higher is better."""
        scenarios = self._matched(X, sample_weight)
        problem = Problem(scenarios, self.allocation_.problem.holdings)
        measure = CVaR(0.95) if self.score_measure is None else self.score_measure
        return -evaluate(problem, self.weights_).evaluate(measure)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: object) -> Self:
        """Change some of the constructor's arguments."""
        for name in params:
            require_known(name, self.get_params(), "parameter")
        for name, value in params.items():
            setattr(self, name, value)
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """Whether `fit` and `score` want `sample_weight`, under scikit-learn's metadata routing."""
        routing = import_extra("sklearn.utils.metadata_routing", "sklearn")
        # scikit-learn's `clone` carries over the attribute of this name.
        if hasattr(self, "_metadata_request"):
            return routing.get_routing_for_object(self._metadata_request)
        request = routing.MetadataRequest(owner=type(self).__name__)
        request.fit.add_request(param="sample_weight", alias=None)
        request.score.add_request(param="sample_weight", alias=None)
        return request

    def set_fit_request(self, *, sample_weight: bool | str | None) -> Self:
        """Say whether a search or a pipeline is to pass weights to `fit`, or under which name."""
        return self._request("fit", sample_weight)

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        """The same for `score`."""
        return self._request("score", sample_weight)

    def _request(self, method: str, alias: bool | str | None) -> Self:
        request = self.get_metadata_routing()
        getattr(request, method).add_request(param="sample_weight", alias=alias)
        self._metadata_request = request
        return self

    def _changed(self) -> dict[str, object]:
        parameters = inspect.signature(type(self)).parameters
        given = self.get_params().items()
        return {name: v for name, v in given if repr(v) != repr(parameters[name].default)}

    def _problem(self, scenarios: Scenarios) -> Problem:
        if self.problem is not None:
            if clash := sorted(self._changed().keys() - {"problem", "score_measure", "kind"}):
                raise InputError(f"Give either problem or {list_labels(clash)}, but not both.")
            if isinstance(self.problem, Problem):
                return self.problem.on(scenarios)
            if not callable(self.problem):
                raise InputError(f"problem must be a Problem or a function, not {self.problem!r}.")
            return self.problem(scenarios)
        measure = CVaR(0.95) if self.measure is None else self.measure
        problem = Problem(scenarios).minimize(measure)
        if self.risk_aversion is not None:
            aversion = positive_number(self.risk_aversion, "risk_aversion")
            problem = problem.maximize(Mean() - aversion * measure)
        problem = problem.subject_to(Bounds(self.min_weight, self.max_weight))
        if self.constraints is None:
            return problem
        limited = problem.subject_to(self.constraints)
        stated = sorted(self._changed().keys() & {"min_weight", "max_weight"})
        if stated and limited.constraints["bounds"] != problem.constraints["bounds"]:
            raise InputError(
                f"The bounds in constraints would replace {list_labels(stated)}. To keep both, "
                "name them otherwise, as in constraints={'floors': Bounds(...)}."
            )
        return limited

    def _scenarios(self, table: ScenariosLike, sample_weight: ArrayLike | None) -> Scenarios:
        scenarios = table if isinstance(table, Scenarios) else Scenarios(table, kind=self.kind)
        if sample_weight is None:
            return scenarios
        weights = as_floats(sample_weight, "sample_weight")
        if not weights.sum() > 0:
            raise InputError(f"The sum of sample_weight must be above zero, not {weights.sum():g}.")
        labelled = sample_weight if isinstance(sample_weight, pd.Series) else weights
        chances = as_probabilities(labelled / weights.sum(), scenarios.index)
        return with_probabilities(scenarios, chances, "with sample weights")

    def _matched(self, table: ScenariosLike, sample_weight: ArrayLike | None = None) -> Scenarios:
        if not hasattr(self, "weights_"):
            # Only a caller who has imported scikit-learn can be catching its error.
            not_fitted = getattr(
                sys.modules.get("sklearn.exceptions"), "NotFittedError", InputError
            )
            raise not_fitted("This PortfolioEstimator has no weights yet. Call fit first.")
        scenarios = self._scenarios(table, sample_weight)
        assets: Labels = self.weights_.index
        if len(scenarios.assets) != len(assets):
            raise InputError(
                f"X has {len(scenarios.assets)} features, but {type(self).__name__} is expecting "
                f"{len(assets)} features as input: a column for each asset that it was fitted to."
            )
        if isinstance(assets, pd.RangeIndex):  # Fitted without names, so matched by position.
            return Scenarios(scenarios.values, scenarios.probabilities, scenarios.kind)
        return select_assets(scenarios, assets, "X")

    def __sklearn_tags__(self) -> Tags:
        tags = import_extra("sklearn.utils", "sklearn")
        target, inputs = tags.TargetTags(required=False), tags.InputTags(sparse=True)
        return tags.Tags(estimator_type=None, target_tags=target, input_tags=inputs)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._changed().items())
        return f"{type(self).__name__}({arguments})"
