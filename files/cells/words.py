"""What column names mean, in the languages that exports usually come in."""

import re
import unicodedata
from collections.abc import Sequence

from ...core.errors import InputError
from ...core.labels import nearest_hint
from ...core.text import plain

#: A ticker or another code, unlike a name in words.
CODE = re.compile(r"[A-Z0-9^][A-Z0-9.=/_ -]*( Equity| Index)?")
#: The heading of what a position is worth.
WORTH = re.compile(r"((market|mkt|total|current|position) )?(value|val)|amount|balance")
_ASIDES = re.compile(r"^\d\d?\. |[(\[\uff08][^()\[\]]*[)\]\uff09]\s*$")
_ADJUSTED = re.compile(r"(?<!\bnot )(?<!\bnon )\b(adj|ajust|bereinig)|調整|复权|수정")
_TOTAL = re.compile(
    r"\b(sub)?tota(l|ls|le|al|ux)\b|\b(sum|somme|suma|razem|overall|all|portfolio|account)\b"
    r"|gesamt|summe|\bnet (assets?|liquidation|worth)|итого|合计|合計"
)
_CASH = re.compile(
    r"(total )?cash( balance| (and )?(cash )?(investments|equivalents|money market))?"
)
_PERCENT = re.compile(
    r"(?<![\d\s])\s*%|^\s*%|\b\d{4}\s+%|\b(per ?cent(age)?|pct(?! change)|prozent)\b", re.I
)


def word(name: str) -> str:
    """The plain name, less its number or a unit in brackets: `4. Close (USD)` is `close`."""
    return plain(_ASIDES.sub("", name)) or plain(name)


