"""A Parquet or Zarr store, opened as a Dask array and left on disk."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ..core.arrays import Array, Labels
from ..core.errors import InputError, import_extra, naming
from ..core.labels import counted, list_labels
from ..scenarios.scenario_set import Kind, Scenarios
from ..scenarios.tables import asset_labels
from .cells.words import PROBABILITIES, find_name, word
from .formats.sources import as_path
from .joining import kept_assets
from .options import Options, inapplicable, refusing_damage
from .roles import numbers_rows

_KINDS: dict[str, Kind] = {"returns": "returns", "pnl": "pnl"}
_ZARR_MARKS = ("zarr.json", ".zarray")
_PANDAS_INDEX = "__index_level_0__"


def open_store(path: object, options: Options, kind: str, unit: str) -> Scenarios:
    """One Zarr array; or Parquet files, or a folder of them, whose rows follow each other."""
    for name in ("dayfirst", "decimal", "sheet", "table", "column", "encoding"):
        if getattr(options, name) not in (None, ()):
            raise inapplicable(name, "a store that is opened lazily")
    if unit == "percent":
        raise inapplicable("unit", "a store that is opened lazily")
    if kind not in _KINDS:
        raise InputError(
            "A store that is opened lazily holds decimal returns or profits, and nothing in it is "
            "inspected to tell which.",
            kind="ambiguous",
            argument="kind",
            advice="Pass kind='returns' or kind='pnl'.",
        )
    paths = list(map(as_path, path if isinstance(path, list | tuple) else [path]))
    with naming(list_labels(paths, 2)):
        if any((paths[0] / mark).exists() for mark in _ZARR_MARKS):
            if len(paths) > 1:
                raise InputError("Only one Zarr array can be opened at a time.")
            return _open_zarr(paths[0], options, _KINDS[kind])
        return _open_parquet(paths, options, _KINDS[kind])


def _open_zarr(path: Path, options: Options, kind: Kind) -> Scenarios:
    """The array's attribute `assets`, if it has one, labels the columns."""
    if options.probability is not None:
        raise inapplicable("probability", "a Zarr array")
    zarr, arrays = import_extra("zarr", "zarr"), import_extra("dask.array", "dask")
    with refusing_damage("Zarr store holds a group and not one array, or"):
        stored = zarr.open_array(str(path), mode="r")
    values = arrays.from_zarr(stored)
    assets = asset_labels(stored.attrs.get("assets"), pd.RangeIndex(values.shape[-1]))
    if not (kept := kept_assets(assets, options, frozenset())).equals(assets):
        values = values[:, assets.get_indexer(kept)]
    return Scenarios(values, None, kind, assets=kept, description=_summary("Zarr", kept, kind))


def _open_parquet(paths: list[Path], options: Options, kind: Kind) -> Scenarios:
    import_extra("pyarrow", "parquet")
    frames = import_extra("dask.dataframe", "dask")
    with refusing_damage("store is neither Zarr nor Parquet, or"):
        source = str(paths[0]) if len(paths) == 1 else list(map(str, paths))
        frame = frames.read_parquet(source, index=False)
    names = [name for name in frame.columns if not numbers_rows(name) and name != _PANDAS_INDEX]
    chance = next((name for name in names if word(name) in PROBABILITIES), None)
    if options.probability is not None:
        chance = names[find_name(options.probability, names, "probability")]
    probabilities: Array | None = None if chance is None else frame[chance].compute().to_numpy()
    kept = kept_assets(pd.Index([name for name in names if name != chance]), options, frozenset())
    summary = _summary("Parquet", kept, kind)
    return Scenarios(frame[kept.tolist()], probabilities, kind, description=summary)


def _summary(store: str, assets: Labels, kind: Kind) -> str:
    what = "profits and losses" if kind == "pnl" else "decimal returns"
    return f"{what} of {counted(len(assets), 'asset')}, left in their {store} store"
