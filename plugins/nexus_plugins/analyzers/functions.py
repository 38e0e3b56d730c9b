"""Local order as plain functions.

`frames` is one `Frame`, which gives a value for each selected atom, in id order; or a path, a
trajectory or a list of frames, which gives an array of (frames, selected atoms), held in memory.
`select` keeps only some types, such as `"Si"` or `["Si", "Al"]`, as centers and as neighbors.
`ppp` overrules which axes are periodic: 1 or 0 for each, as in `[1, 1, 0]`, or `"xy"`.
"""

import contextlib
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import nexus_framework as nf
from nexus_framework.toolkit import Floats, default_searcher
from nexus_plugins.analyzers import autocorrelation
from nexus_plugins.analyzers.any_quantity import SpatialCorrelation
from nexus_plugins.analyzers.atom_values import measured
from nexus_plugins.analyzers.shape import shapes

_log = logging.getLogger("nexus_framework")


def tetrahedral_order(frames: Any, *, select: Any = "*", ppp: Any = None) -> Floats:
    """q = 1 − 3/8 · Σ (cos φ + 1/3)², from the four nearest neighbors; NaN with fewer."""
    return _measure("tetrahedral_order", frames, select=select, ppp=ppp)[0]


def pair_entropy(
    frames: Any,
    sigma: Any,
    *,
    rdelta: float = 0.02,
    ndelta: int = 500,
    pad: bool = False,
    select: Any = "*",
    ppp: Any = None,
    return_gr: bool = False,
) -> Any:
    """The pair entropy S2 of each atom, in units of k_B, in 2D or 3D.

    Args:
        frames: one frame or many, with a cell.
        sigma: the width of the Gaussians: a number, or a dict such as `{"1-1": 1.5, ...}`.
        rdelta: the grid is r = (k + ½)·rdelta.
        ndelta: the number of its points.
        pad: also count the neighbors beyond the last point, so that g does not sag there.
        select: the types to keep.
        ppp: the periodic axes.
        return_gr: return `(S2, g)`, where each atom's g(r) has a last axis of `ndelta`.
    """
    found = _measure(
        "pair_entropy", frames, *(["pair_entropy_gr"] if return_gr else []),
        sigma=sigma, rdelta=rdelta, ndelta=ndelta, pad=pad, save_gr=return_gr,
        select=select, ppp=ppp,
    )  # fmt: skip
    return tuple(found) if return_gr else found[0]


def packing_capability(
    frames: Any,
    sigma: Any,
    *,
    cutoff: Any = None,
    neighbor_file: str | Path | None = None,
    select: Any = "*",
    ppp: Any = None,
) -> Floats:
    """Θ of each atom of a 2D system, in radians; NaN with no neighbors.

    Args:
        frames: one frame or many.
        sigma: the distance of touching disks: a number, or a dict such as `{"1-1": 1.0, ...}`.
        cutoff: take the neighbors within this, instead of the Voronoi neighbors.
        neighbor_file: take them from this file of PyMatterSim's instead. Frames that were picked
            from a trajectory get the lists of their `index`.
        select: the types to keep.
        ppp: the periodic axes.
    """
    if neighbor_file and isinstance(frames, Iterator):
        frames = list(frames)
    options = {"sigma": sigma, "cutoff": cutoff, "neighbor_file": neighbor_file, "select": select}
    return _measure("packing_capability", frames, **options, ppp=ppp)[0]


def steinhardt(
    frames: Any,
    l: int = 6,  # noqa: E741
    *,
    cutoff: Any = None,
    neighbors: int | None = None,
    average: bool = False,
    select: Any = "*",
    ppp: Any = None,
    return_w: bool = False,
) -> Any:
    """Steinhardt's q_l of each atom; NaN with no neighbors.

    Args:
        frames: one frame or many.
        l: the degree of the spherical harmonics.
        cutoff: take the neighbors within this: a number, a dict by pair, or `"auto"`.
        neighbors: take this many nearest ones instead; 12 if neither is given.
        average: first average q_lm over the atom and its neighbors.
        select: the types to keep.
        ppp: the periodic axes.
        return_w: return `(q_l, w_l)`, with w_l normalized.
    """
    found = _measure(
        "steinhardt", frames, *(["steinhardt_w"] if return_w else []),
        l=l, cutoff=cutoff, neighbors=neighbors, average=average, w=return_w,
        select=select, ppp=ppp,
    )  # fmt: skip
    return tuple(found) if return_w else found[0]


