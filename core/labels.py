"""Matching labelled input to assets and scenarios: by label, or by position for plain arrays."""

from __future__ import annotations

import contextlib
import difflib
import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from .arrays import Array, Labels
from .dates import frequency, parse_dates
from .errors import InputError, warn

ByAsset: TypeAlias = "pd.Series[Any] | Mapping[Any, float] | Sequence[float] | Array"
Choice = TypeVar("Choice")

#: The names of the index of rows that were drawn, and of one row that compounds many.
DRAWN, COMPOUNDED = "scenario", "held to"

# Rows are longer periods than a series' if there are enough to tell, each spans several of its
# dates, as a month does weeks, and the spans' quartiles differ no more than holidays make them.
_FEWEST_PERIODS, _MANY_PERIODS, _UNEVENNESS = 8, 2, 1.3

_PROBABILITY_TOLERANCE = 1e-8
_SINGLE_PRECISION_TOLERANCE = 1e-6


def list_labels(labels: Iterable[object], most: int = 6) -> str:
    """A short list of labels for a message."""
    texts = [show_label(label) for label in labels]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(number: int, noun: str) -> str:
    """`1 row`, `1,000 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def show_label(label: object) -> str:
    """A label as a person writes it: a date has no midnight."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def nearest_hint(label: object, known: Iterable[object]) -> str:
    """A sentence that offers the known label nearest to a mistaken one."""
    known = list(known)
    by_text = {str(name).casefold(): name for name in known}
    close = difflib.get_close_matches(str(label).strip().casefold(), by_text, n=1, cutoff=0.5)
    if close:
        return f"Did you mean {by_text[close[0]]!r}?"
    return f"Choose from: {list_labels(known, 12)}." if known else "There are none."


def require_known(name: object, known: Collection[object], what: str) -> None:
    """Refuse a name that is not among those known, offering the nearest."""
    if name not in known:
        raise InputError(f"Unknown {what} {name!r}. {nearest_hint(name, known)}")


def choose(name: object, choices: Mapping[str, Choice], what: str) -> Choice:
    """The choice that a name stands for, in any letter case."""
    if str(name).casefold() not in choices:
        raise InputError(f"Unknown {what} {name!r}. {nearest_hint(name, choices)}")
    return choices[str(name).casefold()]


def require_unique(labels: Labels, what: str) -> None:
    """Refuse labels that repeat."""
    if not labels.is_unique:
        repeated = list_labels(labels[labels.duplicated()].unique())
        raise InputError(f"Repeated in {what}: {repeated}. Each label may appear only once.")


def as_dates(labels: Labels) -> pd.DatetimeIndex | None:
    """The labels as dates if they are timestamps, periods, dates or year-first text; else None."""
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if not re.match(r"\d{4}-\d\d-\d\d", str(labels[0])):
        return None
    try:
        return pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601", utc=True))
    except (TypeError, ValueError):
        return None


def require_time_order(rows: Labels, user: str) -> None:
    """Refuse rows whose labels are dates that do not ascend."""
    dates = as_dates(rows)
    if dates is not None and not dates.is_monotonic_increasing:
        raise InputError(
            f"{user} reads the rows as time, so their dates must ascend. Sort the table with "
            ".sort_index()."
        )
    if dates is None and isinstance(rows[0], str) and _are_dates_out_of_order(rows[:200]):
        raise InputError(
            f"{user} reads the rows as time, so their dates must ascend, but they start with "
            f"{list_labels(rows[:3])}. Convert them with pandas.to_datetime, and sort the table."
        )


def _are_dates_out_of_order(texts: Labels) -> bool:
    """Whether these are dates as text, which ascend neither day first nor month first."""
    cells, ascends = np.array(list(map(str, texts)), dtype=object), []
    for dayfirst in (True, False):
        with contextlib.suppress(InputError):
            ascends.append(parse_dates(cells, range(len(cells)), dayfirst).is_monotonic_increasing)
    return bool(ascends) and not any(ascends)


def positions(labels: Iterable[Hashable], assets: Labels, what: str) -> list[int]:
    """Where each label stands among the assets."""
    place = {asset: position for position, asset in enumerate(assets.tolist())}
    labels = list(labels)
    unknown = [label for label in labels if label not in place]
    if unknown:
        others = f" Also unknown: {list_labels(unknown[1:])}." if unknown[1:] else ""
        hint = nearest_hint(unknown[0], place)
        raise InputError(
            f"Unknown asset {unknown[0]!r} in {what}. {hint}{others}", kind="unknown_asset"
        )
    if len(set(labels)) < len(labels):
        require_unique(pd.Index(labels), what)
    return [place[label] for label in labels]


def as_floats(values: object, what: str) -> Array:
    """Numbers as a float64 array, which may still hold NaN."""
    try:
        if np.iscomplexobj(values):  # type: ignore[arg-type]
            raise TypeError("they are complex")
        if isinstance(values, np.ma.MaskedArray):
            return np.asarray(np.ma.filled(values.astype(float), np.nan))
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be numbers: {error}.") from None


def as_vector(values: object, what: str) -> Array:
    """A non-empty, one-dimensional array of finite numbers."""
    vector = as_floats(values, what)
    if vector.ndim != 1 or vector.size == 0:
        raise InputError(f"{what} must be one non-empty series, but has shape {vector.shape}.")
    bad = np.flatnonzero(~np.isfinite(vector))
    if bad.size:
        where = values.index[bad] if isinstance(values, pd.Series) else bad
        raise InputError(f"Missing or infinite values in {what}, at: {list_labels(where)}.")
    return vector


