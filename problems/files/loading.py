"""`load_problem`: from a TOML problem file to a `Problem` and its what-if cases."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from ...core.errors import InputError, naming
from ...files.formats.sources import as_path
from ...files.options import PathLike
from ...scenarios.scenario_set import ScenariosLike
from ..problem import Problem
from .mandate import Mandate
from .typography import plain_spaces

MAX_BYTES = 10_000_000
# tomllib takes quadratic time and memory over a dotted key, and no valid one has ten parts.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_LONG_KEY = re.compile(rf"(?:^[ \t]*+\[{{0,2}}|[{{,])(?:{_KEY_PART}){{30}}", re.MULTILINE)


def load_problem(path: PathLike) -> Problem:
    """The problem in a TOML file, written by hand or by `save_problem`. No code is run.

    Paths in the file are relative to it.
    """
    return read_mandate(path).problem


def read_mandate(path: PathLike, scenarios: ScenariosLike | None = None) -> Mandate:
    """The whole file. `scenarios` stand in for its `[data]`, which it may then lack."""
    from .building import Builder

    file = as_path(path)
    with naming(file):
        return Builder(read_document(file), file.parent, scenarios).mandate()


def named_files(file: Path) -> list[Path]:
    """The paths that a problem file may read, but for its holdings, which new ones may replace."""
    with naming(file):
        pending = [value for key, value in read_document(file).items() if key != "holdings"]
    found = []
    while pending:
        value = pending.pop()
        if isinstance(value, dict | list):
            pending += value.values() if isinstance(value, dict) else value
        elif isinstance(value, str) and value:
            found.append(file.parent / os.path.expanduser(value))
    return list(filter(os.path.exists, found))


def read_document(file: Path) -> dict[str, Any]:
    with file.open("rb") as stream:
        return parse_document(stream.read(MAX_BYTES + 1))


def parse_document(content: bytes) -> dict[str, Any]:
    """TOML as nested dicts, within the limits on size and nesting."""
    if len(content) > MAX_BYTES:
        raise InputError(
            f"A problem file may have at most {MAX_BYTES:,} bytes. Keep long tables in data files."
        )
    try:
        text = content.decode("utf-8-sig")
        if _LONG_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("Its tables or lists are nested too deeply.") from None
    except UnicodeDecodeError:
        raise InputError("A problem file is TOML text. Save it as UTF-8.") from None
    except ValueError as error:
        raise InputError(f"This is not valid TOML: {error}.{_advice(text, error)}") from None


def _advice(text: str, error: ValueError) -> str:
    """The line at fault, and the usual cause."""
    found = re.search(r"at line (\d+)", str(error))
    lines = text.rstrip().split("\n")
    number = int(found[1]) if found else len(lines)
    line = lines[min(number, len(lines)) - 1].strip(" \t\r")
    if re.search("overwrite|twice", str(error)):
        hint = " A name is given twice."
    elif plain_spaces(line) != line:
        hint = " It has a no-break space or the like, as pasted text may. Type a plain one."
    elif "\\" in line:
        hint = " Write a path with / between its folders."
    elif re.search(r"= *-?[\d.]+(,\d| ?%)", line):
        hint = " Write a number with a point and no percent sign, like 0.5."
    elif re.search(r"= *(True|False|TRUE|FALSE)\b", line):
        hint = " Write true and false in lower case."
    elif re.search(r"""= *[^\s"'\[{]""", line):
        hint = ' Expressions and names go in straight quotes: "...".'
    else:
        hint = ""
    return f" The line is {line[:100]!r}.{hint}"
