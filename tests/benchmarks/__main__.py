"""Run the benchmarks, check that the answers agree, and print a table of ratios and targets."""

import argparse
import platform
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import numpy as np

from nexus_framework.support.threads import usable_cores
from tests.benchmarks import ours
from tests.benchmarks.measure import measure, whole_processes
from tests.benchmarks.workloads import Workloads

PEERS = ("ovito", "nexus-cat", "freud-analysis", "mdapy", "vesin", "pymattersim")


def described(measured):
    return f"{measured.seconds:.3g} s, {measured.peak / 1e6:.0f} MB"


def agree(ours_, theirs, tolerance=1e-9):
    np.testing.assert_allclose(ours_, theirs, rtol=tolerance, err_msg="the answers differ")


class Benchmarks:
    def __init__(self, folder):
        self.files = Workloads(folder)
        self.missed = []

    def row(self, name, own, other, figure="", *, least=None, most=None, unit="×"):
        target = f"≥ {least:g}{unit}" if least else f"≤ {most:g}{unit}" if most else ""
        if (least and figure < least) or (most and figure > most):
            self.missed.append(name)
            target += " (missed)"
        figure = figure and f"{figure:,.{0 if figure >= 100 else 2}f}{unit}"
        print(f"| {name} | {own} | {other} | {figure} | {target} |", flush=True)

    def race(self, name, own, peer, other, least):
        ratio = other.seconds / own.seconds
        self.row(name, described(own), f"{peer}: {described(other)}", ratio, least=least)

    def growth(self, name, large, small, most):
        self.row(name, described(large), described(small), large.seconds / small.seconds, most=most)

    def polyhedra(self, name, workers=None):
        return "ours.polyhedra", self.files[f"{name}.xyz"], self.files["small.xyz"], workers

    def against_ovito(self, name, file, least):
        path = self.files[f"{file}.xyz"]
        own, other = measure(self.polyhedra(file), ("peers.ovito_bonds", path))
        agree(ours.bonds_and_clusters(path), other.answer)
        self.race(name, own, "OVITO", other, least)
        return own

    def b1(self):
        self.against_ovito("B1 against OVITO", "b1", 5)
        own, tilted = measure(self.polyhedra("b1"), self.polyhedra("b1-sheared"))
        agree(own.answer["means"], tilted.answer["means"], 1e-3)  # written to seven digits
        self.growth("B1 sheared, against upright", tilted, own, 1.3)

    def b1_cat(self):
        # B1 is these frames ten times over; Nexus-CAT gets them once, and its time counts tenfold.
        path, sliders = self.files["b1-once.xyz"], ("frame", "cutoff")
        own, other, *moves = measure(
            self.polyhedra("b1"),
            ("peers.nexus_cat_polyhedra", path),
            *(("ours.slider_move", path, slider) for slider in sliders),
        )
        agree(own.answer["means"], other.answer)
        other = other._replace(seconds=10 * other.seconds)
        self.race("B1 against Nexus-CAT", own, "Nexus-CAT", other, 500)
        one_frame = other._replace(seconds=other.seconds / 100)
        for slider, move in zip(sliders, moves, strict=True):
            self.race(f"Notebook, {slider} slider", move, "Nexus-CAT, one frame", one_frame, 10)

    def b2(self):
        own = self.against_ovito("B2 a million atoms", "b2", 4)
        per_atom = (own.peak - own.idle) / own.answer["atoms"]
        idle = f"idle: {own.idle / 1e6:.0f} MB"
        self.row("B2 memory for each atom", described(own), idle, per_atom, most=250, unit=" B")

    def b3(self):
        path = self.files["b3.xyz"]
        own, other = measure(("ours.sites_from_file", path), ("peers.ovito_sites", path))
        agree(own.answer, other.answer, 1e-6)
        self.race("B3 from a file", own, "OVITO", other, 3)
        for peer, least in (("mdapy", 3), ("freud", 6)):
            own, other = measure(["ours.sites_from_arrays"], [f"peers.{peer}_sites"])
            # freud measures Rg about a circular mean, in single precision.
            agree(own.answer[:2], other.answer[:2])
            agree(own.answer[: len(other.answer)], other.answer, 1e-3)
            self.race(f"B3 from arrays, against {peer}", own, peer, other, least)

    def b4(self):
        path = self.files["b2.xyz"]
        own, other = measure(("ours.pairs", path), ("peers.vesin_pairs", path))
        agree(own.answer, other.answer, 0)
        self.race("B4 all pairs with shifts", own, "vesin", other, 3)

    def b5(self):
        for name in ("b1.xyz", "b1.dump", "b2.xyz", "b2.dump"):
            path = self.files[name]
            own, other = measure(("ours.read", path), ("peers.ovito_read", path))
            agree(own.answer, other.answer)
            self.race(
                f"B5 reading {name.replace('b', 'B').replace('.', ' as ')}", own, "OVITO", other, 3
            )

    def b6(self):
        path = self.files["particles.dump"]
        for name, least in (("tetrahedral_order", 200), ("pair_entropy", 100)):
            functions = (name, f"pymattersim_{name}")
            own, other = measure(*(("ours.local_order", each, path) for each in functions))
            np.testing.assert_allclose(own.answer, other.answer, rtol=1e-6, atol=1e-9)
            self.race(f"B6 {name.replace('_', ' ')}", own, "PyMatterSim", other, least)

    def b7(self):
        for name, least in (("b1", 1.7), ("b2", 1.5)):
            two, one = measure(self.polyhedra(name, 2), self.polyhedra(name, 1))
            agree(two.answer["means"], one.answer["means"], 0)
            self.race(f"B7 {name.upper()} on two workers", two, "one", one, least)

    def b8(self):
        path, script = self.files["small.xyz"], [sys.executable, "-m", "tests.benchmarks.peers"]
        with tempfile.TemporaryDirectory() as scratch:
            own = [Path(sys.executable).with_name("nexus"), "run", path, "-o", f"{scratch}/out"]
            own += ["--link", "Si-O-Si", "--cutoff", "Si-O=2.3", "--coordination", "4-6"]
            later = whole_processes(own, [*script, "ovito", path], repeats=6)
            first = whole_processes(
                own, [*script, "nexus-cat", path], repeats=5, fresh_cache=f"{scratch}/cache"
            )
        for name, peer, (mine, theirs), most in (
            ("B8 whole process, later runs", "OVITO", later, 1),
            ("B8 whole process, first run", "Nexus-CAT", first, 2),
        ):
            self.row(name, f"{mine:.3g} s", f"{peer}: {theirs:.3g} s", mine / theirs, most=most)

    def b9(self):
        huge, large = measure(self.polyhedra("b2-huge"), self.polyhedra("b2"))
        agree(huge.answer["means"][::4], large.answer["means"][::4], 1e-3)
        self.growth("B9 ten million atoms, against B2", huge, large, 12)
        long, short = measure(self.polyhedra("b1-long"), self.polyhedra("b1"))
        agree(long.answer["means"], short.answer["means"])
        self.growth("B9 1,000 frames, against B1", long, short, 12)
        self.row(
            "B9 their memory", described(long), described(short), long.peak / short.peak, most=1.2
        )
        big, little = measure(("ours.droplet", 1_000_000), ("ours.droplet", 100_000))
        self.growth("B9 a droplet of a million atoms, against 100,000", big, little, 12)
        (many,) = measure(self.polyhedra("small-many"), repeats=1)
        self.row(f"B9 {many.answer['frames']:,} small frames", described(many), "")

    def compile(self):
        """Fill the cache, so that no measured process holds the compiler in its memory."""
        path = self.files["particles.dump"]
        local = (("ours.local_order", name, path) for name in ("tetrahedral_order", "pair_entropy"))
        measure(self.polyhedra("b1-once"), ["ours.sites_from_arrays"], *local, repeats=1)


def main():
    names = [name for name in vars(Benchmarks) if name[0] == "b"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", type=str.lower, help=f"some of {' '.join(names)}")
    parser.add_argument("--folder", type=Path, help="keep the input files here (about 2 GB)")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {' '.join(names)}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.folder or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        benchmarks = Benchmarks(folder)
        versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numba", *PEERS))
        data = "real silica" if benchmarks.files.is_real else "the bundled example, tiled"
        print(f"{usable_cores()} cores, Python {platform.python_version()}, {data}; {versions}\n")
        print("| Work | Nexus | Against | Figure | Target |\n|---|---|---|---|---|")
        benchmarks.compile()
        for name in arguments.names or names:
            getattr(benchmarks, name)()
    print(f"\nMissed: {'; '.join(benchmarks.missed) or 'none'}")


main()