def align(
    values: ByAsset,
    assets: Labels,
    what: str,
    *,
    omitted: float | None = 0.0,
    infinite: bool = False,
) -> Array:
    """One number per asset, in the assets' order.

    An asset that labelled `values` omit gets `omitted`, or is an error if that is None.
    """
    if isinstance(values, pd.Series) and values.index.equals(assets):
        aligned = as_floats(values, what).copy()
    elif isinstance(values, pd.Series | Mapping):
        labels = list(values.keys())
        given = positions(labels, assets, what)
        if omitted is None and len(given) < len(assets):
            absent = list_labels(assets.delete(given))
            raise InputError(f"No value for {absent} in {what}. Give one for every asset.")
        aligned = np.full(len(assets), omitted or 0.0, dtype=float)
        numbers = as_floats([value for _, value in values.items()], what)
        if numbers.ndim != 1:
            raise InputError(f"Expected one number for each asset in {what}, not a list.")
        aligned[given] = numbers
    else:
        aligned = as_floats(values, what).copy()
        if aligned.shape != (len(assets),):
            raise InputError(
                f"Expected one number for each of the {len(assets)} assets in {what}, but got "
                f"shape {aligned.shape}. A dict or a Series is matched by name instead."
            )
    bad = np.isnan(aligned) if infinite else ~np.isfinite(aligned)
    if bad.any():
        raise InputError(f"Missing or infinite values in {what}, for: {list_labels(assets[bad])}.")
    return aligned


def align_rows(values: object, rows: Labels | int, what: str) -> Array:
    """One finite number per scenario. `rows` is their labels, or their count if they have none."""
    if isinstance(values, Mapping):
        values = pd.Series(values)
    if isinstance(values, pd.Series) and isinstance(rows, pd.Index):
        doubt_made_rows(values.index, rows, what)
        if not values.index.equals(rows):
            values = _reindexed(values, rows, what)
    vector = as_vector(values, what)
    count = rows if isinstance(rows, int) else len(rows)
    if len(vector) != count:
        raise InputError(f"There are {count:,} scenarios but {len(vector):,} values in {what}.")
    return vector


def align_returns(values: object, rows: Labels, what: str) -> Array:
    """`align_rows` for figures that accrue over a row's period, and so must have the same one."""
    series = pd.Series(values) if isinstance(values, Mapping) else values
    returns = align_rows(series, rows, what)
    if isinstance(series, pd.Series):
        doubt_shorter_periods(series.dropna().index, rows, what)
    return returns


def doubt_shorter_periods(labels: Labels, rows: Labels, what: str) -> None:
    """Daily returns have every date of weekly ones, so matching by label finds no fault."""
    if not (isinstance(labels, pd.DatetimeIndex) and isinstance(rows, pd.DatetimeIndex)):
        return
    if not _FEWEST_PERIODS < len(rows) < len(labels):
        return
    dates, own = rows.sort_values(), labels.sort_values()
    # Days that were picked out of a history, such as its worst, are unevenly spaced.
    short, long = np.quantile(np.diff(own.searchsorted(dates)), [0.25, 0.75])
    if short >= _MANY_PERIODS and long <= _UNEVENNESS * short:
        warn(
            f"The rows are {frequency(dates)}, but the dates of {what} are {frequency(own)}, so "
            "each row meets one shorter period and the rest are left out. Compound them over "
            "the rows' periods; or if the rows are a sample of such periods, select their dates."
        )


def doubt_made_rows(labels: Labels, rows: Labels, what: str) -> None:
    """A row that was made from a history can have the label of a row that it is not."""
    if labels.name == rows.name:
        return
    if rows.name == COMPOUNDED and len(labels) > 1:
        raise InputError(
            f"This scenario compounds many rows, but {what} are for single rows. Compound them "
            "over the same rows, and give that one number in a list. A benchmark among the "
            "history's references is compounded with it."
        )
    if rows.name == DRAWN and isinstance(rows, pd.RangeIndex):
        cause = "These scenarios were drawn, so their row numbers are not those of the history"
        advice = (
            "A series among the history's references is drawn with its rows: see "
            "Scenarios(references=). If there is a value for each draw, give them as a plain array."
        )
        if len(labels) != len(rows) or labels.dtype.kind not in "iu":
            raise InputError(f"{cause}, which {what} seem to be for. {advice}")
        warn(f"{cause}. If {what} are the history's, each meets the wrong row. {advice}")


def _reindexed(values: pd.Series[Any], rows: Labels, what: str) -> pd.Series[Any]:
    require_unique(values.index, f"the labels of {what}")
    absent = rows[~rows.isin(values.index)]
    if len(absent):
        raise InputError(
            f"No value in {what} for the scenarios {list_labels(absent)}. A Series is matched by "
            "label; pass a plain array to match by position."
        )
    return values.reindex(rows)


def equally_likely(probabilities: Array) -> bool:
    """Whether all the probabilities are the same, up to rounding."""
    return bool(np.ptp(probabilities) <= 1e-9 / len(probabilities))


def as_probabilities(probabilities: object, rows: Labels | int) -> Array:
    """Checked probabilities, one per scenario; equal ones if None."""
    if probabilities is None:
        count = rows if isinstance(rows, int) else len(rows)
        return np.full(count, 1.0 / count)
    vector = align_rows(probabilities, rows, "the probabilities")
    negative = np.flatnonzero(vector < 0)
    if negative.size:
        where = list_labels(negative if isinstance(rows, int) else rows[negative])
        raise InputError(f"Probabilities cannot be negative, but are at the scenarios: {where}.")
    total = float(vector.sum())
    single = getattr(probabilities, "dtype", None) == np.float32
    if abs(total - 1) > (_SINGLE_PRECISION_TOLERANCE if single else _PROBABILITY_TOLERANCE):
        raise InputError(
            f"The probabilities sum to {total:.10g}, not 1. If they are relative weights, "
            "divide them by their sum."
        )
    return vector / total
