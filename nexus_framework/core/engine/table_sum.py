"""Averaging the rows of a table over frames."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from nexus_framework.core.model.measurements import Table
from nexus_framework.core.model.series import Series
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import PluginError

Columns = dict[str, NDArray[Any]]

_MOST_BLOCKS = 64


@attrs.define(eq=False)
class TableSum:
    """The sums of a table's rows over blocks of frames, whose scatter gives the uncertainty.

    Attributes:
        rows: the place of each row, by its keys.
        blocks: (n_blocks, room for rows, n_values). When all are full, pairs of them merge.
    """

    key_names: list[str]
    value_names: list[str]
    errors: dict[str, str]
    rows: dict[tuple[Any, ...], int] = attrs.Factory(dict)
    blocks: Floats = attrs.Factory(lambda self: np.zeros((0, 0, len(self.value_names))), True)
    block_length: int = 1

    def add(self, table: Table, n_earlier_frames: int) -> None:
        """Add one frame's rows."""
        if [*table.keys, *table.values] != self.key_names + self.value_names:
            raise PluginError(f"a table's columns changed from {self.key_names + self.value_names}")
        keys = zip(*(np.asarray(column).tolist() for column in table.keys.values()), strict=True)
        places = [self.rows.setdefault(key, len(self.rows)) for key in keys]
        self._make_room(n_earlier_frames + 1)
        block = self.blocks[n_earlier_frames // self.block_length]
        np.add.at(block, np.array(places, np.int64), np.column_stack([*table.values.values()]))

    def result(self, n_frames: int) -> Columns:
        """The means. Text keys keep the order in which they first came, and numbers ascend."""
        self._make_room(n_frames)
        keys = [np.array([row[k] for row in self.rows]) for k in range(len(self.key_names))]
        order = np.lexsort([_rank(column) for column in reversed(keys)])
        sums = dict(zip(self.value_names, self.blocks[:, order].T, strict=True))
        columns = {name: key[order] for name, key in zip(self.key_names, keys, strict=True)}
        columns |= {name: rows.sum(axis=1) / n_frames for name, rows in sums.items()}
        n_full = n_frames // self.block_length
        scale = math.sqrt(n_full * self.block_length / n_frames) / self.block_length
        for name, heading in self.errors.items():
            columns[heading] = scale * np.array(
                [Series(r[:n_full]).uncertainty for r in sums[name]]
            )
        return columns

    def _make_room(self, n_frames: int) -> None:
        while n_frames > _MOST_BLOCKS * self.block_length:
            even = np.pad(self.blocks, ((0, len(self.blocks) % 2), (0, 0), (0, 0)))
            self.blocks, self.block_length = even[::2] + even[1::2], 2 * self.block_length
        more_blocks = math.ceil(n_frames / self.block_length) - len(self.blocks)
        more_rows = 0 if len(self.rows) <= self.blocks.shape[1] else len(self.rows)
        if more_blocks or more_rows:
            self.blocks = np.pad(self.blocks, ((0, more_blocks), (0, more_rows), (0, 0)))


def _rank(column: NDArray[Any]) -> NDArray[Any]:
    if column.dtype.kind != "U":
        return column
    _, firsts, places = np.unique(column, return_index=True, return_inverse=True)
    return firsts[places]
