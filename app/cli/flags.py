"""The groups of flags that commands take. A field `max_weight` is the flag `--max-weight`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

Text = str | None
Texts = list[str] | None
Count = int | None

_KEYWORDS_WITH_FLAGS = frozenset(
    {"assets", "column", "decimal", "encoding", "kind", "missing", "sheet", "table", "unit"}
    | {"block", "every", "holdings", "method", "on_failure", "references", "route"}
    | {"base", "currencies", "rates", "rates_per"}
    | {"periods_per_year", "scenario_count", "specific_risk", "specific_variance"}
)


def flag(metavar: str, text: str, panel: str | None = None) -> Any:
    """An option's help. Defaults are told in the text, so that None can mean "not given"."""
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def switch(names: str, text: str, panel: str | None = None, **more: Any) -> Any:
    """An option that takes no value. Without the empty metavar, typer's help says `<bool>`."""
    return typer.Option(names, metavar="", help=text, rich_help_panel=panel, **more)


def spelled(field: str) -> str:
    """The flag of a field."""
    return "--" + field.replace("_", "-")


def in_flags(message: str) -> str:
    """A message of the library, with the keywords that it names put as flags."""
    from ..core.errors import respell_keywords  # It loads NumPy, for which --help must not wait.

    return respell_keywords(message, _as_flag)


def _as_flag(keyword: str, value: str) -> str | None:
    if keyword == "dayfirst":
        return "--monthfirst" if value == "False" else "--dayfirst"
    if keyword not in _KEYWORDS_WITH_FLAGS:
        return None
    typed = value.strip("'") if any(map(str.isalnum, value)) else value
    return f"{spelled(keyword)} {typed}".strip()


def given(group: object, *fields: str) -> dict[str, Any]:
    """The flags of a group that were typed, or those among `fields`."""
    typed = {name: value for name, value in vars(group).items() if value is not None}
    return {name: value for name, value in typed.items() if name in fields or not fields}


_FILE = typer.Argument(metavar="FILE", help="Prices or returns, a folder, or a TOML problem file.")
_MONEY = "Currencies"
_SPARSE = switch("--sparse", "FILE lists scenario, position and loss; no row is no loss.", "Data")
_LAZY = switch("--lazy", "Leave a Parquet or Zarr store on disk.", "Data")
_DATES = switch("--dayfirst/--monthfirst", "How to read 01/02/2024.", "Data")


@dataclass(frozen=True)
class Data:
    """Which scenarios to use, and how to read them."""

    file: Annotated[Path, _FILE]
    start: Annotated[Text, flag("DATE", "The first row to use.", "Data")] = None
    end: Annotated[Text, flag("DATE", "The last row to use.", "Data")] = None
    last: Annotated[Count, flag("N", "Use the last N rows.", "Data")] = None
    assets: Annotated[Text, flag("A,B", "The assets to keep.", "Data")] = None
    exclude: Annotated[Text, flag("A,B", "The assets to leave out.", "Data")] = None
    references: Annotated[Text, flag("A,B", "Columns that cannot be held.", "Data")] = None
    overlays: Annotated[Text, flag("A,B", "Assets that use no money.", "Data")] = None
    kind: Annotated[Text, flag("WORD", "prices, returns, log-returns or pnl.", "Data")] = None
    unit: Annotated[Text, flag("WORD", "decimal or percent.", "Data")] = None
    missing: Annotated[Text, flag("WORD", "drop-rows, drop-assets or fill-forward.", "Data")] = None
    dayfirst: Annotated[bool | None, _DATES] = None
    encoding: Annotated[Text, flag("NAME", "Of FILE's text, such as cp1250.", "Data")] = None
    decimal: Annotated[Text, flag("MARK", "The decimal mark.", "Data")] = None
    sheet: Annotated[Text, flag("NAME", "A worksheet's name or number.", "Data")] = None
    table: Annotated[Count, flag("N", "Which of several tables.", "Data")] = None
    column: Annotated[Text, flag("NAME", "The values, in a long file.", "Data")] = None
    probability: Annotated[Text, flag("NAME", "The column of probabilities.", "Data")] = None
    currencies: Annotated[Text, flag("VALUES", "Of FILE's prices, by asset.", _MONEY)] = None
    rates: Annotated[Text, flag("FILE", "By date; for orders alone, JPY=0.0067.", _MONEY)] = None
    base: Annotated[Text, flag("CODE", "The currency to convert to.", _MONEY)] = None
    rates_per: Annotated[Text, flag("CODE", "The rates are for one of this.", _MONEY)] = None
    sparse: Annotated[bool | None, _SPARSE] = None
    scenario_count: Annotated[Count, flag("N", "How many scenarios, for --sparse.", "Data")] = None
    lazy: Annotated[bool | None, _LAZY] = None


