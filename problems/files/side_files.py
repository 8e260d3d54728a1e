"""Numbers that were held only in memory, as uncompressed .npz files of plain arrays."""

from __future__ import annotations

import contextlib
import datetime
import io
import json
import re
import zipfile
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import scipy

from ...core.arrays import Array, Labels
from ...core.errors import InputError
from ...core.labels import align_rows
from ...files.formats.sources import as_path
from ...measures.factors import DiscreteFactors
from ...scenarios.matrix import Values
from ...scenarios.scenario_set import Scenarios, dense_values, unchecked

Stored = TypeVar("Stored")
#: The name of the index of a vector that is matched by position.
POSITION = "<position>"
_SPARSE_PARTS = ("data", "indices", "indptr")


def pack(item: Scenarios | DiscreteFactors | pd.Series[Any] | pd.DataFrame) -> bytes:
    """The bytes of a side file. The same item always gives the same bytes."""
    about: dict[str, object]
    arrays: dict[str, Any]
    if isinstance(item, Scenarios):
        about = {"holds": "Scenarios", "kind": item.kind, "description": item.description}
        arrays = {**_pack_values(item), "probabilities": item.probabilities}
        axes = [item.index, item.assets]
        if item._references:
            about["references"] = list(item._references)
            arrays["references"] = np.array(list(item._references.values()))
    elif isinstance(item, DiscreteFactors):
        about = {"holds": "DiscreteFactors", "kind": item.expected().kind}
        arrays = {"values": item.losses.to_numpy(), "probabilities": item.probabilities.to_numpy()}
        axes = item.losses.axes
    else:
        about = {"holds": type(item).__name__}
        arrays = {"values": item.to_numpy(float)}
        axes = item.axes
    header = json.dumps({**about, "axes": [_pack_axis(axis, arrays) for axis in axes]})
    buffer = io.BytesIO()
    np.savez(buffer, header=np.frombuffer(header.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def _pack_values(scenarios: Scenarios) -> dict[str, Any]:
    values = scenarios.values
    if isinstance(values, scipy.sparse.csr_array):
        return {name: getattr(values, name) for name in _SPARSE_PARTS}
    return {"values": dense_values(scenarios, "Saving a problem with its scenarios")}


def unpack(path: Path, wanted: type[Stored]) -> Stored:
    """What a side file holds, bit for bit."""
    path = as_path(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > path.stat().st_size:
                raise ValueError("it is compressed")
        with np.load(path, allow_pickle=False) as arrays:
            item = _unpack_item(json.loads(arrays["header"].tobytes()), arrays)
        if not isinstance(item, wanted):
            raise ValueError(f"it holds no {wanted.__name__}")
    except (zipfile.BadZipFile, OSError, ValueError, LookupError, TypeError, MemoryError) as error:
        raise InputError(
            f"{path.name} is damaged, or not what save_problem wrote for this key: {error}"
        ) from None
    return item


def _unpack_item(header: dict[str, Any], arrays: Mapping[str, Any]) -> object:
    axes = [_unpack_axis(axis, arrays) for axis in header["axes"]]
    if header["holds"] == "Series":
        return pd.Series(_dense(arrays, axes), axes[0])
    if header["holds"] == "Scenarios":
        return _unpack_scenarios(header, arrays, *axes)
    frame = pd.DataFrame(_dense(arrays, axes), axes[0], axes[1], copy=False)
    if header["holds"] == "DataFrame":
        return frame
    probabilities = arrays["probabilities"]
    factors = DiscreteFactors(losses=frame, probabilities=probabilities, kind=header["kind"])
    # The constructor divides probabilities by their sum, which can change the last bit.
    factors._probabilities = probabilities
    return factors


def _dense(arrays: Mapping[str, Any], axes: list[Labels]) -> Array:
    values: Array = arrays["values"]
    if values.dtype.kind != "f" or values.shape != tuple(map(len, axes)):
        raise ValueError("its numbers do not match its labels")
    return values


def _unpack_scenarios(
    header: dict[str, Any], arrays: Mapping[str, Any], index: Labels, assets: Labels
) -> Scenarios:
    """The constructor only checks them, and as P&L, which it takes at any size."""
    values: Values
    if "indptr" in arrays:
        data, indices, pointers = (arrays[name] for name in _SPARSE_PARTS)
        values = scipy.sparse.csr_array((data, indices, pointers), (len(index), len(assets)))
        values.check_format()
    else:
        values = _dense(arrays, [index, assets])
    probabilities = arrays["probabilities"]
    values = Scenarios(values, probabilities, "pnl", assets=assets).values
    columns = zip(header.get("references", ()), arrays.get("references", ()), strict=True)
    references = {name: align_rows(column, len(index), repr(name)) for name, column in columns}
    kind, description = header["kind"], header["description"]
    return unchecked(values, index, assets, probabilities, kind, description, references)


def _pack_axis(axis: Labels, arrays: dict[str, Any]) -> dict[str, Any]:
    """The labels as JSON, with the bulk of numbers and dates put among `arrays`."""
    if isinstance(axis, pd.MultiIndex):
        levels = [axis.get_level_values(level) for level in range(axis.nlevels)]
        return {"levels": [_pack_axis(level, arrays) for level in levels]}
    about, key = {"name": _pack_label(axis.name)}, f"labels{len(arrays)}"
    if isinstance(axis, pd.PeriodIndex):
        about["period"], axis = axis.freqstr, axis.to_timestamp()
    elif isinstance(axis, pd.DatetimeIndex) and axis.tz is not None:
        about["zone"], axis = _zone_name(axis), axis.tz_convert(None)
    if isinstance(axis.dtype, np.dtype) and axis.dtype.kind in "biufmM":
        arrays[key] = axis.to_numpy()
        return {**about, "array": key}
    return {**about, "labels": [_pack_label(label) for label in axis]}


def _zone_name(dates: pd.DatetimeIndex) -> str:
    """A name for the time zone that pandas can read back, whichever library it is from."""
    # dateutil's zones show the path of their file, and its fixed offsets show their class.
    names = [re.sub(r"^tzfile\('(?:.*zoneinfo[^/]*/)?(.*)'\)$", r"\1", str(dates.tz))]
    if (offset := dates[0].utcoffset()) is not None:
        names.append(str(datetime.timezone(offset)))
    for name in names:
        with contextlib.suppress(LookupError, ValueError, OSError):
            if dates.tz_convert(name).tz_localize(None).equals(dates.tz_localize(None)):
                return name
    raise InputError(
        f"The time zone {dates.tz} has no name to save. Give the dates a named one, as in "
        "tz_convert('Europe/London')."
    )


def _unpack_axis(about: dict[str, Any], arrays: Mapping[str, Any]) -> Labels:
    if "levels" in about:
        return pd.MultiIndex.from_arrays([_unpack_axis(level, arrays) for level in about["levels"]])
    listed = "labels" in about
    labels = list(map(_unpack_label, about["labels"])) if listed else arrays[about["array"]]
    axis: Any = pd.Index(labels, name=_unpack_label(about["name"]), tupleize_cols=False)
    if "period" in about:
        axis = pd.PeriodIndex(axis, freq=about["period"])
    elif "zone" in about:
        axis = axis.tz_localize("UTC").tz_convert(about["zone"])
    return axis  # type: ignore[no-any-return]


def _pack_label(label: object) -> object:
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, tuple):
        return list(map(_pack_label, label))
    if isinstance(label, datetime.date):
        return {"time" if isinstance(label, datetime.datetime) else "date": label.isoformat()}
    if label is None or isinstance(label, str | int | float):
        return label
    raise InputError(f"The label {label!r} cannot be saved. Use text, numbers or dates.")


def _unpack_label(label: Any) -> Hashable:
    if isinstance(label, list):
        return tuple(map(_unpack_label, label))
    if isinstance(label, dict) and "time" in label:
        return pd.Timestamp(label["time"])
    return datetime.date.fromisoformat(label["date"]) if isinstance(label, dict) else label
