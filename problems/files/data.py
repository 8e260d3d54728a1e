"""Reading data files by the options of `[data]`, which are the command line's too."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ...files.histories import Reading, read_history, read_table
from ...files.options import Options
from ...core.labels import positions


def read_data(paths: list[Path], options: Mapping[str, Any]) -> Reading:
    """`options` are those of `read_scenarios`, and `exclude`: the assets to leave out."""
    layout = dict(options)
    meaning = {name: layout.pop(name) for name in ("kind", "unit", "missing") if name in layout}
    if excluded := layout.pop("exclude", None):
        assets = read_table(paths, **layout).columns
        places = positions(map(str, excluded), pd.Index(map(str, assets)), "exclude (--exclude)")
        layout["assets"] = assets.delete(places)
        if layout["assets"].empty:
            raise InputError("exclude (--exclude) leaves no asset. Name fewer.")
    if layout.get("assets") is not None:
        layout["assets"] = tuple(layout["assets"])
    return read_history(paths, Options(**layout), **meaning)


def advised(error: InputError, *, column: str, decimal: str) -> InputError:
    """An error of a file by asset, with other advice: the reader's names the data's own flags."""
    advice = {"column": column, "decimal": decimal}
    text = re.sub(r"(column|sheet)=(.*) \(--\1\) names", r"The \1 \2 names", str(error))
    last_sentence = r"(?<=\. )[A-Z](?:(?!\. [A-Z]).)*\(--(column|decimal).*"
    return InputError(re.sub(last_sentence, lambda found: advice[found[1]], text))
