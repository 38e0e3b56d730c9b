"""The atom styles of data files: which columns an atom line has."""

import re
from typing import Any

# A style that ends in "..." has further columns that depend on the run.
STYLES = {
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
_HINT_TITLE = re.compile(r"^(atom[ _])?style[ :=]*")


def read_style(text: str) -> str | None:
    """The style that a hint such as `full`, `atomic/kk` or `hybrid sphere dipole` names."""
    text = re.sub(r"/(kk|omp|gpu|intel|opt)\b\S*", "", _HINT_TITLE.sub("", text.lower()))
    style, *parts = text.split() or [""]
    if style == "hybrid" and all(part in STYLES for part in parts):
        return " ".join([style, *parts])
    return style if style in STYLES else None


def checked_style(value: Any) -> str | None:
    """The style that the user names."""
    if value is not None and read_style(str(value)) is None:
        raise ValueError(f"atom_style must be one of {', '.join(STYLES)}; not {value!r}")
    return None if value is None else read_style(str(value))


def columns_of(style: str) -> list[str]:
    """The columns of a style. A hybrid one has those of its parts, each once, after its own."""
    first, *parts = style.split()
    names = STYLES[first].split()
    if not parts:
        return names
    merged = dict.fromkeys(names[:-1] + [name for part in parts for name in STYLES[part].split()])
    names = list(merged)
    return names[: names.index("...") + 1] if "..." in names else names
