"""One panel from any number of files."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..core.arrays import Labels
from ..core.errors import InputError, naming
from ..core.labels import list_labels, positions
from .formats.content import Content, read_content
from .formats.loading import load_array, load_block
from .formats.sources import stem
from .options import Format, Options, check_size, inapplicable
from .panels import PROBABILITY, Panel, side_by_side, to_panel


def read_panel(files: list[Path], options: Options) -> Panel:
    """The chosen assets of the files, joined by date."""
    formats, parts = [], []
    for file in files:
        with naming(file):
            content = read_content(file, options.encoding)
            formats.append(content.format)
            if len(formats) == len(files):
                options.require_use(formats)
            parts += [(stem(file), panel) for panel in _read(content, options)]
    panel = parts[0][1] if len(parts) == 1 else _join(parts)
    frame = panel.frame
    if options.dayfirst is not None and not isinstance(frame.index, pd.DatetimeIndex):
        raise inapplicable("dayfirst", f"{list_labels(files, 2)}, in which no dates were found")
    assets = frame.columns.drop([PROBABILITY], errors="ignore")
    if options.assets is not None or options.exclude:
        kept = kept_assets(assets, options, panel.excluded)
        frame = frame[[*kept, *([PROBABILITY] if len(assets) < frame.shape[1] else [])]]
    # Only a column that starts with a gap can be empty; the rest may be large, and on disk.
    late = frame.columns[frame.iloc[0].isna().to_numpy()]
    empty = [name for name in late if name is not PROBABILITY and frame[name].isna().all()]
    if not empty:
        return replace(panel, frame=frame)
    if options.assets is not None or len(empty) == len(assets):
        raise InputError(f"There are no numbers for {list_labels(empty)} in {list_labels(files)}.")
    notes = [*panel.notes, f"left out the empty columns {list_labels(empty, 3)}"]
    return replace(panel, frame=frame.drop(columns=empty), notes=notes)


def kept_assets(assets: Labels, options: Options, gone: frozenset[str]) -> Labels:
    """The assets that are asked for and not excluded. Those that are `gone` were never read."""
    texts = pd.Index(list(map(str, assets)))
    excluded = [name for name in map(str, options.exclude) if name not in gone or name in texts]
    dropped = positions(excluded, texts, "the assets to exclude")
    asked = [n for n in map(str, options.assets or texts) if n in texts or n not in gone]
    kept = [
        place for place in positions(asked, texts, "the assets to keep") if place not in dropped
    ]
    if not kept:
        raise InputError("Every asset is excluded. Name fewer.", argument="exclude")
    return assets[kept]


def _read(content: Content, options: Options) -> list[Panel]:
    if content.format is Format.ARRAY:
        return [Panel(load_array(content.path))]
    block = load_block(content, options)
    if content.guess:
        block.notes.append(f"encoding guessed as {content.guess}")
    panels = [to_panel(part, options, stem(content.path)) for part in side_by_side(block)]
    content.warn_of_guess(name for panel in panels for name in panel.frame.columns)
    return panels


def _join(parts: list[tuple[str, Panel]]) -> Panel:
    panels = [panel for _, panel in parts]
    frames = [panel.frame for panel in panels]
    dated = all(isinstance(f.index, pd.DatetimeIndex) and f.index.is_unique for f in frames)
    for name, panel in parts:
        if not (dated or panel.frame.index.equals(frames[0].index)):
            raise InputError(
                f"Cannot join {name!r} to {parts[0][0]!r}: files are joined by date, or else "
                "must have the same row labels."
            )
    rows = frames[0].index.append([frame.index for frame in frames[1:]])
    columns = pd.Index([name for frame in frames for name in frame.columns])
    signed = {asset for panel in panels for asset in panel.signed}
    if rows.is_unique and not columns.is_unique:
        check_size(len(rows), columns.nunique())
        frame = pd.concat(frames)
    else:
        if not columns.is_unique and len(columns) == len(frames):
            columns = pd.Index([name for name, _ in parts])
            signed = {name for name, panel in parts if panel.signed}
        if not columns.is_unique:
            again = [c for c in columns[columns.duplicated()].unique() if c is not PROBABILITY]
            raise InputError(
                f"More than one file or table holds {list_labels(again) or 'probabilities'} for "
                "the same dates. Rename or remove one."
            )
        check_size(rows.nunique(), len(columns))
        frame = pd.concat(frames, axis=1, sort=False).set_axis(columns, axis=1)
    frame = frame.sort_index() if dated else frame
    fields = {panel.field for panel in panels}
    return Panel(
        frame,
        fields.pop() if len(fields) == 1 else "",
        " ".join(dict.fromkeys(panel.title for panel in panels)),
        frozenset(signed),
        list(dict.fromkeys(note for panel in panels for note in panel.notes))[:6],
        frozenset().union(*(panel.excluded for panel in panels)),
    )
