"""Each command's own flags and help. The work is imported only when it is asked for."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from .._version import __version__
from .flags import (
    Book,
    Capital,
    Count,
    Data,
    Horizon,
    Mandate,
    Model,
    Schedule,
    Solver,
    Text,
    Texts,
    flag,
    switch,
)
from .running import Answer, as_command

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

_VALUES = (
    "VALUES is pairs such as A=0.6,B=0.4, or a file with a row per asset. FILE:NAME picks one of "
    "its columns."
)

Output = Annotated[Path | None, flag("FILE", "Write the weights as CSV.")]
Weights = Annotated[Text, flag("VALUES", "A file, A=0.6,B=0.4, or equal.")]
_PROCEDURES = "historical (the default), gaussian, laplace, student, evt or garch-evt. Repeatable."
Methods = Annotated[Texts, flag("WORD", _PROCEDURES)]


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"tailfolio {__version__}")
        raise typer.Exit


_VERSION = switch("--version", "Print the version.", callback=_show_version)


@app.callback()
def tailfolio(version: Annotated[bool, _VERSION] = False) -> None:
    """Portfolios under tail-risk measures. Start with: tailfolio demo

    Exit codes: 2 is bad input, 3 is no solution, 4 is a broken limit.
    """


def _command(example: str) -> Callable[[Callable[..., int]], Callable[..., int]]:
    return app.command(epilog=f"Example: tailfolio {example}\n\n{_VALUES}")


@app.command()
@as_command
def demo() -> Answer:
    """See it work, on a simulated market."""
    from .jobs import allocate

    return allocate.demo()


@_command("optimize prices.csv --measure evar:0.95 --max-weight 10%")
@as_command
def optimize(data: Data, mandate: Mandate, solver: Solver, output: Output = None) -> Answer:
    """Find the best weights, and show where their risk comes from."""
    from .jobs import allocate

    return allocate.optimize(data, mandate, solver, output)


_FAIL = switch("--fail-on-breach", "Exit with 4 if the weights break a problem file's limits.")


@_command("risk prices.csv --weights A=60%,B=40% --measure var:0.99")
@as_command
def risk(
    data: Data,
    capital: Capital,
    model: Model,
    weights: Weights = None,
    measure: Annotated[Texts, flag("MEASURE", "By default cvar:0.95. Repeatable.")] = None,
    method: Methods = None,
    block: Annotated[Count, flag("N", "Widen intervals for N rows that go together.")] = None,
    groups: Annotated[Text, flag("FILE", "Each asset's group, for totals.")] = None,
    fail_on_breach: Annotated[bool, _FAIL] = False,
) -> Answer:
    """Measure a given portfolio, with intervals, contributions and capital by desk."""
    from .jobs import measuring

    return measuring.risk(
        data, capital, model, weights, measure, method, block, groups, fail_on_breach
    )


_SWEEP = "Try a limit at each value. Repeat it for a grid."
_CASE = "A case, written like --limit; join several changes with ';'. Repeatable."


@_command("what-if prices.csv --sweep max-weight=10%,15%,20%")
@as_command
def what_if(
    data: Data,
    mandate: Mandate,
    solver: Solver,
    case: Annotated[Texts, flag("'NAME: RULE'", _CASE)] = None,
    sweep: Annotated[Texts, flag("NAME=A,B,C", _SWEEP)] = None,
    output: Output = None,
) -> Answer:
    """Compare cases: yours, a problem file's, or else each limit dropped."""
    from .jobs import studies

    return studies.what_if(data, mandate, solver, case, sweep, output)


@_command("frontier prices.csv --max-weight 20% --points 10")
@as_command
def frontier(
    data: Data,
    mandate: Mandate,
    solver: Solver,
    points: Annotated[int, flag("N", "How many portfolios; by default 20.")] = 20,
    output: Output = None,
) -> Answer:
    """Find the least risk at each level of the mean."""
    from .jobs import studies

    return studies.frontier(data, mandate, solver, points, output)


@_command("rebalance prices.csv --positions book.csv --orders out.csv")
@as_command
def rebalance(data: Data, book: Book, mandate: Mandate, solver: Solver) -> Answer:
    """Turn positions into orders in whole lots."""
    from .jobs import trading

    return trading.rebalance(data, book, mandate, solver)


@_command("plan prices.csv --holdings book.csv --periods 5 --impact 0.01")
@as_command
def plan(
    data: Data, horizon: Horizon, mandate: Mandate, solver: Solver, output: Output = None
) -> Answer:
    """Spread a large trade over several periods."""
    from .jobs import planning

    return planning.plan(data, horizon, mandate, solver, output)


@_command("walk-forward prices.csv --every quarterly --cost 10bp")
@as_command
def walk_forward(
    data: Data, schedule: Schedule, mandate: Mandate, solver: Solver, output: Output = None
) -> Answer:
    """Trade through history: a strategy per --measure, beside equal weight."""
    from .jobs import walking

    return walking.walk_forward(data, schedule, mandate, solver, output)


@_command("backtest prices.csv --weights equal --method gaussian")
@as_command
def backtest(
    data: Data,
    weights: Weights = None,
    method: Methods = None,
    confidence: Annotated[Text, flag("LEVEL", "Of the forecasts; by default 0.99.")] = None,
    window: Annotated[Count, flag("N", "The rows in each fit; by default 500.")] = None,
    forecasts: Annotated[Text, flag("FILE", "Your own: dates, with var, cvar or both.")] = None,
) -> Answer:
    """Test VaR and CVaR forecasts against the losses that followed."""
    from .jobs import backtesting

    return backtesting.backtest(data, weights, method, confidence, window, forecasts)
