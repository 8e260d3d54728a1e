"""Which columns are assets, and what they are called, under one or several header rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.errors import InputError, warn
from ..core.labels import list_labels
from ..core.text import plain
from .cells.numbers import is_gap
from .cells.words import (
    ADJUSTED,
    AMOUNT_FIELDS,
    ASSETS,
    CLOSES,
    FIELDS,
    LASTS,
    OTHER_FIELDS,
    RETURN_INDEXES,
    ROW_LABELS,
    SIZES,
    STYLES,
    VALUE_FIELDS,
    best_named,
    find_name,
    says_adjusted_price,
    word,
)

_TICKER = re.compile(r"[A-Z0-9]{1,5}([.-][A-Z]{1,2})?")
_LARGEST_PRICE_RATIO = 100
_UNIT = re.compile(r"[(\[].*[)\]]|\W*|(in )?(percent|pct|decimal|usd|eur|gbp|chf|jpy)", re.I)


@dataclass(frozen=True)
class Choice:
    """The asset in each chosen column ("" if the file does not name it), and their field.

    It is `doubtful` if the columns that are left out may be assets after all.
    """

    assets: dict[int, str]
    field: str = ""
    left_out: tuple[str, ...] = ()
    doubtful: bool = False


def with_tickers(choice: Choice, names: dict[int, str], levels: dict[int, float]) -> Choice:
    """The choice, and any column such as AUM that is a ticker and not a size after all.

    `levels` has the largest number of each column. A size dwarfs a price or a return.
    """
    tickers = {place for place, name in names.items() if _TICKER.fullmatch(name)}
    ceiling = _LARGEST_PRICE_RATIO * max(levels[place] for place in choice.assets)
    modest = {p for p in tickers if names[p] in choice.left_out and levels[p] < ceiling}
    if len(tickers & choice.assets.keys()) < 2:  # One fund may well come with its size.
        return replace(choice, doubtful=choice.doubtful or bool(modest))
    assets = {p: choice.assets.get(p, names[p]) for p in sorted(modest | choice.assets.keys())}
    left_out = tuple(name for name in choice.left_out if name not in assets.values())
    return replace(choice, assets=assets, left_out=left_out)


def column_names(header: list[list[str]], width: int) -> list[str]:
    """One name a column: the header row that tells the columns apart best."""

    def merit(row: list[str]) -> tuple[bool, bool, int, bool, bool]:
        names = [cell for cell in row[1:] or row if cell]
        telling = bool(names) and not all(_UNIT.fullmatch(name) or is_gap(name) for name in names)
        labelled = any(word(cell) in ROW_LABELS for cell in row)
        # A row that starts with any other word gives a detail, such as the currency.
        of_names = not row[0] or word(row[0]) in ASSETS
        return bool(names), telling or labelled, len(set(names)), labelled, of_names

    return max(reversed(header), key=merit, default=[""] * width)


def _spread(row: list[str], places: Sequence[int]) -> list[str]:
    """A row's cells at these places, with each merged cell repeated over its columns."""
    cells = [row[place] for place in places]
    for order in range(1, len(cells)):
        cells[order] = cells[order] or cells[order - 1]
    return cells


def _are_fields(names: Sequence[str]) -> bool:
    """Whether these are facts about an asset. A ticker or two may be spelled like one: LOW."""
    words = {word(name) for name in names if name}
    known = words & FIELDS
    if words & {*ADJUSTED, *CLOSES} or words >= {"bid", "ask"}:
        return True
    if known.isdisjoint(VALUE_FIELDS):
        return len(known) >= 3 and 2 * len(known) > len(words)
    # Value and Dividend are styles of investing too.
    priced = not known.issubset(AMOUNT_FIELDS + OTHER_FIELDS) or not known.isdisjoint(SIZES)
    return known == words or (priced and len(known) >= 2 and 2 * len(known) >= len(words))


def value_field(names: Sequence[str], column: str | None) -> str:
    """The name of the column to read: the one asked for, the best known one, or the only one."""
    if column is not None:
        return names[find_name(column, names, "column")]
    adjusted = {name for name in names if says_adjusted_price(name)}
    if len(adjusted) == 1:
        return adjusted.pop()
    best = best_named(names, VALUE_FIELDS)
    if best is None and len(set(names)) > 1:
        raise InputError(
            f"Cannot tell which column holds the values: {list_labels(dict.fromkeys(names), 12)}.",
            kind="ambiguous",
            argument="column",
            advice="Name it with column=.",
        )
    chosen = names[best or 0]
    total = best_named(names, RETURN_INDEXES)
    if total is not None and word(chosen) in CLOSES + LASTS:
        warn(
            f"Read {chosen!r}, which may leave out dividends, and not {names[total]!r}.",
            argument="column",
            advice="Choose with column=.",
        )
    twins = {name for name in names if re.sub(r" \d+$", "", word(name)) == word(chosen)}
    if len(twins) > 1:
        raise InputError(
            f"Several columns could hold the values: {list_labels(sorted(twins))}.",
            kind="ambiguous",
            argument="column",
            advice="Name one with column=, or head each with the name of its asset.",
        )
    return chosen


