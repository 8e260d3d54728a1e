"""`Route`: one way to solve a program."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..outcomes import Candidate, Guess, Infeasible, Method, RouteFailed, Stopping, Unbounded
from ..program import Program

Certificate: TypeAlias = Literal["bound", "solver", "residual", "local"]
# Artificial bounds on the weights, in multiples of their usual size, which are tried in turn.
_ARTIFICIAL_BOUNDS = (16.0, 1e3, 1e6)


@dataclass(frozen=True)
class Route:
    """A method, and where its bound comes from."""

    description: str
    method: Method
    certificate: Certificate = "bound"
    #: A method that stops at a tolerance may leave weights this close to where they belong.
    dust: float = 0.0
    #: Whether an `InputError` only ends this attempt, as for a conic model that nobody asked for.
    may_refuse: bool = False

    def run(self, program: Program, stopping: Stopping, guess: Guess | None = None) -> Candidate:
        """A relaxation can be unbounded when the program is not, so that is not believed."""
        try:
            return self.method(program, stopping, guess)
        except Unbounded:
            return self._within_artificial_bounds(program, stopping, guess)

    def _within_artificial_bounds(
        self, program: Program, stopping: Stopping, guess: Guess | None
    ) -> Candidate:
        """An optimum that the bounds do not hold back is the true one. The program is unbounded
        only if even the widest do.
        """
        far = nearer = None
        for reach in np.outer(_ARTIFICIAL_BOUNDS, program.sizes):
            try:
                found = self.method(program.with_box("", -reach, reach), stopping, guess)
            except Infeasible:
                continue
            except Unbounded:
                raise RouteFailed("the solver could not tell infeasible from unbounded") from None
            except RouteFailed:
                if far is None:
                    raise
                break
            value, held = program.value(found.weights), np.abs(found.weights) > reach / 2
            pressure = float(reach[held] @ np.abs(found.weight_prices[held]))
            if (
                value <= stopping.target
                or program.gap(value, value - pressure) <= stopping.tolerance
            ):
                return found
            far, nearer = found.weights, far
        if far is None:
            raise Infeasible
        # The difference leaves out what does not grow, such as a large fixed position.
        raise Unbounded(far if nearer is None else far - nearer)
