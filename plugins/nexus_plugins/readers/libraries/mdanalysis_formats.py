"""The formats that the reader `mdanalysis` takes, by MDAnalysis's names in lower case."""

from pathlib import Path

COORDINATES_ONLY = ("xtc", "trr", "dcd", "tng", "trz", "mdcrd", "inpcrd")
SELF_CONTAINED = ("pqr", "pdbqt", "mol2", "crd")
TOPOLOGIES = ("tpr", "psf", "prmtop", "parm7", "itp")
# MDAnalysis misreads or refuses some of these, so the reader that is named takes them over.
DELEGATED = {"pdb": "pdb", "ent": "pdb", "gro": "gro", "gsd": "gsd", "history": "dlpoly"}
DELEGATED |= {"arc": "tinker", "txyz": "tinker", "nc": "netcdf", "ncdf": "netcdf", "h5md": "h5md"}
DELEGATED |= {"config": "dlpoly", "revcon": "dlpoly"}
KNOWN_FORMATS = (*COORDINATES_ONLY, *SELF_CONTAINED, *TOPOLOGIES, *DELEGATED)


def format_of(path: Path, head: bytes) -> str:
    """By the first bytes where they tell, or else by the name."""
    if head[4:8] == b"CORD":
        return "dcd"
    if b"\0" not in head and path.suffix.lower() in (".gz", ".bz2"):
        path = path.with_suffix("")
    magic = int.from_bytes(head[:4], "big")
    return {1995: "xtc", 2023: "xtc", 1993: "trr"}.get(
        magic, (path.suffix[1:] or path.name).lower()
    )
