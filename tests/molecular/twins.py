"""Slow, obvious twins of the rules for molecules, bonds, contacts and walls."""

import itertools
import math

import numpy as np

from tests import naive


def vector(frame, i, j, shift):
    return frame.positions[j] + np.array(shift) @ frame.lattice - frame.positions[i]


def nearest(frame, i, j):
    """The shift of the image of `j` nearest to `i`, by trying all that could be."""
    dual = np.linalg.pinv(frame.lattice * np.array(frame.pbc)[:, None]) * frame.pbc
    start = -np.rint(vector(frame, i, j, (0, 0, 0)) @ dual).astype(int)
    reach = np.linalg.norm(vector(frame, i, j, start)) * np.linalg.norm(dual, axis=0)
    spans = (np.ceil(reach + 0.5) * frame.pbc).astype(int)
    shifts = start + np.array(list(itertools.product(*(range(-s, s + 1) for s in spans))))
    return tuple(shifts[np.linalg.norm(vector(frame, i, j, shifts), axis=1).argmin()].tolist())


def whole(frame, molecules, bonds):
    """Each atom's image. Bonds must form no loop; what they leave apart goes atom by atom."""
    images = {}
    for atoms in molecules:
        steps = [bond for bond in bonds if {*bond} <= {*atoms}]
        pieces = {atom: {atom} for atom in atoms}
        tree = []
        for a, b in [*steps, *itertools.pairwise(atoms)]:
            if b not in pieces[a]:
                tree += [(a, b), (b, a)]
                pieces |= dict.fromkeys(joined := pieces[a] | pieces[b], joined)
        images[atoms[0]] = np.zeros(3, int)
        while any(atom not in images for atom in atoms):
            for a, b in tree:
                if a in images and b not in images:
                    images[b] = images[a] + nearest(frame, a, b)
    return images


def member_links(links, molecules, images):
    """Links between atoms, as links between the lowest atoms of their molecules."""
    head = {atom: atoms[0] for atoms in molecules for atom in atoms}
    found = {
        (head[i], head[j], tuple((images[i] + shift - images[j]).tolist())) for i, j, shift in links
    }
    return {link for link in found if link != (link[0], link[0], (0, 0, 0))}


def contacts(frame, radii, scale, gap):
    near = naive.pairs(frame, max(2 * scale * max(radii) + gap, 1e-9))
    return {
        (i, j, s)
        for i, j, s in near
        if np.linalg.norm(vector(frame, i, j, s)) <= scale * (radii[i] + radii[j]) + gap
    }


def angle(u, v):
    return math.degrees(math.atan2(np.linalg.norm(np.cross(u, v)), u @ v))


def hydrogen_bonds(frame, donors, acceptors, cutoff, reach, bonds, least=None, at_donor=None):
    """(donor, acceptor, shift); hydrogens have the type X."""
    symbols, owned = frame.symbols, []
    for h in np.flatnonzero(symbols == "X").tolist():
        partners = [a + b - h for a, b in bonds if h in (a, b)]
        candidates = partners or range(frame.n_atoms)
        arms = [(d, vector(frame, d, h, nearest(frame, d, h))) for d in candidates]
        arms = [(d, arm) for d, arm in arms if symbols[d] in donors]
        if not partners:
            arms = sorted(arms, key=lambda each: np.linalg.norm(each[1]))[:1]
            arms = [(d, arm) for d, arm in arms if np.linalg.norm(arm) <= reach]
        owned += arms

    def points(arm, across):
        if at_donor is not None:
            return angle(arm, across) <= at_donor
        return angle(-arm, across - arm) >= least

    return {
        (d, a, s)
        for d, a, s in naive.pairs(frame, cutoff)
        for owner, arm in owned
        if owner == d and symbols[a] in acceptors and points(arm, vector(frame, d, a, s))
    }
