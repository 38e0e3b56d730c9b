"""Carrying one label's tracks over to the next frame."""

from typing import NamedTuple

import numpy as np

from nexus_framework.toolkit import Ints, Mask
from nexus_plugins.analyzers.tracking.matching import Sighting, heirs_and_parents
from nexus_plugins.analyzers.tracking.memory import BIRTH, OPEN, SPLIT, Moment, Tracks


class Transition(NamedTuple):
    """What happened between two frames.

    Attributes:
        tracks: those of the later clusters.
        heirs, parents: by earlier and by later cluster, a cluster of the other frame, or -1.
        ends, begins: which earlier clusters are their track's last, and which later ones its first.
    """

    tracks: Tracks
    heirs: Ints
    parents: Ints
    ends: Mask
    begins: Mask


def new_tracks(sizes: Ints, first_number: int, now: Moment, start: int = OPEN) -> Tracks:
    """Tracks that begin now, with no parent."""
    n = len(sizes)
    return Tracks(
        number=first_number + np.arange(n),
        first_frame=np.full(n, now.frame),
        first_timestep=np.full(n, now.timestep, np.int64),
        first_time=np.full(n, now.time, np.float64),
        age=np.zeros(n, np.int64),
        max_size=sizes.copy(),
        start=np.full(n, start, np.int8),
        parent=np.full(n, -1),
    )


def follow(
    tracks: Tracks, before: Sighting, after: Sighting, n_tracks: int, now: Moment
) -> Transition:
    """A track goes on where heir and parent are each other's choice. `n_tracks` have begun."""
    heirs, parents = heirs_and_parents(before, after)
    begins = np.append(heirs, -1)[parents] != np.arange(len(parents))
    ends = np.append(parents, -1)[heirs] != np.arange(len(heirs))
    later = new_tracks(after.sizes, 0, now, BIRTH)
    later.number[begins] = n_tracks + np.arange(begins.sum())
    later.start[parents >= 0] = SPLIT
    later.parent[:] = np.append(tracks.number, -1)[parents]
    going_on = np.flatnonzero(~begins)
    for column, earlier in zip(later, tracks.rows(parents[going_on]), strict=True):
        column[going_on] = earlier
    later.age[going_on] += 1
    np.maximum(later.max_size, after.sizes, out=later.max_size)
    return Transition(later, heirs, parents, ends, begins)
