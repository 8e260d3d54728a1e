"""Solve a relaxation, evaluate its answer exactly, tighten it, and repeat until they agree."""

from __future__ import annotations

from ...measures.risk_block import RiskBlock
from ...core.arrays import Array
from ..masters.model import Solution
from ..outcomes import Candidate, Effort, Guess, Infeasible, RouteFailed, Unbounded
from ..program import Program
from .guesses import opening_guess
from .merit import Merit, Point
from .relaxation import Relaxation, Whole, hinge_of

# Tangents are taken this far from the best point towards the relaxation's, which zigzags.
_STEP = 0.15
# From a point that is all but optimal, tangents close to it prove that in the fewest rounds.
_NEAR_STEP = 0.003
_SUBSAMPLE = 4
_ROUGH = 1e-2


def screen(program: Program, effort: Effort, guess: Guess | None, whole: Whole) -> Candidate:
    """The optimum by bands and cuts, with the `whole` blocks kept as cones."""
    guess = guess or first_guess(program, effort, whole)
    return refine(Relaxation(program, guess, whole), effort, guess.weights)


def first_guess(program: Program, effort: Effort, whole: Whole) -> Guess:
    """A rough optimum on a quarter of the scenarios, which starts from a quarter of those."""
    smaller = {
        piece: piece.subsample(_SUBSAMPLE)
        for piece in program.blocks
        if isinstance(piece, RiskBlock)
        and len(piece.scenarios) > 3000 + 6 * len(program.assets)
        and hinge_of(piece)
    }
    if not smaller:
        return opening_guess(program)
    program = program.substituted(smaller)  # type: ignore[arg-type]
    guess = first_guess(program, effort, whole)
    # A tight limit often cannot hold on a subsample, and proving so takes thousands of pivots.
    rough = Effort(_ROUGH, effort.deadline, dearest=1e3)
    try:
        return refine(Relaxation(program, guess, whole), rough, guess.weights, rough=True).guess
    except (Infeasible, Unbounded, RouteFailed):
        return guess  # That says nothing of the whole set.


def refine(
    relaxation: Relaxation, effort: Effort, start: Array, rough: bool = False, near: bool = False
) -> Candidate:
    """The program's optimum. A `rough` answer need only be close to it, and to feasible.

    `near` says that the start keeps the linear constraints, and is all but optimal.
    """
    program, form = relaxation.program, relaxation.form
    merit = Merit(program)
    first = _cut(relaxation, merit, start)
    centre = first if near else None
    best = centre if centre and centre.feasible else None
    rounds = 500 + 30 * form.count if relaxation.cuts else 100
    patience = 60 + 2 * form.count
    distances: list[float] = []
    # Bands end exactly, so a few more rounds are spent on that once the tolerance is met.
    spare_rounds = 0 if relaxation.cuts or rough else 3
    for done in range(1, rounds + 1):
        solution = relaxation.solve(effort)
        trial = form.weights(solution.values)
        merit.learn(form.row_prices(solution))
        points = [] if relaxation.cuts else [merit.assess(trial)]
        step = min(_NEAR_STEP * 2 ** (done / (15 + form.count / 10)), _STEP) if near else _STEP
        points += _cut_towards(relaxation, merit, centre, step, trial, solution)
        centre = min([*points, centre] if centre else points, key=merit)
        bound = solution.objective * form.scale
        # A point that only just keeps a limit can lie below the bound, so the nearest is best.
        for point in filter(lambda point: point.feasible, points):
            if best is None or abs(point.objective - bound) <= abs(best.objective - bound):
                best = point
                effort.met.append(point.weights)
        if rough and (program.gap(merit(centre), bound) <= effort.tolerance or done > 40):
            return relaxation.candidate(centre.weights, solution)
        if best:
            gap = program.gap(best.objective, bound)
            spare_rounds -= gap <= effort.tolerance / 2
            if (
                gap <= effort.tolerance * 1e-4
                or spare_rounds < 0
                or best.objective <= effort.enough
            ):
                return relaxation.candidate(best.weights, solution)
        if not (relaxation.refine_bands(trial, solution) or relaxation.cuts):
            # The model is exact, so what is left is the solver's own error: the check decides.
            return relaxation.candidate(trial, solution)
        distances.append(abs(merit(centre) - bound))
        if done > patience and distances[-1] >= 0.9 * max(distances[-1 - patience : -1]):
            break
    raise RouteFailed(f"the bound and the answer were still apart after {done} rounds")


def _cut(relaxation: Relaxation, merit: Merit, weights: Array) -> Point | None:
    """Take a tangent of every cut block at these weights, and assess them."""
    known = {}
    for cuts in relaxation.cuts:
        known[cuts.piece], slope = cuts.piece.tangent(weights)
        cuts.add(weights, known[cuts.piece], slope)
    return merit.assess(weights, known) if known else None


def _cut_towards(
    relaxation: Relaxation,
    merit: Merit,
    centre: Point | None,
    step: float,
    trial: Array,
    solution: Solution,
) -> list[Point]:
    """Cut part of the way to the trial point, and at it too unless that has cut it off."""
    points = []
    if centre:
        points.append(_cut(relaxation, merit, centre.weights + step * (trial - centre.weights)))
    if not centre or not any(cuts.separates(solution) for cuts in relaxation.cuts):
        points.append(_cut(relaxation, merit, trial))
    return [point for point in points if point]
