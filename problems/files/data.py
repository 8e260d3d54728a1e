"""Reading data files by the options of `[data]`, which are the command line's too."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from ...core.errors import Adviser, InputError, naming, respell_keywords
from ...files.by_asset import read_currencies
from ...files.histories import Reading, read_history, read_table
from ...files.options import Options
from ...scenarios.currencies import Conversion, Missing

#: The options that put prices into one currency.
CONVERSION = ("currencies", "rates", "base", "rates_per")


def read_data(paths: list[Path], options: Mapping[str, Any], *, ragged: bool = False) -> Reading:
    """`options` are those of `read_scenarios`, `exclude` for assets to leave out, and `CONVERSION`.

    If `ragged`, the caller deals with the gaps in the assets' prices, from the reading's table.
    """
    layout = {name: value for name, value in options.items() if name not in CONVERSION}
    layout["conversion"] = conversion_of(options)
    meaning = {name: layout.pop(name) for name in ("kind", "unit", "missing") if name in layout}
    if ragged:
        meaning["missing"] = "fill-forward"
    layout |= {name: tuple(value) for name, value in layout.items() if isinstance(value, list)}
    return read_history(paths, Options(**layout), **meaning)


def conversion_of(options: Mapping[str, Any]) -> Conversion | None:
    """What the options say of currencies. `currencies` and `rates` may be paths."""
    if options.keys().isdisjoint(CONVERSION):
        return None
    if absent := [name for name in ("currencies", "rates", "base") if name not in options]:
        raise InputError(
            "To convert prices, it takes each asset's currency, the rates and the base currency.",
            argument=absent[0],
            advice=f"Give {' and '.join(f'{name}=' for name in absent)} too.",
        )
    currencies, rates = options["currencies"], options["rates"]
    if isinstance(currencies, Path):
        with naming("currencies"):
            currencies = read_currencies(currencies)
    if isinstance(rates, Path):
        with naming("rates"):
            rates = read_table(rates)
    missing: Missing = options.get("missing", "error")
    if missing not in get_args(Missing):
        missing = "error"  # No asset is dropped for its currency's gaps.
    return Conversion(currencies, rates, options["base"], options.get("rates_per"), missing)


def located(options: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The options, with the files that they name as paths. Three letters are a currency."""
    found = dict(options)
    for name in ("currencies", "rates"):
        text = options.get(name)
        if isinstance(text, str) and not (name == "currencies" and len(text) == 3):
            found[name] = folder / os.path.expanduser(text)
    return found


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
