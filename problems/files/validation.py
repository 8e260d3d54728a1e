"""Checking a problem file against its schema, and saying what is wrong in the file's own terms."""

from __future__ import annotations

import json
import re
from typing import Any

import pydantic
from pydantic_core import ErrorDetails

from ...core.errors import InputError
from .schema import FORMAT, ProblemFile

MAX_CASES = 10_000

_EXPECTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list",
    "model_type": "a table",
    "string_type": "text in quotes",
}


def validate(document: dict[str, Any]) -> ProblemFile:
    """The parsed TOML as a checked model. The format comes first, as it says what a key means."""
    _check_format(document)
    cases = document.get("cases")
    if isinstance(cases, dict) and len(cases) > MAX_CASES:
        raise InputError(
            f"A problem file may have at most {MAX_CASES:,} cases, and this has {len(cases):,}. "
            "Split it into several files.",
            kind="too_large",
        )
    try:
        return ProblemFile.model_validate(document)
    except pydantic.ValidationError as error:
        raise InputError("\n".join(map(_describe, error.errors()[:5]))) from None


def _check_format(document: dict[str, Any]) -> None:
    version = document.get("format")
    if version is None:
        raise InputError(
            f"A problem file starts with the line: format = {FORMAT}\n"
            "It is in lower case, and comes before the first [table]."
        )
    if type(version) is not int or version < 1:
        written = json.dumps(version, default=str)[:60]
        raise InputError(
            f"format is a whole number from 1, with no quotes or point; not {written}. Write: "
            f"format = {FORMAT}"
        )
    if version > FORMAT:
        raise InputError(
            f"This file is of format {version}, and this version of tailfolio reads up to format "
            f"{FORMAT}. Upgrade tailfolio."
        )


def dotted(*keys: object) -> str:
    """The path of a key, as TOML writes it."""
    texts = map(str, keys)
    return ".".join(
        text if re.fullmatch(r"[\w-]+", text) else json.dumps(text, ensure_ascii=False)
        for text in texts
    )


def _describe(error: ErrorDetails) -> str:
    tags = ("<switch>", "<table>", "<list>", "<file>", "<saved>", "<count>")
    key = dotted(*(part for part in error["loc"] if part not in tags))
    if error["type"] in _EXPECTED:
        reason = f"Expected {_EXPECTED[error['type']]}, not {error['input']!r:.60}."
    elif error["type"] == "missing":
        reason = "This key is needed here."
    else:
        reason = error["msg"].removeprefix("Value error, ")
    is_entry = error["type"] == "float_type" or "limits" in error["loc"][-2:-1]
    if is_entry and isinstance(error["input"], dict):
        reason += ' A name with a dot in it goes in quotes, as in "BRK.B".'
    return f"{key}: {reason}" if key else reason