_AIM, _LIMITS = "Objective", "Limits (0.1 and 10% are the same)"
_MEASURE = "Such as cvar:0.95 (the default), evar:0.99, expectile:0.99, volatility, or a term."
_OBJECTIVE = (
    "min-risk (the default), max-return, max-ratio, max-growth, risk-parity or group-parity."
)
_EXPOSURE = "On each factor, either way; against --benchmark if that is given."
_LIMIT = "Any limit, such as \"tail: EVaR(0.99) <= 0.05\". 'NAME: false' drops one. Repeatable."


_MODEL = "Risk model, for volatility, variance and tracking error"


@dataclass(frozen=True)
class Model:
    """A risk model: estimated from FILE, or read from a vendor's files."""

    factors: Annotated[Text, flag("N|FILE", "Fit N components, or factor returns.", _MODEL)] = None
    shrinkage: Annotated[Text, flag("WORD", "ledoit-wolf or oas.", _MODEL)] = None
    covariance: Annotated[Text, flag("FILE", "Of the assets, or of the factors.", _MODEL)] = None
    loadings: Annotated[Text, flag("FILE", "A vendor's: assets by factors.", _MODEL)] = None
    specific_risk: Annotated[Text, flag("FILE", "A standard deviation by asset.", _MODEL)] = None
    specific_variance: Annotated[Text, flag("FILE", "Or else a variance.", _MODEL)] = None
    model_periods: Annotated[float | None, flag("N", "252 if annual, on days.", _MODEL)] = None
    model_unit: Annotated[Text, flag("WORD", "decimal or percent (squared).", _MODEL)] = None


@dataclass(frozen=True)
class Mandate(Model):
    """What is wanted. These add to a problem file, or override it."""

    measure: Annotated[Texts, flag("MEASURE", _MEASURE, _AIM)] = None
    objective: Annotated[Text, flag("WORD", _OBJECTIVE, _AIM)] = None
    aversion: Annotated[Text, flag("K", "Maximise the mean less K times the risk.", _AIM)] = None
    expected: Annotated[Text, flag("VALUES", "Your own expected returns, per period.", _AIM)] = None
    holdings: Annotated[Text, flag("VALUES", "The weights now.", _AIM)] = None
    cost: Annotated[Text, flag("RATE", "The cost of trading, such as 10bp.", _AIM)] = None
    sell_cost: Annotated[Text, flag("RATE", "That of sales, if it differs.", _AIM)] = None
    ticket_cost: Annotated[Text, flag("X", "A fee for each trade, as a weight.", _AIM)] = None
    holding_period: Annotated[Count, flag("N", "Spread the cost over N periods.", _AIM)] = None
    max_weight: Annotated[Text, flag("X", "The cap on each weight.", _LIMITS)] = None
    min_weight: Annotated[Text, flag("X", "The floor; below 0 allows shorts.", _LIMITS)] = None
    min_return: Annotated[Text, flag("X", "The least mean, per period.", _LIMITS)] = None
    max_risk: Annotated[Text, flag("X", "The cap on --measure.", _LIMITS)] = None
    net: Annotated[Text, flag("X", "The sum of the weights; by default 1.", _LIMITS)] = None
    max_gross: Annotated[Text, flag("X", "The cap on longs plus shorts.", _LIMITS)] = None
    min_cash: Annotated[Text, flag("X", "The least share in cash.", _LIMITS)] = None
    max_cash: Annotated[Text, flag("X", "The most in cash.", _LIMITS)] = None
    max_turnover: Annotated[Text, flag("X", "The cap on bought plus sold.", _LIMITS)] = None
    max_trades: Annotated[Count, flag("N", "Trade at most N assets.", _LIMITS)] = None
    min_trade_weight: Annotated[Text, flag("X", "Trade none, or at least this.", _LIMITS)] = None
    max_assets: Annotated[Count, flag("N", "Hold at most N assets.", _LIMITS)] = None
    min_position: Annotated[Text, flag("X", "Hold none, or at least this.", _LIMITS)] = None
    benchmark: Annotated[Text, flag("VALUES", "A benchmark's weights.", _LIMITS)] = None
    max_tracking_error: Annotated[Text, flag("X", "Against --benchmark, per period.", _LIMITS)] = (
        None
    )
    max_active_share: Annotated[Text, flag("X", "Against --benchmark.", _LIMITS)] = None
    max_factor_exposure: Annotated[Text, flag("X", _EXPOSURE, _LIMITS)] = None
    limit: Annotated[Texts, flag("'NAME: RULE'", _LIMIT, _LIMITS)] = None
    limits: Annotated[Text, flag("FILE", "Columns name, target, lower, upper.", _LIMITS)] = None
    groups: Annotated[Text, flag("FILE", "Each asset's group.", _LIMITS)] = None


_ROUTE = (
    "auto (the default), simplex, interior, conic (the textbook model) or local (a search with no "
    "proof, for VaR and integer rules)."
)