def solid_bonds(
    frames: Any,
    l: int = 6,  # noqa: E741
    *,
    cutoff: Any = None,
    neighbors: int | None = None,
    threshold: float = 0.5,
    select: Any = "*",
    ppp: Any = None,
) -> Any:
    """How many of each atom's neighbors have q_lm whose cosine with its own exceeds `threshold`.

    The other arguments are those of `steinhardt`.
    """
    options = {"l": l, "cutoff": cutoff, "neighbors": neighbors, "threshold": threshold}
    return _measure("solid_bonds", frames, **options, select=select, ppp=ppp)[0].astype(np.int64)


def hexatic(
    frames: Any,
    k: int = 6,
    *,
    cutoff: Any = None,
    neighbors: int | None = None,
    voronoi: bool = False,
    select: Any = "*",
    ppp: Any = None,
    return_complex: bool = False,
) -> Any:
    """|ψ_k| of each atom of a 2D system; NaN with no neighbors.

    Args:
        frames: one frame or many.
        k: the symmetry.
        cutoff: take the neighbors within this: a number, a dict by pair, or `"auto"`.
        neighbors: take this many nearest ones instead; 6 if nothing else is given.
        voronoi: take the Voronoi neighbors instead.
        select: the types to keep.
        ppp: the periodic axes.
        return_complex: return ψ_k itself.
    """
    size, real, imaginary = _measure(
        "hexatic", frames, "hexatic_real", "hexatic_imag",
        k=k, cutoff=cutoff, neighbors=neighbors, voronoi=voronoi, parts=True,
        select=select, ppp=ppp,
    )  # fmt: skip
    return real + 1j * imaginary if return_complex else size


def coordination_number(frames: Any, cutoff: Any, *, select: Any = "*", ppp: Any = None) -> Any:
    """Each atom's number of neighbors. `cutoff` is 2.3, `{"Si-O": 2.3}` or `"auto"`."""
    return _measure("coordination_number", frames, cutoff=cutoff, select=select, ppp=ppp)[0].astype(
        np.int64
    )


def gyration_tensor(points: ArrayLike, weights: ArrayLike | None = None) -> dict[str, float]:
    """The shape of (n, 3) or (n, 2) unwrapped points, which `weights` may weight.

    The keys are `gyration_radius`, `acylindricity`, `fractal_dimension`, the eigenvalues `lambda_1`
    and so on, ascending; and in 3D `asphericity` and `anisotropy`.
    """
    frame = nf.Frame(positions=points)
    if not frame.n_atoms:
        raise nf.InputError("a gyration tensor needs at least one point")
    masses = None if weights is None else np.array(weights, np.float64)
    if masses is not None and not (masses.shape == (frame.n_atoms,) and (masses > 0).all()):
        raise nf.InputError(f"weights must be {frame.n_atoms} positive numbers")
    groups, sizes = np.zeros(frame.n_atoms, np.int64), np.array([frame.n_atoms])
    found = shapes(frame.positions[:, : frame.dim], groups, sizes, masses)
    return {name: float(values[0]) for name, values in found.items()}


def spatial_correlation(
    frames: Any,
    values: ArrayLike,
    *,
    rdelta: float = 0.02,
    r_max: float | None = None,
    normalize: Any = "none",
    select: Any = "*",
    ppp: Any = None,
) -> tuple[Floats, Floats, Floats]:
    """`(r, g, gA)`: g(r), and g(r) with each pair weighted by A_i·A_j, averaged over the frames.

    Args:
        frames: one frame or many.
        values: A for the selected atoms, as the other functions return it. NaN leaves an atom out.
        rdelta: the width of a bin.
        r_max: the range; by default half the cell's smallest width.
        normalize: `"divide"` uses A / mean(A), and `"subtract"` A − mean(A).
        select: the types to keep.
        ppp: the periodic axes.
    """
    if normalize not in ("none", "divide", "subtract"):
        raise nf.OptionError(f"normalize must be none, divide or subtract; not {normalize!r}")
    analyzer = SpatialCorrelation(quantity="", rdelta=rdelta, r_max=r_max, normalize=normalize)
    rows, total = np.atleast_2d(np.array(values, np.float64)), np.zeros((4, 0))
    with _opened(frames, ppp) as trajectory:
        if len(rows) != len(trajectory):
            raise nf.InputError(f"values has {len(rows)} rows, for {len(trajectory)} frames")
        for frame, row in zip(trajectory, rows, strict=True):
            chosen = _with_axes(frame, ppp).subset(_selected(frame, select))
            if row.shape != (chosen.n_atoms,):
                raise nf.InputError(f"values has the shape {row.shape}, for {chosen.n_atoms} atoms")
            curves = analyzer.curves(chosen, default_searcher(), row)
            total, shorter = sorted((total, curves), key=np.size, reverse=True)
            total[:, : shorter.shape[1]] += shorter
    r, plain, weighted = total[1:] / total[0]
    return r, plain, weighted


