"""Names in a sentence or a table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from .labels import show_label
from .units import Unit

Item = TypeVar("Item")


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with a count after any that has been used."""
    used, result = set(taken), []
    counts: dict[str, int] = {}
    for name in names:
        label = name
        while label in used:
            counts[name] = counts.get(name, 1) + 1
            label = f"{name} ({counts[name]})"
        used.add(label)
        result.append(label)
    return result


def by_text(items: Iterable[Item]) -> dict[str, Item]:
    """Each different item under a name of its own, also where two read alike."""
    different: list[Item] = []
    for item in items:
        if item not in different:
            different.append(item)
    return dict(zip(distinct(map(str, different)), different, strict=True))


def listing(names: Sequence[str], most: int = 5) -> str:
    """`A, B and C`."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def with_article(noun: str) -> str:
    """ "a day" or "an hour". A span such as "10 days" stays as it is."""
    if noun[0].isdigit() or noun.lower().startswith(("a ", "an ", "one ")):
        return noun
    return f"an {noun}" if noun.lower().startswith(("a", "e", "i", "o", "hour")) else f"a {noun}"


def capitalised(text: str) -> str:
    """With a capital to start a sentence, and the rest as it was."""
    return text[:1].upper() + text[1:]


def by_size(values: pd.Series[float]) -> pd.Series[float]:
    """The values from the largest in size down. Those that tie keep their order."""
    return values.sort_values(key=abs, ascending=False, kind="stable")


def leaders(values: pd.Series[float], unit: Unit, count: int = 3) -> str:
    """The largest values in size, as "A (40%), B (35%) and C (10%)", and any that tie."""
    ranked = by_size(values[values.fillna(0) != 0])
    names = [f"{show_label(name)} ({unit.text(x)})" for name, x in ranked.head(count).items()]
    sizes = ranked.abs().to_numpy(dtype=float)
    if len(sizes) > count:
        ties = np.isclose(sizes[count:], sizes[count - 1], rtol=1e-6, atol=0).sum()
        if ties:
            names.append(f"{ties:,} more as large")
    return listing(names)


def in_words(frame: pd.DataFrame) -> pd.DataFrame:
    """The library's column names, with spaces for underscores."""
    return frame.rename(columns=lambda name: name.replace("_", " "))


def by_asset(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its rows headed "asset". A name with several levels becomes one label."""
    return frame.set_axis(frame.index.to_flat_index()).rename_axis("asset")