@dataclass(frozen=True)
class Solver:
    """The arguments of `solve`."""

    route: Annotated[Text, flag("WORD", _ROUTE, "Solver")] = None
    solver: Annotated[Text, flag("NAME", "An installed cvxpy solver.", "Solver")] = None
    tolerance: Annotated[float | None, flag("X", "The gap; by default 1e-6.", "Solver")] = None
    time_limit: Annotated[float | None, flag("SECONDS", "For each solve.", "Solver")] = None


_ALLOW = switch("--allow-breaches", "Accept orders whose rounding breaks a limit.")


@dataclass(frozen=True)
class Book:
    """The positions, and how they can be traded."""

    positions: Annotated[
        str, flag("VALUES", "Shares by asset. A row named cash is money, as in cash=50000.")
    ]
    orders: Annotated[Path | None, flag("FILE", "Write the orders as CSV.")] = None
    prices: Annotated[Text, flag("VALUES", "By default the history's last row.")] = None
    cash: Annotated[float | None, flag("MONEY", "The cash now.")] = None
    deposit: Annotated[float, flag("MONEY", "Paid in first; a withdrawal is negative.")] = 0
    lots: Annotated[str, flag("N", "Shares in a lot, for all or by asset.")] = "1"
    min_trade: Annotated[float, flag("MONEY", "The smallest order.")] = 0
    allow_breaches: Annotated[bool, _ALLOW] = False


_HIERARCHY = "Each asset's division, desk and so on. FILE:A,B picks the levels."
_SMOOTH = switch("--smooth", "Take VaR's contributions from the scenarios around it.", "Capital")
_ERRORS = switch("--standard-errors", "Add each contribution's sampling error.", "Capital")
_IN_MONEY = switch("--money", "The weights are amounts of money.", "Capital")


@dataclass(frozen=True)
class Capital:
    """How a risk figure is allocated, and what it is compared with."""

    hierarchy: Annotated[Text, flag("FILE", _HIERARCHY, "Capital")] = None
    money: Annotated[bool, _IN_MONEY] = False
    smooth: Annotated[bool, _SMOOTH] = False
    standard_errors: Annotated[bool, _ERRORS] = False
    previous: Annotated[Path | None, flag("FILE", "Last period's data.", "Capital")] = None
    previous_end: Annotated[Text, flag("DATE", "Last period's last row.", "Capital")] = None
    previous_weights: Annotated[Text, flag("VALUES", "Last period's weights.", "Capital")] = None


_SERIES = "For active figures: a column of FILE, or a file of prices or returns."
_BASELINES = "Also walk inverse-volatility or hierarchical-parity. Repeatable."


@dataclass(frozen=True)
class Schedule:
    """When a walk forward trades, and on what."""

    window: Annotated[Count, flag("N", "The rows that each solve sees; by default 500.")] = None
    every: Annotated[Text, flag("WHEN", "N rows, weekly, monthly (default), quarterly.")] = None
    drift: Annotated[Text, flag("X", "Trade only once a weight is this far off.")] = None
    expanding: Annotated[bool, switch("--expanding", "Let the window grow.")] = False
    on_failure: Annotated[str, flag("WORD", "With no solution: raise (default) or hold.")] = "raise"
    lag: Annotated[Count, flag("N", "Trade N rows after each decision.")] = None
    impact: Annotated[Text, flag("X", "Each trade pays X times its size to the 1.5.")] = None
    borrow: Annotated[Text, flag("RATE", "What shorts pay, per period.")] = None
    cash_rate: Annotated[Text, flag("RATE", "What cash earns per period, or a SERIES.")] = None
    benchmark_returns: Annotated[Text, flag("SERIES", _SERIES)] = None
    periods_per_year: Annotated[float | None, flag("N", "52 for undated weeks, say.")] = None
    baseline: Annotated[Texts, flag("WORD", _BASELINES)] = None
    against: Annotated[Text, flag("NAME", "Test each Sharpe ratio against this strategy's.")] = None


@dataclass(frozen=True)
class Horizon:
    """The periods of a plan, and where it ends."""

    periods: Annotated[Count, flag("N", "How many periods to plan.")] = None
    final: Annotated[Text, flag("VALUES", "The weights to end at, or cash.")] = None
    impact: Annotated[Text, flag("X", "Each trade costs X times its size to the 1.5.")] = None
    discount: Annotated[Text, flag("X", "What a period counts beside the last; by default 1.")] = (
        None
    )


@dataclass(frozen=True)
class Delivery:
    """Where the answer goes. Every command has these."""

    json: Annotated[bool, switch("--json", "Print one JSON object.")] = False
    report: Annotated[Path | None, flag("FILE", "Write an .html or .xlsx report.")] = None
    period: Annotated[str | None, flag("WORD", "For the report: what a row spans, as day.")] = None
