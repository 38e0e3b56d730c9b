"""The reader of LAMMPS data files."""

import contextlib
import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Symbols
from nexus_framework.toolkit.reading import is_plain, make_frame
from nexus_plugins import elements
from nexus_plugins.readers.columns import with_standard_names, words_of
from nexus_plugins.readers.lammps_box import is_flat
from nexus_plugins.readers.lammps_data_sections import check_row_count, locate_bonds, read_sections
from nexus_plugins.readers.text.cursor import Cursor, LineError, quoted
from nexus_plugins.readers.text.layout import Layout, as_whole_numbers
from nexus_plugins.readers.text.storage import FileStorage, SpooledStorage, Storage
from nexus_plugins.readers.text.table import Rows

# A style that ends in "..." has further columns that depend on the run.
_STYLES = {
    "atomic": "id type x y z",
    "charge": "id type q x y z",
    "molecular": "id mol type x y z",
    "bond": "id mol type x y z",
    "angle": "id mol type x y z",
    "full": "id mol type q x y z",
    "amoeba": "id mol type q x y z",
    "sphere": "id type diameter density x y z",
    "ellipsoid": "id type flag density x y z",
    "dipole": "id type q x y z mux muy muz",
    "spin": "id type x y z spx spy spz sp",
    "hybrid": "id type x y z ...",
    "body": "id type flag mass x y z",
    "bpm/sphere": "id mol type diameter density x y z",
    "dielectric": "id mol type q x y z ...",
    "dpd": "id type theta x y z",
    "edpd": "id type temperature cv x y z",
    "electron": "id type q spin radius x y z",
    "line": "id mol type flag density x y z",
    "mdpd": "id type rho x y z",
    "peri": "id type volume density x y z",
    "rheo": "id type status rho x y z",
    "rheo/thermal": "id type status rho energy x y z",
    "smd": "id type mol volume mass kernel_radius contact_radius x0 y0 z0 x y z",
    "sph": "id type rho energy cv x y z",
    "tdpd": "id type x y z ...",
    "template": "id mol template_index template_atom type x y z",
    "tri": "id mol type flag density x y z",
}
_USUAL_STYLES = ("atomic", "charge", "molecular", "full", "sphere", "ellipsoid", "dipole", "spin")
_IMAGE_FLAGS = ("ix", "iy", "iz")
_BOND = Layout(names=("id", "type", "atom1", "atom2"), numbers=(2, 3), word=1, has_comments=True)
_WHOLE_NUMBERS = ("mol", "flag", *_IMAGE_FLAGS)
_ASK = "name the style, as in --set lammps_data.atom_style=full"
_HINT_TITLE = re.compile(r"^(atom[ _])?style[ :=]*")
_ATOM_COUNT = re.compile(rb"(?:\A|\n)[ \t]*[0-9]+[ \t]+atoms[ \t\r]*(?:#|\n)")
_MORE_HEADER = re.compile(rb"\n[^\n#]*[0-9][ \t]+(?:atom[ \t]+types|xlo[ \t]+xhi|avec)\b")


def _style(text: str) -> str | None:
    """The style that a hint such as `full`, `atomic/kk` or `hybrid sphere dipole` names."""
    word = [*_HINT_TITLE.sub("", text.lower()).split(), ""][0]
    word = re.sub(r"/(kk|omp|gpu|intel|opt)\b.*", "", word)
    return word if word in _STYLES else None


def _checked_style(value: Any) -> str | None:
    if value is not None and _style(str(value)) is None:
        raise ValueError(f"atom_style must be one of {', '.join(_STYLES)}; not {value!r}")
    return None if value is None else _style(str(value))


def _layout(style: str, row: list[str]) -> Layout | None:
    """The columns of a style, if a row has as many."""
    names = _STYLES[style].split()
    if names[-1] == "...":
        names[-1:] = [f"column_{k + 1}" for k in range(len(names) - 1, len(row))]
    elif len(row) == len(names) + 3 and all(word.lstrip("+-").isdigit() for word in row[-3:]):
        names += _IMAGE_FLAGS
    if len(names) != len(row):
        return None
    x, word = names.index("x"), names.index("type")
    return Layout(names=tuple(names), numbers=(x, x + 1, x + 2), word=word, id=0, has_comments=True)


