"""Running a command: its flags in, and its answer, warnings, errors and exit code out."""

import dataclasses
import functools
import inspect
import io
import os
import sys
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from .flags import Delivery, in_flags, spelled
from .interrupts import INTERRUPTED, prompt_interrupts
from .terminal import note, show

if TYPE_CHECKING:
    from ..core.display import Described
    from ..core.document import Part

BAD_INPUT, NO_SOLUTION, LIMITS_BROKEN = 2, 3, 4
_OUTPUTS = ("report", "output", "orders")
# Not the holdings, which the new weights may well replace.
_INPUTS = """
    file positions prices lots forecasts weights expected cost sell_cost benchmark limits groups
    hierarchy previous previous_weights currencies rates factors covariance loadings
    specific_risk specific_variance final impact borrow cash_rate benchmark_returns
"""
_MOST_WARNINGS = 10


@dataclasses.dataclass(frozen=True)
class Answer:
    """What a job found: the result, which describes itself, and its facts for `--json`.

    Attributes:
        remarks: What only the command knows, for the terminal to add to the description.
        refusal: Why the answer must not be used. It then has no `files`.
        groups: The assets to total, by name.
    """

    result: "Described"
    facts: dict[str, Any]
    remarks: "Sequence[Part]" = ()
    files: dict[Path, bytes] = dataclasses.field(default_factory=dict)
    refusal: str = ""
    groups: Mapping[str, Sequence[Hashable]] = dataclasses.field(default_factory=dict)


def run(app: typer.Typer, arguments: Sequence[str] | None) -> int:
    """Give the exit code. Only a fault in the program itself shows a traceback."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _short_warnings():
            return int(app(words, prog_name="tailfolio", standalone_mode=False) or 0)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except Exception as error:
        if (failure := _describe(error)) is None:
            raise
        return _fail(*failure, {} if "--json" in words else None)


def as_command(job: Callable[..., Answer]) -> Callable[..., int]:
    """Show typer each dataclass argument as its fields, and deliver the job's answer."""
    own = inspect.signature(job).parameters
    groups: dict[str, Any] = {
        n: p.annotation for n, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    parameters = [parameter for name, parameter in own.items() if name not in groups]
    for group in (*groups.values(), Delivery):
        parameters += inspect.signature(group).parameters.values()

    def gathered(group: Any, values: dict[str, Any]) -> Any:
        return group(**{field.name: values[field.name] for field in dataclasses.fields(group)})

    @functools.wraps(job)
    def command(**values: Any) -> int:
        _check_outputs(values)
        arguments = {n: gathered(groups[n], values) if n in groups else values[n] for n in own}
        with prompt_interrupts(), redirect_stdout(sys.stderr):  # Some solvers print.
            answer = job(**arguments)
        return _deliver(answer, gathered(Delivery, values))

    named = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    vars(command)["__signature__"] = inspect.Signature(named)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in named}
    return command


def _check_outputs(values: dict[str, Any]) -> None:
    """Refuse a hopeless or harmful path before the work, not after it."""
    from ..core.errors import InputError

    outputs = {name: values[name].expanduser() for name in _OUTPUTS if values.get(name)}
    taken = _inputs(values) if outputs else []
    for name, path in outputs.items():
        where = f"Cannot write {spelled(name)} {path}"
        if str(path) == "-":
            raise InputError(f"{where}: name a file. For standard output, use --json.")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{where}: name a file in a folder that exists.")
        if any(os.path.realpath(path) == os.path.realpath(other) for other in taken):
            raise InputError(f"{where}: the command already uses that file. Choose another name.")
        suffix = path.suffix.lower()
        if name == "report" and suffix not in (".html", ".htm", ".xlsx"):
            raise InputError(f"{where}: a report's name ends in .html or .xlsx.")
        if name != "report" and suffix in (".xlsx", ".xls", ".json", ".parquet", ".html", ".gz"):
            raise InputError(f"{where}: it holds CSV, so end it in .csv. See --report and --json.")
        taken.append(path)


