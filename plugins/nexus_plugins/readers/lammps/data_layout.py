"""Which columns the atom lines of a data file have, where its style is given and where not."""

from collections.abc import Callable
from typing import Any

import attrs
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_plugins.readers.lammps import hybrid
from nexus_plugins.readers.lammps.data_sections import DataFile
from nexus_plugins.readers.lammps.styles import columns_of, read_style
from nexus_plugins.readers.text.cursor import LineError
from nexus_plugins.readers.text.layout import Layout
from nexus_plugins.readers.text.table import Rows

IMAGE_FLAGS = ("ix", "iy", "iz")
STYLE_ADVICE = "name the style, as in --set lammps_data.atom_style=full"
_USUAL_STYLES = ("atomic", "charge", "molecular", "full", "sphere", "ellipsoid", "dipole", "spin")
_AFTER_TYPE, _AFTER_Z = 2, 5  # columns of a hybrid style
POINT_VELOCITY_COLUMNS = 4  # an id and a vector; a particle with a size also has a spin


def choose_layout(
    data: DataFile, rows: Rows, style: str | None, notices: list[str]
) -> tuple[Layout, bool]:
    """The layout, and whether columns without a name may hold masses that override Masses."""
    row = data.first_row if len(rows) else columns_of("atomic")
    style = (style or read_style(data.hint)) if len(rows) else "atomic"
    if style is None:
        return _guess_layout(data, rows, notices), False
    if (layout := _layout(style, row)) is None:
        raise LineError(
            rows.line,
            f"the atom style {style} has the columns {' '.join(columns_of(style))} and perhaps "
            f"three image flags, but the line has {len(row)}; {STYLE_ADVICE}",
        )
    return _find_spheres(data, rows, layout, notices) if style == "hybrid" else (layout, False)


def _layout(style: str, row: list[str]) -> Layout | None:
    """The columns of a style, if a row has as many."""
    names = columns_of(style)
    if names[-1] == "...":
        names[-1:] = [f"column_{k + 1}" for k in range(len(names) - 1, len(row))]
    elif len(row) == len(names) + 3 and all(word.lstrip("+-").isdigit() for word in row[-3:]):
        names += IMAGE_FLAGS
    if len(names) != len(row):
        return None
    x, word = names.index("x"), names.index("type")
    return Layout(names=tuple(names), numbers=(x, x + 1, x + 2), word=word, id=0, has_comments=True)


def _values(rows: Rows, layout: Layout, places: range) -> Floats:
    values = rows.loaders(layout, {"": (places, "R")})[""]()
    return values.reshape(len(rows), len(places))


def _find_spheres(
    data: DataFile, rows: Rows, layout: Layout, notices: list[str]
) -> tuple[Layout, bool]:
    """Name the diameter and density among the columns of a hybrid style, where that is safe."""
    has_flags = all(word.lstrip("+-").isdigit() for word in data.first_row[-3:])
    n_columns = len(layout.names)
    further = range(_AFTER_Z, n_columns - 3 * (has_flags and n_columns >= _AFTER_Z + 3))
    if len(further) < 2 or data.n_velocity_columns == POINT_VELOCITY_COLUMNS:
        return layout, False
    values = _values(rows, layout, further)
    if not (data.has_shapes or data.n_velocity_columns or hybrid.sphere_places(values)):
        return layout, False
    advice = "name its parts, as in {lammps_data.atom_style='hybrid sphere charge'}"
    is_sphere = data.n_velocity_columns and not data.has_shapes
    if not is_sphere or (place := hybrid.likely_sphere_place(values)) is None:
        fact = "in this hybrid style, atoms may have masses of their own, so none are read"
        notices.append(nf.Notice(fact, "guessed_style", advice=advice))
        return layout, True
    names, place = list(layout.names), further[place]
    names[place : place + 2] = "diameter", "density"
    fact = f"hybrid columns {place + 1} and {place + 2} are read as the diameter and the density"
    notices.append(nf.Notice(fact, "guessed_style", advice=f"if that is wrong, {advice}"))
    return attrs.evolve(layout, names=tuple(names)), False


def _guess_layout(data: DataFile, rows: Rows, notices: list[str]) -> Layout:
    layouts = {name: found for name in _USUAL_STYLES if (found := _layout(name, data.first_row))}
    if any(layout.names[-1] == "iz" for layout in layouts.values()):  # then it is no spin
        layouts = {k: v for k, v in layouts.items() if (k, v.names[-1]) != ("spin", "sp")}
    if len({each.word for each in layouts.values()}) > 1:
        layouts = _fitting(data, layouts, rows, notices)
    styles = list(layouts)
    if len({(each.word, each.numbers) for each in layouts.values()}) == 1:
        if not _may_be_hybrid(data, rows, layouts[styles[0]]):
            return layouts[styles[0]]
        styles = [styles[0], "hybrid"]
    fit = f"both {' and '.join(styles)} fit" if styles else "no usual one fits"
    raise LineError(rows.line, f"the Atoms line names no atom style, and {fit}; {STYLE_ADVICE}")


def _may_be_hybrid(data: DataFile, rows: Rows, layout: Layout) -> bool:
    x, (lattice, origin) = layout.numbers[0], data.box()
    if layout.word != 1 or x == _AFTER_TYPE or isinstance(lattice, nf.InputError):
        return False
    rows.parse(layout)  # so that a bad position is named as such
    values = _values(rows, layout, range(_AFTER_TYPE, x + 3))
    return hybrid.looks_hybrid(values, x - _AFTER_TYPE, lattice, origin)


def _fitting(
    data: DataFile, layouts: dict[str, Layout], rows: Rows, notices: list[str]
) -> dict[str, Layout]:
    """Those of several layouts that all the rows agree with. They differ in columns 2 to 4."""
    any_layout = next(iter(layouts.values()))
    words = {k: rows.parse(attrs.evolve(any_layout, numbers=(), word=k)).symbols for k in (1, 2)}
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
        complete = {s: x for s, x in fitting.items() if len(words[x.word or 0].names) == n_types}
        if words[1].names == words[2].names and (words[1].codes == words[2].codes).all():
            complete = dict([next(iter(fitting.items()))])
        if len({layout.word for layout in complete.values()}) == 1:
            fact = (
                f"the Atoms line names no atom style; it is read as {next(iter(complete))}, "
                "which uses every atom type"
            )
            advice = "if that is wrong, name the style, as in {lammps_data.atom_style=full}"
            notices.append(nf.Notice(fact, "guessed_style", advice=advice))
            return complete
    return fitting


def _are_positive(values: NDArray[Any]) -> bool:
    return values.dtype.kind == "f" and bool((values > 0).all())
