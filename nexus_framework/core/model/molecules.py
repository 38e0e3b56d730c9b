"""Members that are groups of atoms: which atoms belong together, and how to make them whole."""

import itertools

import attrs
import numpy as np

from nexus_framework.core.model import components
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.pairs import Links, Pairs
from nexus_framework.core.model.shifts import pack_shifts
from nexus_framework.support.arrays import Ints, Mask
from nexus_framework.support.errors import InputError, OptionError
from nexus_framework.support.notices import Notice

_TIE = 1e-9  # relative; rounding in a file is coarser


@attrs.frozen(eq=False)
class Groups:
    """Molecules or residues. The lowest atom of each, its *head*, stands for it in links.

    Attributes:
        heads: (n_atoms,) int32, the head of each atom's group.
        images: (n_atoms,) the packed shift that puts each atom beside its head.
    """

    heads: Ints
    images: Ints

    @classmethod
    def of(cls, frame: Frame, members: str, notices: list[str]) -> "Groups":
        """The frame's `molecules` or `residues`: whole along their bonds, else atom by atom."""
        heads = (
            molecule_of_atoms(frame, notices) if members == "molecules" else residue_of_atoms(frame)
        )
        bonds = frame.bonds and frame.bonds[heads[frame.bonds.i] == heads[frame.bonds.j]]
        order = np.argsort(heads, kind="stable")
        follows = heads[order[1:]] == heads[order[:-1]]
        # A spanning tree takes the first pairs that it can use, so bonds come first.
        steps = [bond_pairs(frame, bonds.i, bonds.j)] if bonds else []
        steps.append(nearest_images(frame, order[:-1][follows], order[1:][follows])[0])
        return cls(heads, _trees(frame.n_atoms, steps)[1])

    def any(self, atoms: Mask) -> Mask:
        """(n_atoms,): true at the head of each group that has one of these atoms."""
        found = np.zeros(len(atoms), np.bool_)
        found[self.heads[atoms]] = True
        return found

    def between_heads(self, links: Links) -> Links:
        """The links between the groups; within a group, only those to its own image."""
        i, j = self.heads[links.i], self.heads[links.j]
        packed = self.images[links.i] + links.packed - self.images[links.j]
        return Links(i, j, packed, links.labels)[(i != j) | (packed != 0)]


def molecule_of_atoms(frame: Frame, notices: list[str] | None = None) -> Ints:
    """(n_atoms,) int32: the lowest atom of each atom's molecule.

    A molecule is the file's id, where 0 means alone; else a fragment of the bonds; else a residue.
    """
    say = [] if notices is None else notices
    if "mol" in frame.columns:
        ids = frame.columns["mol"]
        alone = ids.astype(np.str_) == "0" if ids.dtype.kind in "UO" else ids == 0
        if len(ids) and alone.all():
            say.append(Notice("all molecule ids are 0, so every atom is alone", "molecules"))
        return np.where(alone, np.arange(len(ids), dtype=np.int32), _firsts(ids))
    if frame.bonds is not None:
        return _trees(frame.n_atoms, [Pairs.from_arrays(frame.bonds.i, frame.bonds.j)])[0]
    if not {"resid", "resindex"} & frame.columns.keys():
        raise OptionError(
            "the file has no molecule ids, bonds or residues, so molecules are not known; "
            "give a file that has them with --topology or --bonds"
        )
    fact = "the file has no molecule ids or bonds, so each residue is taken as a molecule"
    say.append(Notice(fact, "molecules", advice="{topology} gives the true ones"))
    return residue_of_atoms(frame)


def residue_of_atoms(frame: Frame) -> Ints:
    """(n_atoms,) int32: the lowest atom of each atom's residue."""
    if "resindex" in frame.columns:
        return _firsts(frame.columns["resindex"])
    if "resid" not in frame.columns:
        raise OptionError(
            "the file has no residues; give a file that has them with --topology, "
            "or use --members molecules"
        )
    heads = _firsts(frame.columns["resid"])
    if "resname" in frame.columns:
        heads = _firsts(heads.astype(np.int64) * len(heads) + _firsts(frame.columns["resname"]))
    return heads


def _firsts(keys: Ints) -> Ints:
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return firsts.astype(np.int32)[places]


def _trees(n_atoms: int, parts: list[Pairs]) -> tuple[Ints, Ints]:
    """Each atom's root, and its image, in a spanning forest of the pairs."""
    i, j, packed = (np.concatenate([getattr(p, n) for p in parts]) for n in ("i", "j", "packed"))
    roots, images = np.arange(n_atoms, dtype=np.int32), np.zeros(n_atoms, np.int64)
    components.forest(i, j, packed, roots, images)
    return roots, images


def bond_pairs(frame: Frame, i: Ints, j: Ints) -> Pairs:
    """The bonds from atoms `i` to the nearest images of atoms `j`. A tie is an error."""
    pairs, tied = nearest_images(frame, i, j)
    if tied.any():
        ends = np.array([i, j])[:, tied.argmax()]
        a, b = ends if frame.ids is None else frame.ids[ends]
        raise InputError(
            f"the bond between the atoms {a} and {b} has two nearest images that are equally "
            "near, so its direction is not known; the cell is too small, or the bonds do not "
            "belong to these atoms"
        )
    return pairs


def nearest_images(frame: Frame, i: Ints, j: Ints) -> tuple[Pairs, Mask]:
    """The pairs from `i` to the nearest image of `j`, and where another image is as near."""
    cell = frame.periodic_cell
    steps = frame.positions.take(j, axis=0) - frame.positions.take(i, axis=0)
    fractions = steps @ cell.reciprocal
    shifts = -np.rint(fractions)
    steps = (fractions + shifts) @ cell.vectors  # the part along open axes is the same for all
    lengths, tied = np.sqrt(np.einsum("ij,ij->i", steps, steps)), np.zeros(len(i), np.bool_)
    # Rounding finds the nearest image for certain only within half of the cell's least width.
    long = np.flatnonzero(lengths * max(cell.inverse_widths) > 0.49)
    if len(long):
        reach = (int(lengths[long].max() * inverse + 0.51) for inverse in cell.inverse_widths)
        best, second = np.full((2, len(long)), np.inf)
        start = shifts[long]
        for extra in itertools.product(*(range(-n, n + 1) for n in reach)):
            length = np.linalg.norm(steps[long] + np.array(extra) @ cell.vectors, axis=1)
            shifts[long[length < best]] = start[length < best] + extra
            best, second = np.minimum(best, length), np.minimum(second, np.maximum(best, length))
        tied[long] = second - best <= _TIE * best
    return Pairs(i.astype(np.int32), j.astype(np.int32), pack_shifts(shifts)), tied
