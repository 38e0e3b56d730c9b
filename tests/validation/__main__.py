"""`python -m tests.validation`: print our values beside the published ones; exit 1 on a miss."""

import argparse
import logging
import sys
import time
from pathlib import Path

from nexus_framework.toolkit.rounding import with_error
from tests.validation import measurements as measure
from tests.validation import networks

# Frames at each of six occupancies, by the cell's edge.
CUBIC_FRAMES = {12: 12_000, 16: 10_000, 24: 3_000, 32: 1_500, 48: 3_000}
SQUARE_FRAMES = {32: 14_000, 64: 6_000, 128: 9_000}
POINT_FRAMES = {2_000: 1_500, 8_000: 600, 32_000: 600}


def sections(seed, effort, workers, output):
    def scaled(frames):
        return {size: max(40, round(n * effort)) for size, n in frames.items()}

    for name, dim, frames, at_threshold in (
        ("Simple cubic sites", 3, CUBIC_FRAMES, {32: 36_000}),
        ("Square sites", 2, SQUARE_FRAMES, {64: 30_000}),
    ):
        sweep = measure.lattice_sweep(seed, dim, scaled(frames), workers)
        if output:
            sweep.write(output / name.lower().replace(" ", "-"))
        ((length, n_frames),) = scaled(at_threshold).items()
        rows = list(measure.scaling_rows(sweep, dim, strict=True))
        yield name, [*rows, *measure.wrapping_rows(seed, dim, length, n_frames, workers)]
    for dim in (3, 2):
        rows = measure.random_point_rows(seed, dim, scaled(POINT_FRAMES), True, workers)
        yield f"Random points, {dim}D", list(rows)
    paths = (networks.crossing_rows, networks.backbone_rows)
    yield "Paths on the square lattice", [r for rows in paths for r in rows(seed, effort, workers)]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.validation", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--effort", type=float, default=1.0, help="scales the numbers of frames")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--output", type=Path, help="a folder for the lattices' reports")
    logging.getLogger("nexus_framework").setLevel(logging.ERROR)  # partial wraps are expected
    misses = 0
    for title, rows in sections(**vars(parser.parse_args())):
        print(f"\n{title}\n\n| quantity | published | Nexus | allowed miss | data | |")
        print("|---" * 6 + "|")
        for row in rows:
            misses += not row.passes
            cells = [row.quantity, f"{row.published:.7g}", with_error(row.value, row.error)]
            cells += [f"{row.tolerance:.2g}", row.note, "ok" if row.passes else "MISS"]
            print(f"| {' | '.join(cells)} |", flush=True)
    print(f"\n{misses} misses, in {time.process_time() / 60:.1f} CPU-minutes")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
