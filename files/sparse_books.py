"""A long file of scenario, position and loss, in which an absent row is no loss."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
import scipy

from ..core.arrays import Array, Indices, Labels
from ..core.errors import InputError, naming, warn
from ..core.labels import counted, list_labels, positions, show_label
from ..scenarios.matrix import SparseRows
from ..scenarios.scenario_set import Kind, Scenarios, unchecked
from ..scenarios.size import require_size
from .cells.words import (
    ASSETS,
    GAINS,
    LOSSES,
    POSITIONS,
    PROBABILITIES,
    RETURNS,
    ROW_LABELS,
    SCENARIOS,
    find_name,
    word,
)
from .formats.blocks import Block
from .formats.content import read_content
from .formats.loading import load_block
from .formats.sources import list_files
from .headers import column_names
from .long_tables import probability_of_each
from .options import Format, Options, inapplicable

# "id" and "no" more often head the positions.
_SCENARIO_WORDS = tuple(
    each for each in (*SCENARIOS, *ROW_LABELS) if each not in ("id", "no", "nr")
)


def read_sparse(path: object, options: Options, kind: str, unit: str) -> Scenarios:
    """The file as scenarios on a sparse matrix. Losses become negative profits."""
    if len(files := list_files(path)) > 1:
        raise inapplicable("sparse", f"{len(files)} files: it takes one")
    if kind not in ("auto", "returns", "pnl"):
        raise inapplicable("sparse", f"{kind}: it is for returns or pnl")
    with naming(files[0]):
        content = read_content(files[0], options.encoding)
        if content.format is Format.ARRAY:
            raise inapplicable("sparse", content.format)
        options.require_use([content.format])
        scenarios = _LongTable(load_block(content, options), options).scenarios(kind, unit)
    content.warn_of_guess(scenarios.assets)
    return scenarios


class _LongTable:
    """Columns are known by their headings. Of three, the rest go by their order."""

    def __init__(self, block: Block, options: Options) -> None:
        self._block, self._options = block, options
        self._names = names = column_names(block.header, len(block.columns))
        self._left = [p for p, name in enumerate(names) if name or block.content(p) != "nothing"]
        self._probability = self._take(PROBABILITIES, options.probability, "probability")
        value = self._take((*LOSSES, *GAINS, *RETURNS), options.column, "column")
        places = [self._take(_SCENARIO_WORDS), self._take((*POSITIONS, *ASSETS)), value]
        if None in places and places.count(None) != len(self._left):
            raise InputError(
                "Expected columns headed scenario, position and loss (or pnl, or return), but "
                f"found {list_labels(names)}.",
                kind="ambiguous",
                argument="column",
                advice="Rename them, or name the column of values with column=.",
            )
        filled = [self._left.pop(0) if place is None else place for place in places]
        self._scenario, self._position, self._value = filled

    def _take(
        self, words: tuple[str, ...], named: str | None = None, argument: str = ""
    ) -> int | None:
        """The column that the user named, or else the one with the first of these headings."""
        headings = {word(self._names[place]): place for place in reversed(self._left)}
        place = next((headings[each] for each in words if each in headings), None)
        if named is not None:
            place = find_name(named, self._names, argument)
        self._left = [other for other in self._left if other != place]
        return place

    def scenarios(self, kind: str, unit: str) -> Scenarios:
        heading = self._names[self._value]
        sign, meaning = _meaning(heading, kind, unit)
        numbers = sign * self._numbers(self._value)
        if unit == "percent" and not self._block.has_percent_signs(self._value):
            numbers /= 100
        rows, index = self._rows()
        columns, assets = self._columns()
        require_size(len(index), len(assets), is_dense=False)
        self._refuse_repeats(rows * len(assets) + columns, index, assets)
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = scipy.sparse.csr_array((numbers, places), (len(index), len(assets)))
        matrix, assets = _chosen(matrix, assets, self._options)
        checked = Scenarios(matrix, self._probabilities(rows, len(index)), meaning, assets=assets)
        what = {"pnl": "profits and losses", "returns": "returns"}[meaning]
        extent = f"{counted(len(assets), 'asset')}, {counted(len(index), 'scenario')}"
        positive = "gain" if sign > 0 else "loss"
        description = f"sparse {what} of {extent}; a positive {heading!r} is a {positive}"
        return unchecked(checked.values, index, assets, checked.probabilities, meaning, description)

    def _numbers(self, place: int) -> Array:
        (numbers,) = self._block.numbers({place: self._names[place]}, self._options.decimal)
        if not (is_finite := np.isfinite(numbers)).all():
            line = self._block.lines[is_finite.argmin()]
            raise InputError(
                "The number is missing or infinite. Correct it, or remove the line.",
                kind="gaps",
                place=f"Line {line}, column {self._names[place]!r}",
            )
        return numbers

    def _columns(self) -> tuple[Indices, Labels]:
        codes, labels = self._block.labels(self._position, "position")
        figures = [text for text in map(str, labels) if re.fullmatch(r"-?\d*[.,]\d+", text)]
        if figures and word(self._names[self._position]) not in (*POSITIONS, *ASSETS):
            cause = f"{figures[0]} is no position. Is this a long file?"
            raise InputError(cause, argument="sparse")
        return codes, labels.astype(str)

    def _rows(self) -> tuple[Indices, Labels]:
        """A scenario in which nothing is lost has no line, and yet it counts."""
        codes, labels = self._block.labels(self._scenario, "scenario")
        size, name = self._options.scenario_count, self._names[self._scenario] or None
        if labels.dtype.kind == "O" and labels.str.fullmatch(r"\d{1,15}").all():
            labels = labels.astype(np.int64)
        if size is not None and size < len(labels):
            raise InputError(
                f"scenario_count is {size:,}, but there are {len(labels):,} scenarios."
            )
        require_size(size or 1, 1)
        if labels.dtype.kind != "i":
            # Where some scenarios have a single loss, others are likely to have none.
            if size is None and self._probability is None and np.bincount(codes).min() == 1:
                warn(
                    f"Took the {len(labels):,} scenarios that have a line for all there are.",
                    argument="scenario_count",
                    advice="Those in which nothing is lost count too: confirm the number with "
                    "scenario_count=.",
                )
            quiet = [f"(no loss {n + 1})" for n in range((size or len(labels)) - len(labels))]
            return codes, pd.Index([*labels, *quiet], name=name)
        first, last = min(int(labels.min()), 1), int(labels.max())
        if size is not None and last < first + size:
            return labels.to_numpy()[codes] - first, pd.RangeIndex(first, first + size, name=name)
        if size is None and self._probability is None and last - first >= len(labels):
            raise InputError(
                f"The scenarios are numbered up to {last:,}, but only {len(labels):,} have a line. "
                "Those in which nothing is lost count too.",
                kind="ambiguous",
                argument="scenario_count",
                advice="Say how many there are in all, with scenario_count=.",
            )
        if size not in (None, len(labels)):
            raise InputError(
                f"scenario_count is {size:,}, but the scenarios are numbered up to {last:,}."
            )
        index = labels.unique().sort_values().rename(name)
        return index.get_indexer(labels)[codes], index

    def _refuse_repeats(self, cells: Indices, index: Labels, assets: Labels) -> None:
        ordered = np.sort(cells)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if repeated.size:
            first, second = self._block.lines[cells == repeated[0]][:2]
            row, column = divmod(int(repeated[0]), len(assets))
            raise InputError(
                f"Lines {first} and {second} are both for {assets[column]} in scenario "
                f"{show_label(index[row])}. Add them up, or remove the wrong one."
            )

    def _probabilities(self, rows: Indices, count: int) -> Array | None:
        """The scenarios that have no line share what the others leave."""
        if self._probability is None:
            return None
        chances = probability_of_each(self._block, rows, count, self._numbers(self._probability))
        if (is_quiet := np.isnan(chances)).any():
            chances[is_quiet] = max(1 - np.nansum(chances), 0) / is_quiet.sum()
        return chances


def _meaning(heading: str, kind: str, unit: str) -> tuple[float, Kind]:
    """The sign that turns the column into gains, and what those are."""
    said = set(word(heading).split())
    is_gain = word(heading) in (*GAINS, *RETURNS) or not said.isdisjoint((*GAINS, *RETURNS))
    is_loss = not is_gain and not said.isdisjoint(LOSSES)
    if kind == "auto" and not (is_loss or is_gain):
        raise InputError(
            f"Cannot tell whether the column {heading!r} holds losses or gains.",
            kind="ambiguous",
            argument="kind",
            advice="Head it 'loss' if positive is bad; if positive is good, pass kind='pnl' or "
            "kind='returns'.",
        )
    are_returns = kind == "returns" or (kind == "auto" and not said.isdisjoint(RETURNS))
    if unit == "percent" and not are_returns:
        raise inapplicable("unit", "profits and losses: it is for returns")
    sign = -1.0 if is_loss else 1.0
    return sign, "returns" if are_returns else "pnl"


def _chosen(matrix: SparseRows, assets: Labels, options: Options) -> tuple[SparseRows, Labels]:
    """The assets that are asked for. One that never loses has no line, and gets an empty column."""
    if options.assets is None and not options.exclude:
        return matrix, assets
    asked = pd.Index(list(map(str, options.assets or assets)))
    if len(quiet := asked.difference(assets, sort=False)):
        warn(f"The file has no line for {list_labels(quiet)}, which are taken never to lose.")
    known = assets.append(quiet)
    parts = matrix.data, matrix.indices, matrix.indptr
    matrix = scipy.sparse.csr_array(parts, (matrix.shape[0], len(known)))
    dropped = known[positions(list(map(str, options.exclude)), known, "the assets to exclude")]
    kept = asked[~asked.isin(dropped)]
    return matrix[:, known.get_indexer(kept)], kept
