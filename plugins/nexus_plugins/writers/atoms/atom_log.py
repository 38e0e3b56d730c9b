"""Which atoms each frame had, noted beside streamed values and checked after the last frame."""

import hashlib
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import nexus_framework as nf
from nexus_framework.toolkit import Mask

_ENTRY = np.dtype([("frame", "<i8"), ("n_atoms", "<i8"), ("identity", "S16")])


@attrs.frozen(kw_only=True, slots=False)
class AtomWriter(nf.Writer):
    """A writer of values of the same atoms, frame after frame."""

    select: nf.TypeSet = nf.option("*", converter=nf.TypeSet.parse, help="keep only these types")
    n_atoms: int | None = nf.option(
        None, help="stop at once at a frame with another number of selected atoms"
    )

    def selected(self, frame: nf.Frame) -> Mask:
        """(n_atoms,): the atoms to write."""
        return self.select.mask(frame.type_names)[frame.type_codes]

    def log_atoms(self, frame: nf.Frame, keep: Mask) -> dict[str, nf.Chunk]:
        """The frame's entry. Without ids, atoms are known by their place and type."""
        count = int(np.count_nonzero(keep))
        if self.n_atoms not in (None, count):
            raise self.refusal(f"the number of atoms changes from {self.n_atoms} to {count}")
        parts = (
            (np.flatnonzero(keep), frame.symbols[keep]) if frame.ids is None else [frame.ids[keep]]
        )
        identity = hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()[:16]
        entry = np.array([(frame.index, count, identity)], _ENTRY)
        return {f"{self.name}.atoms": nf.Chunk(entry.tobytes())}

    def take_log(self, folder: Path) -> NDArray[Any]:
        """Read the entries, and remove their file."""
        path = folder / f"{self.name}.atoms"
        entries = np.fromfile(path, _ENTRY)
        path.unlink()
        return entries

    def refusal(self, change: str) -> nf.OptionError:
        """The complaint about a `change` of atoms."""
        raise NotImplementedError


def changed_count(log: NDArray[Any]) -> str | None:
    """The first change in the number of atoms, in words."""
    counts = log["n_atoms"]
    k = int((counts != counts[0]).argmax())
    if not k:
        return None
    return f"the number of atoms changes from {counts[0]} to {counts[k]} in frame {log['frame'][k]}"


def changed_atoms(log: NDArray[Any]) -> str | None:
    """The first frame that has other atoms than the first, in words."""
    k = int((log["identity"] != log["identity"][0]).argmax())
    if not k:
        return None
    return f"frame {log['frame'][k]} has other atoms than frame {log['frame'][0]}"
