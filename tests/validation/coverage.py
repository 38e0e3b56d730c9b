"""`python -m tests.validation.coverage`: bias and coverage of finite-size scaling, seed by seed."""

import argparse
import time
from typing import NamedTuple

import numpy as np

import nexus_framework as nf
from tests.validation import quick
from tests.validation.measurements import CUBIC_THRESHOLD, SQUARE_THRESHOLD, published_values


class Design(NamedTuple):
    """`window` is only roughly the transition: (middle, half width at L = 1, its power)."""

    threshold: float
    sizes: tuple[int, ...]
    n_frames: int
    window: tuple[float, float, float]


# fcc and bcc: Xu, Wang, Lv and Deng, Front. Phys. 9, 113. Spheres: Lorenz and Ziff, J. Chem. Phys.
# 114, 3659. L counts unit cells, or diameters.
DESIGNS = {
    "square": Design(SQUARE_THRESHOLD, (16, 24, 40, 64), 2000, (0.59, 0.52, 0.75)),
    "simple cubic": Design(CUBIC_THRESHOLD, (8, 12, 16, 24), 1500, (0.312, 0.55, 1.15)),
    "fcc": Design(0.1992352, (4, 6, 9, 14), 1500, (0.2, 0.25, 1.15)),
    "bcc": Design(0.2459615, (5, 8, 12, 18), 1500, (0.246, 0.36, 1.15)),
    quick.SPHERES: Design(0.652960, (6, 8, 11, 16), 500, (0.65, 0.9, 1.15)),
}
OFFSETS = (-0.85, -0.45, -0.05, 0.35, 0.75, 1.15, 1.55)
SEEDS = (6001, 6040)  # the method was developed on 0 to 19, and on 5001 to 5040 for square sites
LEAST_COVERAGE = 0.88


def runs(system, seed):
    """Pairs of a row of info.csv and the results under each set of options."""
    _, sizes, n_frames, (middle, half_width, power) = DESIGNS[system]
    for length in sizes:
        for k, offset in enumerate(OFFSETS):
            x = middle + offset * half_width * length**-power
            if system == quick.SPHERES:
                x = round(x * length**3) / length**3
            rng = np.random.default_rng([seed, list(DESIGNS).index(system), length, k])
            yield {"x": x, "L": length}, quick.results(system, length, x, n_frames, rng)


def fitted(system, seed):
    """The estimates of one seed, under each set of options."""
    both = list(runs(system, seed))
    found = {}
    for options in quick.OPTIONS:
        pairs = [(row, results[options]) for row, results in both]
        found[options] = nf.Sweep.from_results(pairs, against="x", size="L").scaling.get("X-X", {})
    return found


def cells(estimates, truth):
    """A row of the table, and whether it meets the aims. A seed with no estimate is not covered."""
    found = [(each.value - truth, each.error) for each in estimates if each]
    misses, errors = np.array(found).T
    covered = np.abs(misses) < 2 * errors
    smallest = covered[np.argsort(errors)[: len(errors) // 4]]
    rms, typical, share = (
        np.sqrt(np.mean(misses**2)),
        np.median(errors),
        covered.sum() / len(estimates),
    )
    numbers = [f"{misses.mean():+.2g}", f"{misses.std(ddof=1):.2g}", f"{typical:.2g}"]
    numbers += [f"{errors.max() / errors.min():.1f}", f"{typical / rms:.1f}", f"{share:.0%}"]
    numbers.append(f"{smallest.sum()} of {len(smallest)}")
    return numbers, min(share, smallest.mean()) >= LEAST_COVERAGE and typical <= 2 * rms


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.validation.coverage")
    parser.add_argument("--seeds", type=int, nargs=2, default=SEEDS, metavar=("FIRST", "LAST"))
    first, last = parser.parse_args().seeds
    print(
        "| system | options | quantity | bias | scatter | error | largest / smallest error "
        "| error / rms miss | within 2 errors | of the smallest errors | aims |"
    )
    print("|---" * 11 + "|")
    for system, design in DESIGNS.items():
        fits = [fitted(system, seed) for seed in range(first, last + 1)]
        truths = published_values(quick.dimension(system), design.threshold)
        for options in quick.OPTIONS:
            for name, truth in truths.items():
                numbers, is_met = cells([each[options].get(name) for each in fits], truth)
                row = [system, options, name, *numbers, "met" if is_met else "missed"]
                print(f"| {' | '.join(row)} |", flush=True)
    print(f"\nSeeds {first} to {last}, in {time.process_time() / 60:.1f} CPU-minutes")


if __name__ == "__main__":
    main()