def choose_columns(
    header: list[list[str]], names: list[str], places: list[int], column: str | None
) -> Choice:
    """The assets among the columns at `places`."""
    rows = [row for row in header if any(row[place] for place in places)]
    for row in reversed(rows):
        fields = _spread(row, places) if len(rows) > 1 else [row[place] for place in places]
        asked = column is not None and plain(column) in map(plain, fields)
        if asked or _are_fields(fields):
            others = [other for other in rows if other is not row]
            choice = _one_field(fields, others, places, value_field(fields, column))
            return choice if asked else _with_doubts(choice, fields)
    own = [names[place] for place in places]
    if len(set(own)) < len(own) and len(rows) > 1:
        own = [" ".join(c).strip() for c in zip(*(_spread(r, places) for r in rows), strict=True)]
    return _without_side_columns(dict(zip(places, own, strict=True)), column)


def _with_doubts(choice: Choice, fields: list[str]) -> Choice:
    """The other fields may be assets if most are unknown, or if the known ones are all styles."""
    others = [name for name in dict.fromkeys(fields) if name and name != choice.field]
    # A low with nothing else about the day's trading is likelier to be the ticker LOW.
    lone_low = list(map(word, others)) == ["low"]
    if lone_low or (others and set(map(word, fields)) & FIELDS <= set(STYLES)):
        return replace(choice, left_out=tuple(others), doubtful=True)
    unknown = tuple(name for name in others if word(name) not in FIELDS)
    # AAA, NAV and AUM may all be tickers.
    all_tickers = bool(unknown) and all(map(_TICKER.fullmatch, fields))
    return replace(choice, left_out=unknown, doubtful=all_tickers or 2 * len(unknown) > len(others))


def _one_field(fields: list[str], others: list[list[str]], places: list[int], field: str) -> Choice:
    chosen = [order for order, name in enumerate(fields) if name == field]
    for row in reversed(others):
        spread = _spread(row, places)
        assets = {places[order]: spread[order] for order in chosen}
        named = all(name and not _UNIT.fullmatch(name) for name in assets.values())
        # Over one asset, a row that does not span its columns is a title.
        spans = len(chosen) > 1 or all(row[place] for place in places)
        if named and spans and len(set(assets.values())) == len(chosen):
            return Choice(assets, field)
    if len(chosen) > 1:
        raise InputError(
            f"There are {len(chosen)} columns named {field!r}, and no row of asset names above "
            "or below tells them apart."
        )
    return Choice({places[chosen[0]]: ""}, field)


def _split_name(name: str) -> tuple[str, str]:
    """`AAPL.Adj Close` and `Close_AAPL` as the asset and the field; else the name and ""."""
    name = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1|\2", name)  # A tuple, as pandas prints one.
    cuts = list(re.finditer(r"[\s_.:|]+(?:- )?", name))[:12]
    for cut in cuts:
        if plain(name[cut.end() :]) in FIELDS:
            return name[: cut.start()], name[cut.end() :]
    for cut in reversed(cuts):
        if plain(name[: cut.start()]) in FIELDS:
            return name[cut.end() :], name[: cut.start()]
    return name, ""


def _without_side_columns(names: dict[int, str], column: str | None) -> Choice:
    """One column an asset, where names such as `KO Close` and `KO Volume` join asset and field."""
    parts = {place: _split_name(name) for place, name in names.items()}
    fields = [field for _, field in parts.values()]
    assets = Counter(asset for asset, _ in parts.values())
    if all(fields) and (column is not None or (min(assets.values()) > 1 and _are_fields(fields))):
        field = value_field(fields, column)
        chosen = {place: asset for place, (asset, own) in parts.items() if own == field}
        if set(chosen.values()) == set(assets):
            return Choice(chosen, field) if column else _with_doubts(Choice(chosen, field), fields)
    if column is not None:
        place = list(names)[find_name(column, list(names.values()), "column")]
        return Choice({place: names[place]})
    side = {place for place, (_, field) in parts.items() if plain(field) in OTHER_FIELDS}
    main = [plain(name) + " " for place, name in names.items() if place not in side] if side else []
    side = {p for p in side if any(name.startswith(plain(parts[p][0]) + " ") for name in main)}
    # One such name may be a fund, like `US Dividend` beside `US Equity`.
    if len(side) < min(2, len(main)):
        side = set()
    doubtful = any(plain(parts[place][1]) not in SIZES for place in side)
    side |= {place for place, name in names.items() if word(name) in SIZES}
    side = side if len(side) < len(names) else set()
    kept = {place: name for place, name in names.items() if place not in side}
    return Choice(kept, "", tuple(names[place] for place in sorted(side)), doubtful)