def _inputs(values: dict[str, Any]) -> list[Path]:
    """The files that a command reads, in folders and behind problem files too."""
    from ..files.formats.sources import files_in
    from ..problems.files.loading import named_files

    texts = [str(values[name]) for name in _INPUTS.split() if values.get(name)]
    names = [name for text in texts for name in (text, text.rpartition(":")[0]) if name]
    paths = [Path(os.path.expanduser(name)) for name in names]
    mandates = [path for path in paths if path.suffix.lower() == ".toml" and path.is_file()]
    paths += [named for path in mandates for named in named_files(path)]
    return paths + [file for path in paths if path.is_dir() for file in files_in(path)]


def _deliver(answer: Answer, delivery: Delivery) -> int:
    from .. import api
    from ..core.atomic import write_atomically
    from ..core.display import describe
    from ..core.document import Depth, View
    from .formats import as_json

    # Files come after the report, so that a run that fails leaves no orders.
    if delivery.report is not None:
        api.report(answer.result, delivery.report, groups=answer.groups, period=delivery.period)
        note(f"Wrote {delivery.report}.")
    for path, content in answer.files.items():
        write_atomically(path, content)
        note(f"Wrote {path}.")
    if not delivery.json:
        show(describe(answer.result, View(Depth.TERMINAL, answer.groups), answer.remarks))
    if answer.refusal:
        error = {"type": "limits_broken", "message": answer.refusal}
        return _fail(LIMITS_BROKEN, error, answer.facts if delivery.json else None)
    if delivery.json:
        typer.echo(as_json(answer.facts))
    return 0


def _describe(error: Exception) -> tuple[int, dict[str, Any]] | None:
    """The exit code and the `error` object, if the fault is not the program's."""
    # Usage errors are click's classes or typer's own, depending on typer's version.
    if hasattr(error, "format_message"):
        command = getattr(getattr(error, "ctx", None), "command_path", "tailfolio")
        message = f"{error.format_message()}\nSee: {command} --help"
        return BAD_INPUT, {"type": "bad_input", "message": message}
    from ..core.errors import InputError
    from ..core.solve_errors import InfeasibleError, SolveError, UnboundedError

    if isinstance(error, InputError):
        message = str(error)
        if error.argument == "holdings":
            message = message.removesuffix(error.advice) + "Give --holdings."
        fields = {"kind": error.kind, "place": list(error.place), "argument": error.argument}
        return BAD_INPUT, {"type": "bad_input", "message": message} | fields
    if isinstance(error, ImportError | OSError):
        return BAD_INPUT, {"type": "bad_input", "message": str(error)}
    about: dict[str, Any] = {"type": "failed", "message": str(error)}
    if isinstance(error, InfeasibleError):
        about |= {"type": "infeasible", "conflict": error.conflict, "remedies": error.remedies}
    elif isinstance(error, UnboundedError):
        about |= {"type": "unbounded", "direction": error.direction}
    return (NO_SOLUTION, about) if isinstance(error, SolveError) else None


def _fail(code: int, error: dict[str, Any], facts: dict[str, Any] | None) -> int:
    error = error | {"message": in_flags(error["message"])}
    note(f"{'No solution' if code == NO_SOLUTION else 'Error'}: {error['message']}", "red")
    if facts is not None:
        from .formats import as_json

        typer.echo(as_json(facts | {"error": error}))
    return code


@contextmanager
def _short_warnings() -> Iterator[None]:
    """Each distinct warning once, on one line."""
    seen: set[str] = set()

    def display(message: Warning | str, *_: object, **__: object) -> None:
        if (text := " ".join(str(message).split())) not in seen:
            seen.add(text)
            if len(seen) <= _MOST_WARNINGS:
                note(f"Warning: {in_flags(text)}", "yellow")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = display
        yield
    if len(seen) > _MOST_WARNINGS:
        note(f"Warning: {len(seen) - _MOST_WARNINGS:,} more warnings are not shown.", "yellow")