def spelling(name: str) -> str:
    """What two ways of typing one label share. Signs matter: AA+ is not AA-."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def _words(text: str) -> tuple[str, ...]:
    return tuple(plain(entry) for entry in text.split(","))


DATES = _words(
    "date, dates, datetime, time, timestamp, day, month, year, period, trade date, as of, caldt, "
    "datadate, observation date, yyyymm, yyyymmdd, datum, fecha, data, dato, jahr, monat, päivä, "
    "stichtag, tarih, дата, 日期, 日付, 年月日, 날짜, 일자"
)
YEARS = _words("year, yr, yyyy, jahr, année, año, anno, ano, jaar, год, 年")
MONTHS = _words("month, mon, mm, monat, mois, mes, mese, maand, месяц, 月")
DAYS = _words("day, dd, tag, jour, día, giorno, dag, день, 日")
DATE_PARTS = YEARS + MONTHS + DAYS + _words("quarter, qtr, week, weekday")
SCENARIOS = _words("scenario, scenarios, szenario, escenario")
_COUNTERS = _words(
    "scenario id, sim, simulation, path, trial, draw, state, week, step, obs, row, id, no, nr, t, "
    "index, unnamed 0"
)
ROW_LABELS = DATES + SCENARIOS + _COUNTERS
# Headings that no asset would have for a name.
IDENTIFIERS = _words("asset, assets, ticker, tickers, symbol, permno, tic, ric, isin, cusip, sedol")
# Best first: a code outlasts a name.
ASSETS = IDENTIFIERS + _words(
    "wkn, code, asset id, security id, instrument, security, stock, fund, secid, gvkey, id, "
    "wertpapier, aktie, titre, actif, activo, símbolo, titolo, ativo, 代码, 銘柄コード, 銘柄, "
    "name, asset name, nom, nombre, variable"
)
GROUPS = _words(
    "group, groups, sector, industry, class, asset class, category, country, region, type, "
    "gruppe, sektor, branche, groupe, secteur, classe, grupo, settore"
)
AMOUNTS = _words(
    "weight, weights, holding, holdings, position, shares, quantity, qty, units, amount, value, "
    "market value, price, forecast, expected return, return, benchmark, gewicht, poids, peso"
)
PROBABILITIES = _words(
    "probability, probabilities, prob, probs, scenario probability, wahrscheinlichkeit, "
    "probabilité, probabilidad, probabilità, probabilidade"
)
TOTALS = _words(
    "total, totals, grand total, subtotal, sum, account total, portfolio total, average, avg, "
    "mean, median, min, max, std, stdev, count, summe, gesamt, mittelwert, somme, moyenne, suma, "
    "totale, totaal, 合计, 合計"
)
# Headings of a table of trades, which no table of positions has.
TRADES = _words(
    "trade date, settlement date, settle date, transaction date, run date, transaction, "
    "transaction type, trans code, action, activity, buy sell, commission, buchungstag"
)
QUANTITIES = _words("shares, quantity, qty, units, position, stück, anzahl, quantité, cantidad")
CURRENCIES = _words(
    "price currency, currency, ccy, crncy, cur, curr, local currency, währung, devise, divisa, "
    "moneda, moeda, valuta, waluta, currencyprimary, currency code, ccy code, iso currency, "
    "quote currency, quotation currency, trading currency, trade currency, listing currency, "
    "security currency, instrument currency, market currency, price ccy, local ccy, trade ccy, "
    "whg"
)

ADJUSTED = _words(
    "adj close, adjclose, adjusted close, close adj, closeadj, adjusted, adj price, "
    "adjusted price, adjusted closing price, clôture ajustée, cierre ajustado, adj schluss"
)
RETURN_INDEXES = _words(
    "total return index, return index, tot return index gross dvds, tot return index net dvds"
)
RETURNS = _words(
    "total return, total returns, ret, return, returns, daily return, monthly return, "
    "log return, log returns, rendite, rendement, rentabilidad, retorno"
)
CLOSES = _words(
    "close, closing price, close price, price close, close last, px last, schluss, schlusskurs, "
    "clôture, cierre, chiusura, fechamento, slotkoers, slutkurs, zamkniecie, закрытие, 收盘, "
    "收盘价, 終値, 종가"
)
LASTS = _words(
    "last, last price, settle, settlement, price, prices, prc, nav, zuletzt, letzter, kurs, "
    "dernier, cours, último, precio, prezzo, preço, koers, цена, nav per share, "
    "net asset value, rücknahmepreis, valeur liquidative, 基準価額, 单位净值, unit price, "
    "anteilswert, valor liquidativo, valore quota"
)
PRICES = ADJUSTED + RETURN_INDEXES + CLOSES + LASTS
AMOUNT_FIELDS = _words("pnl, p l, value, wert, valeur, valor")
# Best first: dividends and splits are in an adjusted close and a return, but not in a close.
VALUE_FIELDS = ADJUSTED + RETURNS + CLOSES + LASTS + RETURN_INDEXES + AMOUNT_FIELDS
# The headings of a long file of losses.
POSITIONS = _words(
    "position, position id, loan, loan id, obligor, facility, counterparty, trade id"
)
LOSSES = _words("loss, losses, verlust, perte, pérdida, perdita")
GAINS = _words("pnl, p l, profit, profits, gain, gains, gewinn")
# No asset is named so.
SIZES = _words(
    "volume, px volume, total volume, adj volume, volumen, open interest, market cap, marketcap, "
    "mkt cap, cur mkt cap, shares outstanding, aum, net assets, total net assets, fund size, "
    "成交量, 出来高, 純資産総額, units on issue, units outstanding, actif net, nombre de parts, "
    "fondsvermögen, fondsvolumen, umlaufende anteile, participaciones, patrimonio netto, "
    "numero quote"
)
OTHER_FIELDS = SIZES + _words(
    "open, high, low, vol, bid, ask, change, chg, turnover, trades, vwap, dividend, dividends, "
    "ex dividends, dividend yield, stock splits, capital gains, ausgabepreis, 分配金, "
    "opening price, open price, high price, low price, average price, adj open, "
    "adj high, adj low, px open, px high, px low, px bid, px ask, "
    "eröffnung, eröffn, erster, hoch, tief, umsatz, ouverture, ouv, plus haut, plus bas, "
    "apertura, abertura, máximo, mínimo, máxima, mínima, massimo, var, 开盘, 最高, 最低, "
    "始値, 高値, 安値, patrimonio"
)
# Fields that name funds and styles of investing too.
STYLES = _words("value, total return, dividend, low, high")
FIELDS = frozenset(VALUE_FIELDS + OTHER_FIELDS)


def best_named(names: Sequence[str], vocabulary: Sequence[str]) -> int | None:
    """Where the name that comes earliest in the vocabulary stands, if there is one."""
    words = [word(name) for name in names]
    return next((words.index(known) for known in vocabulary if known in words), None)


def find_name(name: object, names: Sequence[str], argument: str) -> int:
    """Where the name that the user gave stands, whatever its case."""
    for spell in (str, plain, word):
        spelled = [spell(known) for known in names]
        if spell(str(name)) in spelled:
            return spelled.index(spell(str(name)))
    hint = nearest_hint(name, dict.fromkeys(filter(None, names)))
    raise InputError(
        f"The {argument} {name!r} names nothing in the file. {hint}",
        kind="unknown_name",
        argument=argument,
    )


def says_adjusted_price(name: str) -> bool:
    """Whether a heading is that of an adjusted close, however it is worded."""
    text = plain(name)
    if not _ADJUSTED.search(text) or re.search(r"open|high|low|factor", text):
        return False
    return any(price in text for price in CLOSES + LASTS)


def says_total(label: str) -> bool:
    """Whether a label may be that of a total. `Total Bond Market` does too, so sums must agree."""
    return bool(_TOTAL.search(plain(label)))


def says_cash(label: str) -> bool:
    """Whether a label is a broker's for the cash balance, and not the name of a fund."""
    return bool(_CASH.fullmatch(plain(label)))


def says_percent(text: str) -> bool:
    """Whether a heading gives percent as the unit. A name such as `Gilt 4% 2030` does not."""
    return bool(_PERCENT.search(text.replace("_", " ")))


def says_basis_points(text: str) -> bool:
    """Whether a heading gives basis points as the unit. The ticker BP does not."""
    return bool(re.search(r"\bbps\b|[(\[]bp[)\]]|\bin bp\b|(?i:\bbasis points?\b)", text))