class _DataSource(nf.FrameSource):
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
        return {k: (data.name(k), data.masses.get(k)) for k in (*data.labels, *data.masses)}

    @property
    def notices(self) -> list[str]:
        data = self._data
        if data.unfinished_line is None:
            return []
        return [
            f"{self._name}, line {data.unfinished_line}: the last line has no line end; "
            "if the file was cut there, its last value may be incomplete"
        ]

    def close(self) -> None:
        if isinstance(self._storage, FileStorage):
            self._storage.close()

    def read(self, index: int) -> nf.Frame:
        data = self._data
        rows = Rows(self._storage, data.blocks, self._name, "", data.atoms_line)
        notices: list[str] = []
        with self._placing_faults():
            try:
                layout = self._choose_layout(rows, notices)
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
        elif data.masses and "mass" not in loaders:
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
            notices.append("the data file gives no box, so it is LAMMPS's default, of length 1")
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
            f"{' '.join(layout.names)}, {_ASK}",
        )

    def _choose_layout(self, rows: Rows, notices: list[str]) -> Layout:
        data = self._data
        row = data.first_row if len(rows) else _STYLES["atomic"].split()
        style = (self._style or _style(data.hint)) if len(rows) else "atomic"
        if style is not None:
            if (layout := _layout(style, row)) is None:
                raise LineError(
                    rows.line,
                    f"the atom style {style} has the columns {_STYLES[style]} and perhaps three "
                    f"image flags, but the line has {len(row)}; {_ASK}",
                )
            return layout
        layouts = {name: found for name in _USUAL_STYLES if (found := _layout(name, row))}
        if any(layout.names[-1] == "iz" for layout in layouts.values()):  # then it is no spin
            layouts = {k: v for k, v in layouts.items() if (k, v.names[-1]) != ("spin", "sp")}
        if len({each.word for each in layouts.values()}) > 1:
            layouts = self._fitting(layouts, rows, notices)
        if len({(each.word, each.numbers) for each in layouts.values()}) != 1:
            fit = f"both {' and '.join(layouts)} fit" if layouts else "no usual one fits"
            raise LineError(rows.line, f"the Atoms line names no atom style, and {fit}; {_ASK}")
        return next(iter(layouts.values()))

    def _fitting(
        self, layouts: dict[str, Layout], rows: Rows, notices: list[str]
    ) -> dict[str, Layout]:
        """Those of several layouts that all the rows agree with. They differ in columns 2 to 4."""
        data, any_layout = self._data, next(iter(layouts.values()))
        words = {
            k: rows.parse(attrs.evolve(any_layout, numbers=(), word=k)).symbols for k in (1, 2)
        }
        checks: dict[str, Callable[[int], bool]] = {
            "type": lambda k: all(map(data.number, words[k].names)),
            "mol": lambda k: all(name.lstrip("-").isdigit() for name in words[k].names),
            "flag": lambda k: set(words[k].names) <= {"0", "1"},
            "density": lambda k: _are_positive(
                rows.loaders(any_layout, {"": (range(k, k + 1), "?")})[""]()
            ),
        }
        fitting = {
            style: layout
            for style, layout in layouts.items()
            if all(checks[name](k) for k, name in enumerate(layout.names) if name in checks)
            and ("mol" in layout.names or not data.count("bonds"))
        }
        if len({layout.word for layout in fitting.values()}) > 1:
            n_types = data.count("atom types")
            complete = {
                s: x for s, x in fitting.items() if len(words[x.word or 0].names) == n_types
            }
            if words[1].names == words[2].names and (words[1].codes == words[2].codes).all():
                complete = dict([next(iter(fitting.items()))])
            if len({layout.word for layout in complete.values()}) == 1:
                notices.append(
                    f"the Atoms line names no atom style; it is read as {next(iter(complete))}, "
                    f"which uses every atom type. If that is wrong, {_ASK}"
                )
                return complete
        return fitting


def _are_positive(values: NDArray[Any]) -> bool:
    return values.dtype.kind == "f" and bool((values > 0).all())


def _sphere_masses(diameters: Floats, densities: Floats) -> Floats:
    """For a point particle, of diameter 0, the density column is the mass."""
    return np.where(diameters > 0, densities * math.pi / 6 * diameters**3, densities)


@attrs.frozen(kw_only=True)
class LammpsDataReader(nf.Reader):
    """LAMMPS data files, with names from Atom Type Labels or from the comments in Masses."""

    name = "lammps_data"

    atom_style: str | None = nf.option(
        None,
        converter=_checked_style,
        help="such as atomic, charge or full, where the Atoms line has no comment that names it",
    )

    def recognizes(self, path: Path, head: bytes) -> bool:
        return b"atoms" in head and bool(_ATOM_COUNT.search(head) and _MORE_HEADER.search(head))

    def open(self, path: Path) -> nf.FrameSource:
        return _DataSource(path, self.atom_style)


@nf.hookimpl
def nexus_readers() -> list[type[nf.Reader]]:
    return [LammpsDataReader]
