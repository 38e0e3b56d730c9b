"""The atoms and bonds of a LAMMPS data file."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Symbols
from nexus_framework.toolkit.reading import is_plain, make_frame
from nexus_plugins import elements
from nexus_plugins.readers.columns import with_standard_names, words_of
from nexus_plugins.readers.cut_files import no_line_end
from nexus_plugins.readers.lammps.box import LENGTH_UNITS, is_flat
from nexus_plugins.readers.lammps.data_layout import (
    IMAGE_FLAGS,
    POINT_VELOCITY_COLUMNS,
    STYLE_ADVICE,
    choose_layout,
)
from nexus_plugins.readers.lammps.data_sections import check_row_count, locate_bonds, read_sections
from nexus_plugins.readers.text.cursor import Cursor, LineError, quoted
from nexus_plugins.readers.text.layout import Layout, as_whole_numbers
from nexus_plugins.readers.text.storage import FileStorage, SpooledStorage, Storage
from nexus_plugins.readers.text.table import Rows

_BOND = Layout(names=("id", "type", "atom1", "atom2"), numbers=(2, 3), word=1, has_comments=True)
_WHOLE_NUMBERS = ("mol", "flag", *IMAGE_FLAGS)


class DataSource(nf.FrameSource):
    """The one frame of a data file. `style` wins over the file's hint."""

    def __init__(self, path: Path, style: str | None) -> None:
        self._name, self._style, size = str(path), style, path.stat().st_size
        self._storage: Storage = (
            FileStorage(path.absolute(), size)
            if is_plain(path)
            else SpooledStorage(path.absolute())
        )
        with self._placing_faults():
            self._data = read_sections(Cursor(self._storage))
        if self._storage.truncated:
            raise nf.InputError(f"{path}: the compressed data is cut short; copy the file again")

    def __len__(self) -> int:
        return 1

    def type_table(self) -> Mapping[str, tuple[str | None, float | None]]:
        data = self._data
        # Where atoms spin they have a size, and masses of their own that override Masses.
        masses = {} if data.n_velocity_columns > POINT_VELOCITY_COLUMNS else data.masses
        return {k: (data.name(k), masses.get(k)) for k in (*data.labels, *data.masses)}

    @property
    def notices(self) -> list[str]:
        data = self._data
        if data.unfinished_line is None:
            return []
        return [no_line_end(f"{self._name}, line {data.unfinished_line}")]

    @property
    def length_unit(self) -> str | None:
        return LENGTH_UNITS.get(self._data.units)

    def close(self) -> None:
        if isinstance(self._storage, FileStorage):
            self._storage.close()

    def read(self, index: int) -> nf.Frame:
        data = self._data
        rows = Rows(self._storage, data.blocks, self._name, "", data.atoms_line)
        notices: list[str] = []
        with self._placing_faults():
            try:
                layout, hides_masses = choose_layout(data, rows, self._style, notices)
                table = rows.parse(layout)
            except LineError:
                check_row_count(Cursor(self._storage), data)
                raise
            numbers = [self._type_number(word, rows, layout) for word in table.symbols.names]
        codes = table.symbols.codes
        others = {
            name: (range(k, k + 1), "I" if name in _WHOLE_NUMBERS else "?")
            for k, name in enumerate(layout.names)
            if k not in (*layout.numbers, layout.word, layout.id)
        }
        loaders = rows.loaders(layout, others)
        loaders["type"] = lambda: np.array(numbers, np.int64)[codes]
        if "diameter" in loaders:
            loaders["mass"] = lambda: _sphere_masses(loaders["diameter"](), loaders["density"]())
        elif data.masses and not loaders.keys() & {"mass", "density"} and not hides_masses:
            loaders["mass"] = lambda: np.array([data.masses.get(k, math.nan) for k in numbers])[
                codes
            ]
        symbols = Symbols.from_codes((data.name(k) or k for k in numbers), codes)
        if numbers and all(map(data.name, numbers)):
            loaders["name"] = functools.partial(words_of, symbols)
            if set(symbols.names) <= set(elements.SYMBOLS[1:]):
                loaders["element"] = loaders["name"]
        lattice, origin = data.box()
        height = lattice[2, 2] if isinstance(lattice, np.ndarray) else 0.0
        if not data.header.keys() & {"xlo xhi", "avec"}:
            fact = "the data file gives no box, so it is LAMMPS's default, of length 1"
            notices.append(nf.Notice(fact, "default_box", advice="give it with {cell}"))
        return make_frame(
            positions=table.numbers,
            symbols=symbols,
            ids=table.ids,
            lattice=lattice,
            pbc=(True, True, True),
            origin=origin,
            timestep=data.timestep,
            columns=with_standard_names(loaders),
            bonds=functools.partial(self._bonds, table.ids) if data.count("bonds") else None,
            notices=notices,
            flat="every z is 0" if is_flat(table.numbers, origin[2], height) else None,
            index=0,
            place=rows.place(data.lines.get("xlo xhi") or data.lines.get("avec") or 1),
        )

    def _bonds(self, ids: Any) -> nf.Bonds:
        with self._placing_faults(), contextlib.closing(self):
            blocks, line = locate_bonds(Cursor(self._storage), self._data)
            table = Rows(self._storage, blocks, self._name, "", line).parse(_BOND)
            ends = table.numbers[:, :2]
            if (is_missing := ~np.isin(ends, ids)).any():
                raise LineError(
                    line + int(is_missing.any(axis=1).argmax()),
                    f"the bond names the atom id {ends[is_missing][0]:.15g}, which no atom has",
                )
        types, labels = as_whole_numbers(table.symbols), self._data.bond_labels
        names = np.array([labels.get(name, name) for name in types.names])
        first, second = ends.T.astype(np.int64)
        return nf.Bonds.from_ids(first, second, ids, types=names[types.codes])

    @contextlib.contextmanager
    def _placing_faults(self) -> Iterator[None]:
        try:
            yield
        except LineError as fault:
            raise nf.InputError(f"{self._name}, line {fault.line}: {fault.cause}") from None

    def _type_number(self, word: str, rows: Rows, layout: Layout) -> str:
        if (number := self._data.number(word)) is not None:
            return number
        unsorted = rows.parse(attrs.evolve(layout, id=None)).symbols
        raise LineError(
            rows.line + int((unsorted.codes == unsorted.names.index(word)).argmax()),
            f"the atom type {quoted(word)} is no label, and not among the header's "
            f"{self._data.count('atom types')} types; if the columns are not "
            f"{' '.join(layout.names)}, {STYLE_ADVICE}",
        )


def _sphere_masses(diameters: Floats, densities: Floats) -> Floats:
    """For a point particle, of diameter 0, the density column is the mass."""
    return np.where(diameters > 0, densities * math.pi / 6 * diameters**3, densities)
