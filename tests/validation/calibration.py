"""`python -m tests.validation.calibration`: how often errors cover the truth of made-up data."""

import numpy as np

import nexus_framework as nf
from nexus_framework.sweeps.pooling import pool
from tests.sweep.synthetic import gaussian_frames, misses, scaling_sweep, sweep_of

SEED = 2026
N_SERIES, N_CURVES, N_SWEEPS = 2000, 400, 40
SERIES = ((20, 1), (60, 4), (100, 12), (300, 20))
DESIGNS = {
    "3 sizes, correlated frames": {"n_frames": 2000, "time": 5},
    "3 sizes, 4 replicas": {"n_frames": 200, "replicas": 4, "time": 10},
    "4 sizes, with corrections": {"n_frames": 3000, "sizes": (8, 16, 32, 64), "correction": 0.5},
}


def frames(rng, n, g):
    """n frames, of which g in a row are worth one independent frame."""
    return gaussian_frames(rng, n, 0 if g == 1 else -1 / np.log(1 - 2 / (g + 1)))


def of_means(draw):
    """The misses, in errors, of the replicas that `draw` gives."""
    found = [pool([nf.Series(values) for values in draw()]) for _ in range(N_SERIES)]
    return [mean / error for mean, error in found]


def rows(rng):
    for n, g in SERIES:
        yield f"mean of {n} frames, g = {g}", of_means(lambda n=n, g=g: [frames(rng, n, g)])
    for n, g, size in ((400, 40, 0.7), (200, 40, 0.5), (200, 100, 0.5)):
        yield (
            f"mean of {n} frames of noise, on a drift {size} as large with g = {g}",
            of_means(lambda n=n, g=g, size=size: [frames(rng, n, 1) + size * frames(rng, n, g)]),
        )
    for k in (2, 3, 5):
        yield f"mean of {k} frozen replicas", of_means(lambda k=k: rng.normal(size=(k, 1)))
    for width in (1, 2):
        scores, n_extra = [], 0
        for truth in rng.uniform(5, 6, N_CURVES):
            curve = ((x, (x - truth) / width + frames(rng, 50, 10) > 0) for x in np.arange(12.0))
            found = sweep_of(curve).thresholds
            scores += [(each.value - truth) / each.error for each in found]
            n_extra += len(found) > 1
        name = f"threshold, 50 frames with g = 10, width {width} steps"
        yield f"{name} (extra crossings in {n_extra} of {N_CURVES})", scores
    for name, design in DESIGNS.items():
        yield f"scaling, {name}", [misses(scaling_sweep(rng, **design)) for _ in range(N_SWEEPS)]


def main():
    print("| error of | within 1 | within 2 |\n|---|---|---|")
    for name, scores in rows(np.random.default_rng(SEED)):
        one, two = (np.mean(np.abs(scores) < limit) for limit in (1, 2))
        print(f"| {name} | {one:.0%} | {two:.0%} |", flush=True)


if __name__ == "__main__":
    main()
