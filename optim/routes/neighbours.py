"""A good selection, without proof: drop until the rules hold, then swap while that helps."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Hashable, Iterator

import numpy as np

from ...core.arrays import Array
from ..outcomes import Candidate, Guess, Infeasible, Method, RouteFailed, Stopping
from ..program import Program
from ..verify import first_fault
from .moves import Move, Moves, moved
from .selections import Selection, Selections

# The swaps may take this many solves. Work is counted, and not timed, so that runs repeat.
_MOST_SOLVES = 400
# A solve counts as one more for each so many scenarios times assets, and for each so many
# scenarios times pairs of free weights.
_USUAL_CELLS, _USUAL_PRODUCTS = 600_000, 4e7
# The first descent may take this many solves to a first answer, and this many after each better.
_FIRST_SOLVES, _SOLVES_TO_BETTER = 150, 12
# A descent is given up after this many selections that cannot keep the limits.
_MOST_DEAD_ENDS = 8
# A move gets this many solves to be mended in, and as many again for each doubling of its size.
_SOLVES_PER_MOVE = 5
# Several moves are first made at once: this share of those that look good.
_BATCH_SHARE = 0.1


def most_solves(program: Program, weights: Array) -> float:
    """How many convex solves may be spent on bettering these weights."""
    count = len(weights)
    rows = max(sum(len(block.scenarios) for block in program.risk_blocks), count)
    dense_rows = max(sum(len(b.scenarios) for b in program.risk_blocks if not b.compact), count)
    lower, upper = program.bounds
    free = int(np.count_nonzero((lower < weights) & (weights < upper)))
    return _MOST_SOLVES / (1 + rows * count / _USUAL_CELLS + dense_rows * free**2 / _USUAL_PRODUCTS)


class Neighbourhood:
    """A search over the selections of one program. `best` keeps every rule, and is checked."""

    def __init__(self, program: Program, stopping: Stopping, convex: Method) -> None:
        self.space, self._program = Selections(program), program
        self.stopping, self.convex = stopping, convex
        self._inner = Stopping(stopping.tolerance / 4, stopping.deadline)
        self.best: Candidate | None = None
        self.least, self.bound = math.inf, -math.inf
        self._selection = self.space.open
        self._answers: dict[Hashable, Candidate | None] = {}
        self._failures: Counter[Move] = Counter()
        self._restarts: set[Move] = set()

    def relax(self, guess: Guess | None) -> Candidate:
        """The optimum without the rules, which bounds the search."""
        key = self._key(self.space.open)
        found = self._answers.get(key)
        if found is None:
            found = self.convex(self.space.convex(self.space.open), self._inner, guess)
            self._answers[key] = found
            self.raise_bound(found.bound)
        return found

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.stopping.bounds.append(self.bound)

    @property
    def is_done(self) -> bool:
        if self.best is None:
            return False
        gap = self._program.gap(self.least, min(self.bound, self.least))
        return gap <= self.stopping.tolerance / 2 or self.least <= self.stopping.target

    def answer(self) -> Candidate:
        """The best that was found, as an answer to the whole program."""
        if self.best is None:
            raise RouteFailed("no selection that was tried keeps every limit")
        return self.space.answer(self.best, min(self.bound, self.least))

    def descend(self, guess: Guess) -> None:
        """Look for a first answer."""
        self._explore(self.space.open, guess, _FIRST_SOLVES)

    def offer(self, selection: Selection, guess: Guess) -> Candidate | None:
        """The answer to a selection, which is kept if it is the best yet."""
        found = self._solve(selection, guess)
        if found is not None and self._is_better(found):
            # Confined to its states, the answer has no dust, and has the prices of its selection.
            settled = self.space.around(found.weights, selection)
            polished = self._solve(settled, found.guess)
            if polished is not None and self._is_better(polished):
                self.best, self.least = polished, self._program.value(polished.weights)
                self._selection = settled
                self.stopping.incumbents.append(polished.weights)
        return found

    def improve(self) -> None:
        """Take the moves that help, until none does or the work is spent."""
        if self.best is None:
            return
        fixed = self.space.convex(self._selection)
        last = len(self._answers) + most_solves(fixed, self.best.weights)
        batch = len(self._program.assets)
        while not self.is_done:
            best = self.best
            for start, size in self._starts(best, batch):
                if len(self._answers) >= last:
                    return
                self._explore(start, best.guess, _SOLVES_PER_MOVE * size.bit_length())
                batch = min(batch, size)
                if self.best is not best:
                    break
            else:
                return

    def _starts(self, best: Candidate, batch: int) -> Iterator[tuple[Selection, int]]:
        """Selections near the best one, each with the number of quantities that it moves."""
        space = self.space
        fees = {tally: tally.value(best.weights) for tally in space.fees}
        base = dataclasses.replace(self._selection, allowances=fees)
        moves = Moves(space, base, best)
        (favoured, sloped), drops = moves.crossings(), moves.drops(space.fees)
        size = min(batch, int(_BATCH_SHARE * max(len(favoured), len(drops))))
        while size > 1:
            yield from ((moved(base, each[:size]), size) for each in (favoured, drops) if each)
            size //= 2
        # The kinds take turns. A move that has failed goes behind those that have failed less.
        ranked = [pair for each in (favoured, drops, sloped) for pair in enumerate(each)]
        for _, move in sorted(ranked, key=lambda pair: (self._failures[pair[1]], pair[0])):
            yield moved(base, [move]), 1
            self._failures[move] += 1
        # Start afresh with one item kept out of its present state.
        for move in [*moves.drops([*space.caps, *space.fees]), *favoured]:
            if move not in self._restarts:
                self._restarts.add(move)
                yield moved(space.open, [move]), len(self._program.assets)
        # Two items may have to change places, or all of them, as when longs and shorts do.
        if sloped:
            yield moved(base, sloped), 1
        yield from ((moved(base, list(pair)), 1) for pair in itertools.combinations(sloped, 2))

    def _explore(self, start: Selection, guess: Guess, solves: int) -> None:
        """Mend the start's answer step by step, and back up from a step that leads nowhere."""
        path = [(iter([start]), guess)]
        seen: set[Hashable] = set()
        dead_ends, patience = 0, min(solves, _SOLVES_TO_BETTER)
        while path and solves > 0 and dead_ends < _MOST_DEAD_ENDS and not self.is_done:
            selection = next(path[-1][0], None)
            if selection is None:
                path.pop()
            elif (key := self._key(selection)) not in seen:
                seen.add(key)
                least, solves = self.least, solves - 1
                found = self.offer(selection, path[-1][1])
                if self.least < least:
                    solves = patience
                if found is None:
                    dead_ends += 1
                elif self._is_below(found.bound):
                    path.append((Moves(self.space, selection, found).mendings(), found.guess))

    def _is_below(self, value: float) -> bool:
        is_apart = self._program.gap(value, self.least) > self.stopping.tolerance / 4
        return value < self.least and is_apart

    def _is_better(self, found: Candidate) -> bool:
        value = self._program.value(found.weights)
        return self._is_below(value) and not first_fault(self._program, found.weights)

    def _key(self, selection: Selection) -> Hashable:
        return selection.key, self.space.assumed_fees(selection)

    def _solve(self, selection: Selection, guess: Guess) -> Candidate | None:
        if (key := self._key(selection)) not in self._answers:
            self.stopping.seconds_left()
            program = self.space.convex(selection)
            guess = guess._replace(weights=np.clip(guess.weights, *program.bounds))
            try:
                found = self.convex(program, self._inner, guess)
                # Scenario weights are too long to keep for every selection.
                self._answers[key] = dataclasses.replace(found, scenario_weights={})
            except (Infeasible, RouteFailed):
                self._answers[key] = None
        return self._answers[key]
