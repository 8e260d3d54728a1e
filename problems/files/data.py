"""Reading data files by the options of `[data]`, which are the command line's too."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.errors import Adviser, respell_keywords
from ...files.histories import Reading, read_history
from ...files.options import Options


def read_data(paths: list[Path], options: Mapping[str, Any]) -> Reading:
    """`options` are those of `read_scenarios`, and `exclude`: the assets to leave out."""
    layout = dict(options)
    meaning = {name: layout.pop(name) for name in ("kind", "unit", "missing") if name in layout}
    layout["exclude"] = tuple(layout.get("exclude") or ())
    if layout.get("assets") is not None:
        layout["assets"] = tuple(layout["assets"])
    return read_history(paths, Options(**layout), **meaning)


def as_keys(_argument: str, advice: str) -> str:
    """The reader's advice, with each keyword as the key of a problem file."""
    return respell_keywords(advice, _key)


def _key(name: str, value: str) -> str:
    written = {"True": "true", "False": "false"}.get(value, value.replace("'", '"'))
    return f"{name} = {written}" if value else f"the key `{name}`"


def as_keys_beside(file: str) -> Adviser:
    """The same for a file by asset, which a bare name may stand for."""

    def adviser(argument: str, advice: str) -> str:
        example = f'{{ file = "{file}", {argument} = "..." }}'
        return f"{as_keys(argument, advice)} It goes beside the file's name: {example}."

    return adviser
