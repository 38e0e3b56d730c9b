"""The time correlation of a per-atom quantity, whose values wait on disk until the last frame."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, Literal

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats
from nexus_plugins.analyzers.atom_values import atom_values, normalized
from nexus_plugins.analyzers.autocorrelation import (
    from_first_frame,
    is_evenly_spaced,
    over_all_origins,
)
from nexus_plugins.analyzers.shells import positive
from nexus_plugins.writers.atoms.atom_log import AtomWriter, changed_atoms, changed_count
from nexus_plugins.writers.curves import write_curves

_log = logging.getLogger("nexus_framework")

_VALUES = "time_correlation.values"
_AT_ONCE = 1 << 17  # values in memory


@attrs.frozen(kw_only=True)
class TimeCorrelation(AtomWriter):
    """`time_correlation.csv`: ⟨A_i(0) A_i(t)⟩ over the atoms, scaled to 1 at t = 0.

    It is averaged over all origins if the timesteps are evenly spaced, and else starts from the
    first frame. Every frame must have the same atoms.
    """

    name = "time_correlation"

    quantity: str = nf.option(help="A: a per-atom analyzer of the run, or a column of the file")
    dt: float = nf.option(1.0, validator=positive, help="the time that one timestep takes")
    normalize: Literal["none", "divide", "subtract"] = nf.option(
        "none", help="use A itself, A / mean(A), or A − mean(A), with each frame's mean"
    )

    def write_frame(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Chunk]:
        keep = self.selected(snapshot.frame)
        values = normalized(atom_values(snapshot, self.quantity)[keep], self.normalize)
        chunk = nf.Chunk(values.astype("<f8").tobytes())
        return {_VALUES: chunk} | self.log_atoms(snapshot.frame, keep)

    def write(self, results: "nf.Results", folder: Path) -> None:
        log = self.take_log(folder)
        if change := changed_count(log) or changed_atoms(log):
            raise self.refusal(change)
        n_frames, n_atoms = len(log), int(log["n_atoms"][0])
        has_steps = None not in results.timesteps
        if not has_steps:
            _log.warning("the frames have no timesteps, so t is the frame's number times dt")
        steps = np.array(results.timesteps if has_steps else results.frames, np.float64)
        with (folder / _VALUES).open("r+b") as file:
            if is_evenly_spaced(steps, results.frames.tolist()):
                correlation = over_all_origins(_histories(file, n_frames, n_atoms), n_frames)
            else:
                _log.warning("the timesteps are uneven, so only the first frame is a time origin")
                correlation = from_first_frame(
                    _read(file, k * n_atoms, n_atoms) for k in range(n_frames)
                )
        (folder / _VALUES).unlink()
        columns = {"t": (steps - steps[0]) * self.dt, "time_corr": correlation}
        write_curves(folder / "time_correlation.csv", columns)

    def refusal(self, change: str) -> nf.OptionError:
        return nf.OptionError(
            f"{change}, and a time correlation follows the same atoms through all frames; "
            "choose --frames or --select so that they stay the same"
        )


def _read(file: BinaryIO, start: int, count: int) -> Floats:
    file.seek(8 * start)
    return np.frombuffer(file.read(8 * count), "<f8")


def _histories(file: BinaryIO, n_frames: int, n_atoms: int) -> Iterator[Floats]:
    """Blocks of (some atoms, n_frames) values, from a file of frames.

    Stretches of frames are first transposed in place, so that a block is one read from each.
    """
    length = max(1, _AT_ONCE // max(n_atoms, 1))
    stretches = [(k * n_atoms, min(length, n_frames - k)) for k in range(0, n_frames, length)]
    for start, length in stretches:
        if length > 1:
            by_atom = _read(file, start, length * n_atoms).reshape(length, n_atoms).T
            file.seek(8 * start)
            file.write(by_atom.tobytes())
    width = max(1, _AT_ONCE // n_frames)
    for atom in range(0, n_atoms, width):
        count = min(width, n_atoms - atom)
        pieces = (_read(file, start + atom * n, count * n) for start, n in stretches)
        yield np.hstack([piece.reshape(count, -1) for piece in pieces])
