"""`in_currency`: prices in several currencies, put into one."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args, overload

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.labels import as_dates, counted, list_labels, require_known, require_unique
from .exchange_rates import Pair, on_date, pair_of, refuse_flips, refuse_inverted, require_unit_rate
from .tables import as_frame

Currencies: TypeAlias = "Mapping[str, str] | pd.Series[str] | str"
Rates: TypeAlias = "pd.DataFrame | pd.Series[float] | Mapping[str, float | pd.Series[float]]"
Prices: TypeAlias = "pd.Series[float] | Mapping[str, float]"
Missing: TypeAlias = Literal["error", "drop-rows", "fill-forward"]

# Exchanges that quote in hundredths. The letter case alone tells GBp from GBP.
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}
# Long enough for any run of holidays, and too short to hide rates that have stopped.
_LONGEST_CARRY = pd.Timedelta(days=7)


@overload
def in_currency(
    prices: pd.DataFrame,
    currencies: Currencies,
    rates: Rates,
    base: str,
    *,
    rates_per: str | None = None,
    missing: Missing = "error",
    check: bool = True,
) -> pd.DataFrame: ...
@overload
def in_currency(
    prices: Prices,
    currencies: Currencies,
    rates: Rates,
    base: str,
    *,
    rates_per: str | None = None,
    missing: Missing = "error",
    check: bool = True,
) -> pd.Series[float]: ...
def in_currency(
    prices: pd.DataFrame | Prices,
    currencies: Currencies,
    rates: Rates,
    base: str,
    *,
    rates_per: str | None = None,
    missing: Missing = "error",
    check: bool = True,
) -> pd.DataFrame | pd.Series[float]:
    """Prices in `base`: each local price times its currency's rate on the same date.

    Args:
        prices: A table with a column per asset, whose gaps stay; or one price for each asset,
            which takes the latest rates, unless it is a row of such a table.
        currencies: Each asset's currency, or one for all. "GBp" and "GBX" are pence.
        rates: A table with a column per currency, in units of `base` for one of it; or, beside
            one price for each asset, a number per currency. A heading may be a pair instead, such
            as "EUR/USD", "EURUSD=X" or "DEXUSEU": it is then inverted or crossed as needed.
        base: The currency of the result.
        rates_per: Says that each column is its currency's amount for one of this, as the ECB's
            are for one "EUR".
        missing: For a date with no rate: "error", "drop-rows", or "fill-forward", which carries a
            rate over its source's holidays, for up to a week, and starts once the rates have.
        check: Refuse rates that look inverted. Made-up rates may need False.

    >>> currencies = {"A": "USD", "B": "JPY"}
    >>> in_currency({"A": 50, "B": 3000}, currencies, {"USD/JPY": 150}, "USD").tolist()
    [50.0, 20.0]
    """
    require_known(missing, get_args(Missing), "policy for missing rates")
    quoted = _rate_table(rates)
    table = _price_table(prices, quoted.index)
    base, per = _code(base, "base"), None if rates_per is None else _code(rates_per, "rates_per")
    market = _Market(quoted, base, per, missing, check)
    converted = table.astype(float)
    for currency, assets in _by_currency(currencies, table.columns).items():
        local = converted[assets]
        needed = local.notna().any(axis="columns").to_numpy()
        rate = np.full(len(table), np.nan)
        rate[needed] = market.rate(_HUNDREDTHS.get(currency, currency), table.index[needed])
        converted[assets] = local.mul(rate / 100 if currency in _HUNDREDTHS else rate, axis="index")
    converted = converted[(converted.isna() == table.isna()).all(axis="columns").to_numpy()]
    if _is_by_asset(prices):
        return converted.iloc[0].rename(getattr(prices, "name", None))
    return converted.iloc[:, 0] if isinstance(prices, pd.Series) else converted


@dataclass(frozen=True, eq=False)
class Conversion:
    """The arguments of `in_currency`, as a problem file or the command line states them."""

    currencies: Currencies
    rates: Rates
    base: str
    rates_per: str | None = None
    missing: Missing = "error"

    def of_history(self, prices: pd.DataFrame) -> pd.DataFrame:
        """A table of prices in the base. A row that has no rate is left as a gap."""
        market = self.currencies, self.rates, self.base
        found = in_currency(prices, *market, rates_per=self.rates_per, missing=self.missing)
        return found.reindex(prices.index)

    def of_prices(self, prices: pd.Series[float], currencies: Currencies) -> pd.Series[float]:
        """One price for each asset in the base, from currencies of their own."""
        market = currencies, self.rates, self.base
        return in_currency(prices, *market, rates_per=self.rates_per, missing=self.missing)


class _Market:
    """The rates that were given, by pair."""

    def __init__(
        self, table: pd.DataFrame, base: str, per: str | None, missing: Missing, checks: bool
    ) -> None:
        self.base, self.missing, self.checks = base, missing, checks
        pairs = [pair_of(heading, base, per) for heading in table.columns]
        require_unique(pd.Index(["/".join(pair) for pair in pairs]), "the rates")
        self.quotes = {pair: table[name].dropna() for pair, name in zip(pairs, table, strict=True)}
        for pair, quote in self.quotes.items():
            if pair.unit == pair.price:
                require_unit_rate(quote, pair.unit)
        # Near parity a rate cannot show its direction, but another in the same table can.
        if checks:
            for pair, quote in self.quotes.items():
                refuse_inverted(quote[quote > 0], pair)

    def rate(self, currency: str, rows: pd.Index) -> pd.Series[float]:
        """Units of the base for one of `currency`, by row; NaN in one that is to be dropped."""
        if currency == self.base:
            return pd.Series(1.0, rows)
        if self._links(currency, self.base):
            return self._leg(currency, self.base, rows)
        for middle in dict.fromkeys(code for pair in self.quotes for code in pair):
            if self._links(currency, middle) and self._links(middle, self.base):
                return self._leg(currency, middle, rows) * self._leg(middle, self.base, rows)
        headings = [quote.name for quote in self.quotes.values()]
        raise InputError(
            f"There is no rate from {currency} to {self.base}. The rates are headed "
            f"{list_labels(headings, 12)}.",
            kind="unknown_name",
        )

    def _links(self, one: str, other: str) -> bool:
        return Pair(one, other) in self.quotes or Pair(other, one) in self.quotes

    def _leg(self, unit: str, price: str, rows: pd.Index) -> pd.Series[float]:
        is_direct = Pair(unit, price) in self.quotes
        quote = self.quotes[Pair(unit, price) if is_direct else Pair(price, unit)]
        what = f"rate from {unit} to {price} ({quote.name!r})"
        if len(wrong := quote[~(np.isfinite(quote) & (quote > 0))]):
            raise InputError(
                f"The {what} is {wrong.iloc[0]:g}{on_date(wrong.index[0])}. It must be positive."
            )
        if self.checks:
            refuse_flips(quote)
        found = self._on_rows(quote, rows)
        absent = found.isna().to_numpy()
        if self.missing == "error" or absent.all():
            refused = absent
        elif self.missing == "fill-forward":
            refused = absent & np.logical_or.accumulate(~absent)
        else:
            refused = np.zeros_like(absent)
        if refused.any():
            raise self._gap(what, rows[refused], quote.index)
        return found if is_direct else 1 / found

    def _on_rows(self, quote: pd.Series[float], rows: pd.Index) -> pd.Series[float]:
        quoted, wanted = _days(quote.index), _days(rows)
        if quoted is None or wanted is None:
            return quote.reindex(rows)
        reach = _LONGEST_CARRY if self.missing == "fill-forward" else pd.Timedelta(0)
        found = quote.set_axis(quoted).reindex(wanted, method="ffill", tolerance=reach)
        return found.set_axis(rows)

    def _gap(self, what: str, absent: pd.Index, known: pd.Index) -> InputError:
        others = f", nor on {counted(len(absent) - 1, 'later date')}" if len(absent) > 1 else ""
        cause = f"There is no {what}{on_date(absent[0])}{others}."
        if len(known) > 1:
            cause += f" Its first is{on_date(known[0])}, and its last{on_date(known[-1])}."
        advice = (
            "Pass missing='fill-forward' to carry a rate over a holiday, or missing='drop-rows'."
        )
        if self.missing == "fill-forward":
            advice = f"A rate is carried for {_LONGEST_CARRY.days} days at most."
        return InputError(cause, kind="gaps", argument="missing", advice=advice)


def _days(rows: pd.Index) -> pd.DatetimeIndex | None:
    """The dates by their own clocks, so that a close in Tokyo meets the rate of that day."""
    dates = None if rows.empty else as_dates(rows)
    return None if dates is None else dates.tz_localize(None).as_unit("ns")


def _is_by_asset(values: object) -> bool:
    """Whether it has a number for each name, and not one for each date."""
    if isinstance(values, Mapping):
        return all(map(np.isscalar, values.values()))
    return isinstance(values, pd.Series) and (values.empty or as_dates(values.index) is None)


def _one_row(values: object, label: Hashable, what: str) -> pd.DataFrame:
    row = pd.Series(values)
    return as_frame(row.to_frame().T.set_axis(pd.Index([label])), what)


def _rate_table(rates: Rates) -> pd.DataFrame:
    """Oldest first. Rates that have no date make one row, whose label is None."""
    if _is_by_asset(rates):
        return _one_row(rates, None, "rates")
    table = as_frame(rates, "rates")
    require_unique(table.index, "the dates of the rates")
    return table if as_dates(table.index) is None else table.sort_index()


def _price_table(prices: pd.DataFrame | Prices, quoted: pd.Index) -> pd.DataFrame:
    if _is_by_asset(prices):
        date = getattr(prices, "name", None)
        is_dated = isinstance(date, pd.Timestamp) and as_dates(quoted) is not None
        return _one_row(prices, date if is_dated else quoted[-1], "prices")
    if quoted[0] is None:
        raise InputError(
            "A history of prices needs a history of rates: one rate for all dates would leave out "
            "the currencies' risk. Give the rates as a table by date."
        )
    return as_frame(prices, "prices")


def _by_currency(currencies: Currencies, assets: pd.Index) -> dict[str, pd.Index]:
    """The assets in each currency. A list of market data may name more of them."""
    if isinstance(currencies, str):
        return {_code(currencies, "currencies"): assets}
    if not isinstance(currencies, Mapping | pd.Series):
        raise InputError("Give the currencies as a dict or a Series by asset, or as one for all.")
    require_unique(pd.Index(list(currencies.keys())), "the assets of the currencies")
    given = {str(asset): code for asset, code in currencies.items() if code and not pd.isna(code)}
    if absent := [asset for asset in assets if str(asset) not in given]:
        raise InputError(
            f"No currency for {list_labels(absent)}. Give one for each, also for those that are "
            "in the base."
        )
    codes = pd.Index([_code(given[str(asset)], f"The currency of {asset}") for asset in assets])
    return {code: assets[codes == code] for code in codes.unique()}


def _code(currency: object, what: str) -> str:
    if not isinstance(currency, str) or not currency.strip():
        raise InputError(f"{what} must be a currency's code, such as 'EUR', not {currency!r}.")
    return currency.strip() if currency.strip() in _HUNDREDTHS else currency.strip().upper()
