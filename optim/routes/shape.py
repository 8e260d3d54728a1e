"""What a program is made of, and how large it is: all that the choice of a route goes by."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...measures.pieces import Piece
from ..program import Program
from .guesses import is_spread_thin

# With this many weights free of their bounds, the simplex method's pivots cost more than the
# interior-point method's iterations.
_MANY_FREE = 50
# With this many free weights for each scenario in the tail, EVaR is most often the worst loss.
_FREE_PER_TAIL_SCENARIO = 1.3
# Up to this many scenarios times assets, the full model is quicker than cuts that are slow.
_FEW_CELLS, _MANY_CELLS = 100_000, 5_000_000


class Shape:
    """The program's blocks, by what they can do. A block may be in several of the lists."""

    def __init__(self, program: Program) -> None:
        self.program, self.blocks = program, program.blocks
        on_scenarios = [block for block in program.risk_blocks if not block.compact]
        self.compact = [piece for piece in self.blocks if piece.compact]
        self.structured = [piece for piece in self.blocks if piece.structured]
        self.smooth = [piece for piece in self.blocks if piece.smooth]
        self.hinged = [block for block in on_scenarios if block.hinge is not None]
        self.cut = [piece for piece in self.blocks if not (piece.compact or piece.is_flat)]
        self.drawdowns = [block for block in on_scenarios if block.properties.path_dependent]
        self.paths = [
            each for each in self.drawdowns if each.drawdown_hinge or each.measure._is_drawdown_norm
        ]
        #: These have many kinks, and depend on their losses in no particular order.
        self.smoothable = [
            block
            for block in on_scenarios
            if not (block.smooth or block.is_flat or block in self.drawdowns)
        ]
        self.spectral = [block for block in self.smoothable if block.is_spectral]
        self.enveloped = [block for block in on_scenarios if block.measure.envelope()]
        self.scenario_count = sum(len(block.scenarios) for block in on_scenarios)

    def has_only(self, *kinds: Sequence[Piece]) -> bool:
        """Whether every block is in one of these lists."""
        return all(any(piece in kind for kind in kinds) for piece in self.blocks)

    @property
    def free_count(self) -> int:
        """A guess of how many weights end away from their bounds.

        A long-only book holds few assets, unless it is measured against a broad benchmark. A limit
        or a cost on trading or on gross exposure holds many at its kink, but how many is not known.
        """
        lower, upper = self.program.bounds
        free = (lower < 0) | is_spread_thin(self.program)
        for block in self.blocks:
            if block.anchor is not None:
                free = free | (block.anchor != 0)
        return int(np.count_nonzero(free & (lower < upper)))

    @property
    def is_wide(self) -> bool:
        return bool(self.blocks) and self.free_count >= _MANY_FREE

    @property
    def has_long_path(self) -> bool:
        """The interior point pays for every date of a drawdown, and cuts for every free weight.
        A limit on gross exposure or turnover leaves about half of those free.
        """
        is_long = self.scenario_count >= self.free_count**2 / 2
        return bool(self.paths and self.program.kinks) and is_long

    @property
    def is_likely_at_kink(self) -> bool:
        """A long-short book can even out about as many of the worst losses as it has weights."""
        tails = [len(block.scenarios) * block.measure._tail_mass for block in self.enveloped]
        return self.free_count >= _FREE_PER_TAIL_SCENARIO * max(tails)

    @property
    def is_quicker_whole(self) -> bool:
        """Cuts of a drawdown take dozens of rounds per free weight, and beside a cone each round
        is a conic solve.
        """
        cells = self.scenario_count * len(self.program.assets)
        if self.paths == self.drawdowns or self.cut != self.drawdowns:
            return False
        if self.compact:
            return cells <= _FEW_CELLS
        return self.is_wide and cells <= _MANY_CELLS and self.scenario_count <= self.free_count**2
