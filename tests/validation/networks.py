"""Crossing and the backbone on the square lattice, at its threshold."""

import math

import numpy as np

import nexus_framework as nf
from tests.validation.measurements import SIGMAS, SQUARE_THRESHOLD, Row
from tests.validation.systems import occupied_sites

BACKBONE_DIMENSION = 1.643
CORRECTIONS = 0.03  # the allowance for corrections to scaling, which the fit leaves out

# Frames by the lattice's edge.
CROSSING_FRAMES = {16: 12_000, 32: 12_000, 64: 12_000, 128: 12_000}
BACKBONE_FRAMES = {32: 4_000, 64: 4_000, 128: 3_000, 256: 1_200}


def _series(seed, frames_by_size, effort, analyzer, quantity, **options):
    """For each size, the quantity in each frame, and each frame's number of filled sites."""
    for length, n_frames in frames_by_size.items():
        rng = np.random.default_rng([*seed, length])
        frames = occupied_sites(rng, length, 2, SQUARE_THRESHOLD, round(n_frames * effort))
        # Half a spacing from the walls, so that one row touches each.
        frames = (
            frame.replace(positions=frame.positions + np.array([0.5, 0.5, 0])) for frame in frames
        )
        results = nf.analyze(frames, link="X-X", cutoff=1.1, analyzer=analyzer, **options)
        yield results["X-X"][quantity].values, results.n_atoms


def _fit(x, y, errors):
    """(slope, intercept) of a straight line, and their errors."""
    line, covariance = np.polyfit(x, y, 1, w=1 / errors, cov="unscaled")
    return line, np.sqrt(covariance.diagonal())


def _means(samples):
    return np.array([(each.mean(), each.std(ddof=1) / len(each) ** 0.5) for each in samples]).T


def _note(frames_by_size):
    return f"L {min(frames_by_size)} to {max(frames_by_size)}"


def crossing_rows(seed, effort=1.0, workers=None):
    """The chance that an open square is crossed. It tends to 1/2 along a line in 1/L."""
    options = {"pbc": "none", "walls": "x", "workers": workers}
    found = _series([seed, 1], CROSSING_FRAMES, effort, "connects", "connects", **options)
    line, errors = _fit(1 / np.array([*CROSSING_FRAMES]), *_means(values for values, _ in found))
    yield Row(
        "crossing an open square", 0.5, line[1], errors[1],
        largest_error=0.005 / math.sqrt(effort), note=_note(CROSSING_FRAMES),
    )  # fmt: skip


def backbone_rows(seed, effort=1.0, workers=None):
    """The power of L with which the backbone grows, in the frames that have one."""
    for k, (name, options) in enumerate([("periodic", {}), ("between walls", {"walls": "x"})], 2):
        found = _series(
            [seed, k], BACKBONE_FRAMES, effort, "backbone", "backbone_fraction",
            workers=workers, **options,
        )  # fmt: skip
        sizes, errors = _means((shares * n)[shares > 0] for shares, n in found)
        line, errors = _fit(np.log([*BACKBONE_FRAMES]), np.log(sizes), errors / sizes)
        yield Row(
            f"backbone dimension, {name}", BACKBONE_DIMENSION, line[0], errors[0],
            allowed=max(CORRECTIONS, SIGMAS * errors[0]),
            largest_error=0.01 / math.sqrt(effort), note=_note(BACKBONE_FRAMES),
        )  # fmt: skip
