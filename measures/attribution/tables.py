"""How figures by the nodes of a hierarchy are laid out in a document."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import pandas as pd

from ...core.charts import Bars
from ...core.document import Depth, Table
from ...core.excerpts import even_unit
from ...core.labels import show_label
from ...core.units import Unit
from ...core.wording import in_words
from .groups import Path

# A screen shows the levels that fit in this many rows. A page folds the rest away.
_MOST_NODES_ON_SCREEN = 50
_CHARTED_LEVELS = 2


def path_name(path: Path) -> str:
    return " / ".join(map(show_label, path))


def tree_table(
    title: str,
    tree: pd.DataFrame,
    levels: pd.DataFrame,
    units: dict[Hashable, Unit],
    depth: Depth,
    note: str = "",
) -> Table:
    """An outline, with the largest of the first column on top. A workbook has a column a level."""
    tree = _largest_first(tree[tree.fillna(0).ne(0).any(axis="columns") | (_depths(tree) == 0)])
    names = list(map(show_label, levels.columns))
    if depth is Depth.WORKBOOK:
        padded = [[*path, *[""] * (len(names) - len(path))] for path in tree.index]
        padded[0][0] = "Total"
        index: pd.Index[str] = pd.MultiIndex.from_tuples(list(map(tuple, padded)), names=names)
    else:
        deepest = len(names)
        if depth < Depth.PAGE:
            while deepest > 1 and (_depths(tree) <= deepest).sum() > _MOST_NODES_ON_SCREEN:
                deepest -= 1
        if deepest < len(names):
            note = f"{note} The levels below {names[deepest - 1]} are in a report.".strip()
        tree = tree[_depths(tree) <= deepest]
        index = pd.Index(list(map(_outlined, tree.index)), name=" / ".join(names[:deepest]))
    shown = in_words(tree).set_axis(index)
    even = [even_unit(units[name], tree[name].to_numpy(float)) for name in tree]
    return Table(title, shown, dict(zip(shown, even, strict=True)), note, is_outline=True)


def tree_charts(title: str, tree: pd.DataFrame, levels: pd.DataFrame, unit: Unit) -> Iterator[Bars]:
    """The columns side by side, for each of the broadest levels."""
    tree = _largest_first(tree)
    for depth, name in enumerate(levels.columns[:_CHARTED_LEVELS], 1):
        level = tree[(_depths(tree) == depth) & tree.ne(0).any(axis="columns")]
        if not level.empty:
            named = level.set_axis(list(map(path_name, level.index)))
            yield Bars(f"{title} by {show_label(name)}", named, unit)


def _depths(tree: pd.DataFrame) -> pd.Series[int]:
    return pd.Series(list(map(len, tree.index)), tree.index)


def _largest_first(tree: pd.DataFrame) -> pd.DataFrame:
    """Nodes that share a parent are ranked by the size of the first column."""
    paths, sizes = list(tree.index), tree.iloc[:, 0].abs()
    rank = {
        path: (-size, place) for place, (path, size) in enumerate(zip(paths, sizes, strict=True))
    }
    keys = [[rank.get(path[: n + 1], (0.0, 0)) for n in range(len(path))] for path in paths]
    return tree.iloc[sorted(range(len(paths)), key=keys.__getitem__)]


def _outlined(path: Path) -> str:
    """Dots show the depth, since a page would drop leading spaces."""
    if not path:
        return "Total"
    return "\N{MIDDLE DOT} " * (len(path) - 1) + show_label(path[-1])
