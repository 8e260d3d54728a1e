"""What tasks share, as a few arrays of bytes.

joblib maps those into the memory of local workers, and Dask hands them to each of its workers once.
"""

from __future__ import annotations

import io
import pickle
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...scenarios.scenario_set import Scenarios

Bytes: TypeAlias = NDArray[np.uint8]

_SMALL_BYTES = 2**16
# Dask warns of any one submission above 10 MB.
_CHUNK_BYTES = 2**23


def dumps(value: object, sets: list[Scenarios], extend: bool = True) -> bytes:
    """Pickle `value` with each scenario set as its place in `sets`, which it may extend."""
    import cloudpickle

    places = {id(scenarios): place for place, scenarios in enumerate(sets)}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, item: object) -> int | None:
            if extend and isinstance(item, Scenarios) and id(item) not in places:
                places[id(item)] = len(sets)
                sets.append(item)
            return places.get(id(item))

    Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


def loads(data: bytes, sets: list[Scenarios]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Scenarios:
            return sets[place]

    return Unpickler(io.BytesIO(data)).load()


def as_arrays(value: object) -> list[Bytes]:
    """A pickle, then the large buffers that it refers to, which are not copied."""
    buffers: list[memoryview] = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if large := buffer.raw().nbytes > _SMALL_BYTES:
            buffers.append(buffer.raw())
        return not large

    class Pickler(pickle.Pickler):
        def reducer_override(self, item: object) -> Any:
            # A strided view would arrive in another order, and its sums would round differently.
            if isinstance(item, np.ndarray) and not item.flags.forc:
                return np.array(item, order="K").__reduce_ex__(5)
            return NotImplemented

    Pickler(file := io.BytesIO(), 5, buffer_callback=stays_inside).dump(value)
    return [np.frombuffer(data, np.uint8) for data in [file.getbuffer(), *buffers]]


def from_arrays(arrays: Sequence[Bytes | _Aligned]) -> Any:
    """The value that `as_arrays` packed. Its large arrays are views of these."""
    first, *buffers = (each.array if isinstance(each, _Aligned) else each for each in arrays)
    return pickle.loads(first.data, buffers=buffers)


def on_cluster(client: Any, array: Bytes) -> Any:
    """A future of the array. Unlike scattered data, it outlives the worker that holds it."""
    chunks = [
        client.submit(np.frombuffer, array[at : at + _CHUNK_BYTES].tobytes(), "u1", pure=False)
        for at in range(0, len(array), _CHUNK_BYTES)
    ]
    return client.submit(_Aligned.joined, chunks, pure=False)


class _Aligned:
    """Dask delivers bytes at any address, and sums of misaligned numbers round differently."""

    def __init__(self, array: Bytes) -> None:
        self.array = array.copy() if array.ctypes.data % 16 else array

    @classmethod
    def joined(cls, chunks: list[Bytes]) -> _Aligned:
        return cls(np.concatenate(chunks))

    def __reduce__(self) -> tuple[type[_Aligned], tuple[Bytes]]:
        return _Aligned, (self.array,)
