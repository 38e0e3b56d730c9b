"""Extended XYZ as ASE and OVITO read it: what the writers of atoms share."""

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints
from nexus_framework.toolkit.escaping import one_word
from nexus_framework.toolkit.tables import Column, Fixed, Names
from nexus_plugins.elements import SYMBOLS

_ATOMIC_NUMBERS = {symbol: number for number, symbol in enumerate(SYMBOLS)}
_PROPERTIES = re.compile(r"(?<=Properties=)\S+")
_PLAIN_NAMES = re.compile(r"[A-Za-z_]\w*(:\w+)*")


class Property(NamedTuple):
    """A column with its declaration in the header, such as `R:3`."""

    declaration: str
    column: Column


def property_name(text: str) -> str:
    """`text` in the characters that both programs accept in a name. Different texts stay so."""
    spelled = quote(text, safe="+", errors="surrogatepass").replace(".", "%2E").replace("~", "%7E")
    return spelled.replace("%", "~")  # OVITO would take %2 for a placeholder


def species(frame: nf.Frame, atoms: Ints | slice) -> Property:
    """The types of `atoms`."""
    return Property("S:1", Names([*map(one_word, frame.type_names)], frame.type_codes[atoms]))


def positions(frame: nf.Frame, points: Floats, decimals: int) -> Property:
    """`points`, with more decimals where the unit is so large that the whole frame is under 1."""
    size = max(frame.positions.max(initial=0), -frame.positions.min(initial=0))
    more = -math.floor(math.log10(size)) if 0 < size < 1 else 0
    return Property("R:3", Fixed(points, decimals + more) if decimals + more <= 15 else points)


def with_extras(
    properties: Mapping[str, Property], snapshot: nf.Snapshot, atoms: Ints | slice
) -> dict[str, Property]:
    """`properties`, then each per-atom measurement, and `Z` if a type is not an element."""
    result, frame = dict(properties), snapshot.frame
    if not all(name in _ATOMIC_NUMBERS for name in frame.type_names):  # ASE needs one or the other
        numbers = np.array([_ATOMIC_NUMBERS.get(name, 0) for name in frame.type_names])
        result["Z"] = Property("I:1", numbers[frame.type_codes[atoms]])
    for name, measurement in snapshot.measurements.items():
        if isinstance(measurement, nf.PerAtom):
            values: NDArray[Any] = np.asarray(measurement.values)[atoms]
            width, title = math.prod(values.shape[1:]), property_name(name)
            while title in result or title == "Z":
                title = f"measured_{title}"
            if width:
                result[title] = Property(f"R:{width}", values.reshape(len(values), width))
    return result


def member_values(snapshot: nf.Snapshot, clusters: nf.Clusters) -> dict[str, NDArray[Any]]:
    """One label's `PerMember` measurements by column name, with each atom given its member's value.

    An atom in no cluster has 0 for a yes or no, -1 for a whole number, and else NaN.
    """
    found = {}
    for name, measurement in snapshot.measurements.items():
        if isinstance(measurement, nf.PerMember):
            values = np.asarray(measurement.values[clusters.label])
            outside = {"b": 0, "i": -1, "u": -1}.get(values.dtype.kind, np.nan)
            padded = np.append(values.astype(type(outside)), outside)
            found[property_name(name)] = padded[clusters.graph.node_of_atom]
    return found


def add_numbers(properties: dict[str, Property], title: str, values: NDArray[Any]) -> None:
    """Add a column of one number for each atom, under a title that is still free."""
    while title in properties or title == "Z":
        title = f"measured_{title}"
    properties[title] = Property("R:1" if values.dtype.kind == "f" else "I:1", values)


def comment_line(frame: nf.Frame, properties: Mapping[str, Property], *more: str) -> bytes:
    """A frame's second line: the cell, the columns, and `more` entries."""
    entries = []
    if frame.lattice is not None:
        entries.append(f'Lattice="{_numbers(frame.lattice)}"')
        if frame.origin.any():
            entries.append(f'Origin="{_numbers(frame.origin)}"')
    declared = ":".join(f"{name}:{each.declaration}" for name, each in properties.items())
    entries.append(f"Properties={_quoted(declared)}")
    if not all(frame.pbc):
        entries.append('pbc="{}"'.format(" ".join("T" if on else "F" for on in frame.pbc)))
    return " ".join([*entries, *more]).encode() + b"\n"


def _quoted(declared: str) -> str:
    """The format's reference parser takes a name such as `cluster_id_Si-O` only in quotes."""
    return declared if _PLAIN_NAMES.fullmatch(declared) else f'"{declared}"'


def _numbers(array: Floats) -> str:
    return " ".join(map(repr, array.ravel().tolist()))


def declared_columns(comment: str) -> dict[str, tuple[str, range]]:
    """Read a comment line back: by name, the declaration and the places among a line's words."""
    found = _PROPERTIES.search(comment)
    words = found[0].strip('"').split(":") if found else []
    columns, start = {}, 0
    for name, kind, width in zip(words[::3], words[1::3], words[2::3], strict=True):
        columns[name] = (f"{kind}:{width}", range(start, start + int(width)))
        start += int(width)
    return columns


def redeclared(comment: str, names: Iterable[str]) -> str:
    """The comment line with only the columns `names`."""
    columns = declared_columns(comment)
    return _PROPERTIES.sub(_quoted(":".join(f"{n}:{columns[n][0]}" for n in names)), comment)


def free_name(name: str, folder: Path) -> str:
    """`a.xyz`, or else the first of `a.2.xyz`, `a.3.xyz` and so on that `folder` does not hold."""
    stem, number = re.sub(r"(\.\d+)?\.xyz$", "", name), 1
    name = f"{stem}.xyz"
    while (folder / name).exists():
        number += 1
        name = f"{stem}.{number}.xyz"
    return name
