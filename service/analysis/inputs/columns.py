"""Rows kept as arrays, and sums over them."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Columns:
    """Arrays of one length, with room to grow."""

    def __init__(self, **types: DTypeLike) -> None:
        self._row = np.dtype([*types.items()])
        self._arrays = {name: np.empty(0, kind) for name, kind in types.items()}
        self._length = 0

    @staticmethod
    def joined(parts: "list[Columns]") -> "Columns":
        whole = copy(parts[0])
        whole._arrays = {n: np.concatenate([each[n] for each in parts]) for n in whole._arrays}
        whole._length = sum(map(len, parts))
        return whole

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name][: self._length]

    def put(self, positions: list[int], rows: list[tuple[Any, ...]]) -> None:
        self._length = max(self._length, max(positions, default=-1) + 1)
        self._set(np.array(positions, np.intp), np.array(rows, self._row))

    def extend(self, rows: list[tuple[Any, ...]]) -> None:
        first, self._length = self._length, self._length + len(rows)
        self._set(slice(first, self._length), np.array(rows, self._row))

    def only(self, rows: NDArray[Any]) -> "Columns":
        """A copy."""
        part = copy(self)
        part._arrays = {name: array[rows] for name, array in self._arrays.items()}
        part._length = len(rows)
        return part

    def keep(self, wanted: Flags) -> None:
        self._arrays = {name: self[name][wanted] for name in self._arrays}
        self._length = int(wanted.sum())

    def _set(self, at: NDArray[Any] | slice, values: NDArray[Any]) -> None:
        for name, array in self._arrays.items():
            if len(array) < self._length:
                array = self._arrays[name] = np.resize(array, self._length + len(array) // 4)
            array[at] = values[name]


def sums_by(first: NDArray[Any], second: NDArray[Any], amounts: NDArray[Any]) -> Ints:
    """A row for each pair that has any, in order: the two keys, and the sum of their amounts."""
    if not len(amounts):
        return np.empty((0, 3), np.int64)
    least, lowest = int(first.min()), int(second.min())
    width = int(second.max()) - lowest + 1
    keys = (first.astype(np.int64) - least) * width + (second - lowest)
    if keys.max() < 8 * len(keys) + 10_000:
        sums = np.bincount(keys, amounts)
        found = np.arange(len(sums))
    else:
        found, positions = np.unique(keys, return_inverse=True)
        sums = np.bincount(positions, amounts)
    found, sums = found[sums > 0], sums[sums > 0]
    return np.column_stack([found // width + least, found % width + lowest, sums.astype(np.int64)])
