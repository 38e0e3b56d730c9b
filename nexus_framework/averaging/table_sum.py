"""Averaging the rows of a table over frames."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from nexus_framework.averaging.series import Series
from nexus_framework.core.model.measurements import Table
from nexus_framework.support.arrays import Floats
from nexus_framework.support.errors import PluginError

Columns = dict[str, NDArray[Any]]

_MOST_BLOCKS = 64


@attrs.define(eq=False)
class TableSum:
    """The sums of a table's rows over blocks of frames, whose scatter gives the uncertainty.

    Attributes:
        rows: the place of each row, by its keys.
        blocks: (n_blocks, room for rows, n_values + 1), the last being the number of frames that
            have the row. When all blocks are full, pairs of them merge.
    """

    key_names: list[str]
    value_names: list[str]
    errors: dict[str, str]
    skips_missing: bool
    rows: dict[tuple[Any, ...], int] = attrs.Factory(dict)
    blocks: Floats = attrs.Factory(lambda self: np.zeros((0, 0, len(self.value_names) + 1)), True)
    block_length: int = 1

    def add(self, table: Table, n_earlier_frames: int) -> None:
        """Add one frame's rows."""
        if [*table.keys, *table.values] != self.key_names + self.value_names:
            raise PluginError(f"a table's columns changed from {self.key_names + self.value_names}")
        keys = zip(*(np.asarray(column).tolist() for column in table.keys.values()), strict=True)
        places = [self.rows.setdefault(key, len(self.rows)) for key in keys]
        self._make_room(n_earlier_frames + 1)
        block = self.blocks[n_earlier_frames // self.block_length]
        rows = np.array(places, np.int64)
        np.add.at(block[:, :-1], rows, np.column_stack([*table.values.values()]))
        block[rows, -1] += 1

    def result(self, n_frames: int) -> Columns:
        """The means. Text keys keep the order in which they first came, and numbers ascend."""
        self._make_room(n_frames)
        keys = [np.array([row[k] for row in self.rows]) for k in range(len(self.key_names))]
        order = np.lexsort([_rank(column) for column in reversed(keys)])
        *totals, counts = self.blocks[:, order].T
        sums, n_full = (
            dict(zip(self.value_names, totals, strict=True)),
            n_frames // self.block_length,
        )
        n_counted = counts.sum(axis=1) if self.skips_missing else n_frames
        lengths = np.where(counts, counts, np.nan) if self.skips_missing else self.block_length
        columns = {name: key[order] for name, key in zip(self.key_names, keys, strict=True)}
        columns |= {name: rows.sum(axis=1) / n_counted for name, rows in sums.items()}
        scale = math.sqrt(n_full * self.block_length / n_frames)  # the last block may be short
        for name, heading in self.errors.items():
            means = (sums[name] / lengths)[:, :n_full]
            columns[heading] = scale * np.array([Series(row, True).uncertainty for row in means])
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
