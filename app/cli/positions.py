"""The book that `rebalance` starts from: shares, cash and prices, all in one currency."""

from __future__ import annotations

import dataclasses
import os

import pandas as pd

from ..core.errors import InputError, naming, warn
from ..core.labels import list_labels, nearest_hint, show_label
from ..files.by_asset import Amounts
from ..problems.files.data import conversion_of
from ..scenarios.currencies import Conversion
from .flags import Book, Data, given
from .inputs import amounts_of, currency_options
from .source import Source, open_source
from .terminal import note


def open_with_rates(data: Data, book: Book) -> tuple[Source, Conversion | None]:
    """FILE, and the rates if there are any. Without `--currencies`, the positions tell those."""
    if data.rates is not None and data.currencies is None:
        is_history = os.path.exists(data.rates) and data.file.suffix.lower() != ".toml"
        if is_history and book.prices is None and os.path.exists(book.positions):
            data = dataclasses.replace(data, currencies=book.positions)
        else:
            options = currency_options(data) | given(data, "missing")
            options["currencies"] = {}
            unconverted = dataclasses.replace(data, rates=None, base=None, rates_per=None)
            return open_source(unconverted), conversion_of(options)
    source = open_source(data)
    return source, conversion_of(source.reading)


def trading_prices(
    book: Book, positions: Amounts, source: Source, conversion: Conversion | None
) -> pd.Series[float]:
    """`--prices`, or else the history's last, in the base currency."""
    assets = source.problem.assets
    if book.prices is not None:
        quotes = amounts_of(book.prices, "--prices", assets, mixed=conversion is not None)
    else:
        quotes = Amounts(_last_prices(source), {})
        if "rates" in source.reading:  # The whole history is in the base.
            return quotes.values
        if conversion is None and (mixed := positions.values.attrs.get("currencies")):
            raise InputError(
                f"--positions is priced in different currencies: {list_labels(mixed)}. Give "
                "--rates and --base; or --prices, converted to one of them."
            )
    if conversion is None:
        return quotes.values
    prices = _converted(quotes, positions, assets, conversion)
    if book.prices is not None and isinstance(conversion.rates, pd.DataFrame):
        _tell_date(conversion.rates.index[-1], source.history.index[-1])
    if "rates" not in source.reading:
        warn(
            f"Only the prices to trade at were converted. Unless the history is in "
            f"{conversion.base} already, its risk leaves out the currencies' moves: give "
            "--currencies, and --rates by date."
        )
    return prices


def _tell_date(of_rates: object, of_history: object) -> None:
    """`--prices` have no date, so they take the last rates, which may be old."""
    text = f"The rates are their file's last, of {show_label(of_rates)}."
    is_dated = isinstance(of_rates, pd.Timestamp) and isinstance(of_history, pd.Timestamp)
    if is_dated and show_label(of_rates) < show_label(of_history):
        warn(f"{text} The history goes on to {show_label(of_history)}.")
    else:
        note(text)


def _converted(
    quotes: Amounts, positions: Amounts, assets: pd.Index, conversion: Conversion
) -> pd.Series[float]:
    """A price is in the currency that its own row tells, or its position's, or the history's."""
    prices, stated = quotes.values[quotes.values.index.isin(assets)], conversion.currencies
    known = dict.fromkeys(map(str, assets), stated) if isinstance(stated, str) else dict(stated)
    told = known | positions.currencies | quotes.currencies
    currencies = {name: conversion.base if code == "BASE" else code for name, code in told.items()}
    with naming("The prices to trade at"):
        converted = conversion.of_prices(prices, currencies)
    rates = (converted / prices).groupby([currencies[str(a)] for a in prices.index]).first()
    listed = (f"{rate:.6g} for one {code}" for code, rate in rates[rates != 1].items())
    note(f"Money is in {conversion.base}, at {list_labels(listed, 12) or 'no rate'}.")
    return converted


def shares_and_cash(
    positions: Amounts, cash: float | None, assets: pd.Index, conversion: Conversion | None
) -> tuple[pd.Series[float], float]:
    """A holding that has no scenarios is refused, not sold."""
    shares = positions.values.copy()
    for name in [n for n in shares.index if str(n).casefold() == "cash" and n not in assets]:
        if cash is not None:
            raise InputError("The cash is given twice. Drop --cash, or its row in --positions.")
        cash, currency = float(shares.pop(name)), positions.currencies.get(name, "BASE")
        if conversion is not None and currency != "BASE":
            cash = conversion.of_prices(pd.Series({name: cash}), currency).item()
    shares = shares[shares != 0]
    if len(strangers := shares.index[~shares.index.isin(assets)]):
        raise InputError(
            f"The data has no history for {list_labels(strangers)}, which --positions holds. Add "
            "it, or take them out of the positions to leave them untraded. A row of money must be "
            f"named cash. {nearest_hint(strangers[0], assets)}"
        )
    return shares, cash or 0.0


def _last_prices(source: Source) -> pd.Series[float]:
    read = source.read()
    if read is None or not read.are_prices:
        raise InputError("The data holds no prices to trade at. Give them with --prices.")
    table = read.table[source.problem.assets]
    note(f"Trading at the prices of {show_label(table.index[-1])}.")
    if len(stale := table.columns[table.iloc[-1].isna()]):
        raise InputError(f"The last row has no price for {list_labels(stale)}. Give --prices.")
    return table.iloc[-1]