def time_correlation(
    values: ArrayLike, timesteps: ArrayLike | None = None, *, dt: float = 1.0
) -> tuple[Floats, Floats]:
    """`(t, C)`: ⟨A_i(0) A_i(t)⟩ of (frames, atoms) `values`, scaled to 1 at t = 0.

    All frames are origins if `timesteps` are evenly spaced, as they are by default; otherwise only
    the first is. A NaN leaves its products out.
    """
    try:
        table = np.array(values, np.float64)
    except ValueError as error:
        raise nf.InputError("a time correlation needs the same atoms in every frame") from error
    steps = np.array(range(len(table)) if timesteps is None else timesteps, np.float64)
    if table.ndim != 2 or not table.size or steps.shape != table.shape[:1]:
        raise nf.InputError(
            f"values must be (frames, atoms), with a timestep for each frame; not {table.shape}"
        )
    if autocorrelation.is_evenly_spaced(steps, range(len(steps))):
        blocks = np.array_split(table.T, table.size // (1 << 17) + 1)
        return (steps - steps[0]) * dt, autocorrelation.over_all_origins(blocks, len(table))
    return (steps - steps[0]) * dt, autocorrelation.from_first_frame(table)


@contextlib.contextmanager
def _opened(frames: Any, ppp: Any) -> Iterator[Any]:
    if isinstance(frames, str | os.PathLike):
        with nf.open_trajectory(frames, pbc=_axes(ppp)) as trajectory:
            yield trajectory
    elif isinstance(frames, nf.Frame):
        yield [_with_axes(frames, ppp)]
    else:
        yield nf.open_trajectory(frames, pbc=_axes(ppp))


def _axes(ppp: Any) -> str | None:
    """`ppp` as the option `pbc` has it."""
    if ppp is None or isinstance(ppp, str):
        return ppp
    if np.shape(ppp) not in ((2,), (3,)) or not np.isin(ppp, (0, 1)).all():
        raise nf.OptionError(f"ppp has a 1 or 0 for each axis, as in [1, 1, 0]; not {ppp!r}")
    return "".join(axis for axis, on in zip("xyz", ppp, strict=False) if on) or "none"


def _with_axes(frame: nf.Frame, ppp: Any) -> nf.Frame:
    axes = _axes(ppp)
    if np.shape(ppp) == (2,) and frame.dim == 3:  # PyMatterSim would take the frame for flat
        raise nf.OptionError(
            "ppp has two axes, and the frame has three dimensions; give three, or open the file "
            "with nf.open_trajectory(path, dim=2)"
        )
    return frame if axes is None else frame.replace(pbc=axes)


def _keep_their_numbers(frames: Any) -> bool:
    """Whether these are frames picked from a trajectory, whose numbers a neighbor file goes by."""
    is_listed = isinstance(frames, list | tuple) and all(isinstance(f, nf.Frame) for f in frames)
    return is_listed and any(frame.index for frame in frames)


def _selected(frame: nf.Frame, select: Any) -> Any:
    return nf.TypeSet.parse(select).mask(frame.type_names)[frame.type_codes]


def _measure(name: str, frames: Any, *more_names: str, ppp: Any, **options: Any) -> list[Floats]:
    """The analyzer's own quantity, then those of `more_names`."""
    settings: dict[str, Any] = {name: options}
    rows: list[list[Floats]] = []
    notices: dict[str, None] = {}
    with _opened(frames, ppp) as trajectory:
        if nf.Cutoffs.parse(options.get("cutoff")).has_auto and len(trajectory) > 1:
            # From the same sample of frames as on the command line.
            settings = dict(nf.analyze(trajectory, analyzer=name, set=settings).run.set)
        for frame in frames if _keep_their_numbers(frames) else trajectory:
            quiet = frame.replace(notices=()) if frame.notices else frame  # logged on reading
            snapshot = nf.analyze_frame(_with_axes(quiet, ppp), analyzer=name, set=settings)
            found, keep = measured(snapshot), _selected(frame, options["select"])
            rows.append([found[each][keep] for each in (name, *more_names)])
            notices |= dict.fromkeys(snapshot.notices)
            if len(rows[-1][0]) != len(rows[0][0]):
                raise nf.InputError(
                    f"the number of atoms changes from {len(rows[0][0])} to {len(rows[-1][0])} in "
                    f"frame {frame.index}, so the values fit no array; pass the frames one by one"
                )
    if not rows:
        raise nf.InputError(f"{name} needs at least one frame")
    for notice in notices:
        _log.warning("%s", notice)
    return rows[0] if isinstance(frames, nf.Frame) else list(map(np.array, zip(*rows, strict=True)))
