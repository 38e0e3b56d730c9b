"""The benchmarks and their targets. Each method whose name begins with `b` can be run alone."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks import ours
from tests.benchmarks.measure import measure, require, whole_processes
from tests.benchmarks.table import described

SILICA = "Clusters by coordination in silica, 100 frames of 8,064 atoms"


def agree(ours_, theirs, tolerance=1e-9, absolute=0.0):
    np.testing.assert_allclose(ours_, theirs, tolerance, absolute, err_msg="the answers differ")


class Benchmarks:
    def __init__(self, files, table):
        self.files, self.table = files, table
        self.trying, self.race, self.cost = table.trying, table.race, table.cost

    def compile(self):
        """Fill the cache, so that no process whose memory counts holds the compiler."""
        measure(self.polyhedra("b1-once"), repeats=1)

    def polyhedra(self, name, **options):
        return "ours.polyhedra", self.files[f"{name}.xyz"], self.files["small.xyz"], options

    def against_ovito(self, name, file, least, manual=None, cutoff=2.3, **options):
        path = self.files[f"{file}.xyz"]
        own = self.polyhedra(file, cutoff={"Si-O": cutoff}, **options)
        with self.trying(name):
            own, other = measure(own, ("peers.ovito_bonds", path, cutoff))
            agree(ours.bonds_and_clusters(path, cutoff), other.answer)
            self.race(name, own, "OVITO", other, least, manual)

    def b1(self):
        self.against_ovito("B1 against OVITO", "b1", 10, SILICA)
        self.against_ovito("B1 in a sheared cell", "b1-sheared", 8)

    def b1_cat(self):
        # B1 is these frames ten times over; Nexus-CAT gets them once, and its time counts tenfold.
        path = self.files["b1-once.xyz"]
        own, other = measure(self.polyhedra("b1"), ("peers.nexus_cat_polyhedra", path))
        agree(own.answer["means"], other.answer)
        whole = other._replace(seconds=10 * other.seconds)
        self.race("B1 against Nexus-CAT", own, "Nexus-CAT", whole, 1000, SILICA)
        one_frame = other._replace(seconds=other.seconds / 10)
        for slider in ("frame", "cutoff"):
            with self.trying(f"Notebook, {slider} slider") as name:
                (move,) = measure(("ours.slider_move", path, slider))
                manual = "A move of the notebook's frame slider" if slider == "frame" else None
                self.race(name, move, "Nexus-CAT on one frame", one_frame, 10, manual)

    def b2(self):
        self.against_ovito("B2 a million atoms", "b2", 8, "Those clusters in a million atoms")
        (own,) = measure(self.polyhedra("b2"), repeats=1)
        per_atom, idle = (
            (own.peak - own.idle) / own.answer["atoms"],
            f"idle: {own.idle / 1e6:.0f} MB",
        )
        self.table.row("B2 memory an atom", described(own), idle, per_atom, most=200, unit=" B")

    def b3(self):
        path = self.files["b3.xyz"]
        with self.trying("B3 from a file") as name:
            own, other = measure(("ours.sites_from_file", path), ("peers.ovito_sites", path))
            agree(own.answer, other.answer, 1e-6)
            self.race(
                name, own, "OVITO", other, 6, "600,000 lattice sites: clusters with their radii"
            )
        for peer, least in (("mdapy", 4), ("freud", None)):
            with self.trying(f"B3 from arrays, against {peer}") as name:
                own, other = measure(["ours.sites_from_arrays"], [f"peers.{peer}_sites"])
                # freud measures Rg about a circular mean, in single precision.
                agree(own.answer[:2], other.answer[:2])
                agree(own.answer[: len(other.answer)], other.answer, 1e-3)
                self.race(name, own, peer, other, least)

    def b4(self):
        path = self.files["b2.xyz"]
        own, other = measure(("ours.pairs", path), ("peers.vesin_pairs", path))
        agree(own.answer, other.answer, 0)
        manual = "All neighbors within 2.9 Å of a million atoms"
        self.race("B4 all pairs with shifts", own, "vesin", other, 8, manual)

    def b5(self):
        for name in ("b1.xyz", "b1.dump", "b2.xyz", "b2.dump"):
            path, title = self.files[name], name.replace("b", "B").replace(".", " as ")
            own, other = measure(("ours.read", path), ("peers.ovito_read", path))
            agree(own.answer, other.answer)
            manual = "Reading the 100 frames as a LAMMPS dump" if name == "b1.dump" else None
            self.race(f"B5 reading {title}", own, "OVITO", other, 3.5, manual)

    def b6(self):
        path = self.files["particles.dump"]
        for name, least in (("tetrahedral_order", 300), ("pair_entropy", 120)):
            functions, words = (name, f"pymattersim_{name}"), name.replace("_", " ")
            own, other = measure(*(("ours.local_order", each, path) for each in functions))
            agree(own.answer, other.answer, 1e-6, 1e-9)
            manual = f"{words.capitalize()} of {len(own.answer):,} atoms"
            self.race(f"B6 {words}", own, "PyMatterSim", other, least, manual)

    def b7(self):
        for name, least in (("b1", 1.7), ("b2", 1.6)):
            two, one = measure(self.polyhedra(name, workers=2), self.polyhedra(name, workers=1))
            agree(two.answer["means"], one.answer["means"], 0)
            self.race(f"B7 {name.upper()} on two workers", two, "one", one, least)
        (probe,) = measure(("gil.shares", self.files["b1.xyz"]), repeats=0)
        share, python, compiled = (100 * value for value in probe.answer)
        checks = f"plain Python: {python:.0f}%, compiled code: {compiled:.0f}%"
        self.table.row("B7 the GIL's share of B1", "", checks, share, most=15, unit="%")

    def b8(self):
        path, script = self.files["small.xyz"], [sys.executable, "-m", "tests.benchmarks.peers"]
        for name, peer, module, most, repeats in (
            ("B8 whole process, later runs", "OVITO", "ovito", 1, 6),
            ("B8 whole process, first run", "Nexus-CAT", "nexus", 2, 2),
        ):
            with self.trying(name), tempfile.TemporaryDirectory() as scratch:
                require(module)
                own = [Path(sys.executable).with_name("nexus"), "run", path, "-o", f"{scratch}/out"]
                own += ["--link", "Si-O-Si", "--cutoff", "Si-O=2.3", "--coordination", "4-6"]
                cache = f"{scratch}/cache" if name.endswith("first run") else None
                mine, theirs = whole_processes(
                    own, [*script, module, path], repeats=repeats, fresh_cache=cache
                )
                times = f"{mine:.3g} s", f"{peer}: {theirs:.3g} s"
                self.table.row(name, *times, mine / theirs, most=most)

    def b9(self):
        huge, large = measure(self.polyhedra("b2-huge"), self.polyhedra("b2"))
        agree(huge.answer["means"][::4], large.answer["means"][::4], 1e-3)
        self.cost("B9 ten million atoms, against B2", huge, large, 12)
        long, short = measure(self.polyhedra("b1-long"), self.polyhedra("b1"))
        agree(long.answer["means"], short.answer["means"])
        self.cost("B9 1,000 frames, against B1", long, short, 12)
        peaks = described(long), described(short), long.peak / short.peak
        self.table.row("B9 their memory", *peaks, most=1.2)
        big, little = measure(("ours.droplet", 1_000_000), ("ours.droplet", 100_000))
        self.cost("B9 a droplet of a million atoms, against 100,000", big, little, 12)

    def b9_analyzers(self):
        path = self.files["b1-once.xyz"]
        for job in ours.GROWING:
            with self.trying(f"B9 {job}, ten times the atoms") as name:
                sizes = (("ours.growing", job, path, tenfold) for tenfold in (True, False))
                large, small = measure(*sizes, repeats=2)
                self.cost(name, large, small, 12)

    def b10(self):
        manual = "Those clusters in 1,000 frames of 384 atoms"
        self.against_ovito("B10 1,000 small frames", "small-many", 3, manual)

    def b11(self):
        with self.trying("B11 automatic cutoff, against B1") as name:
            auto, given = measure(self.polyhedra("b1", cutoff="auto"), self.polyhedra("b1"))
            self.cost(name, auto, given, 2)
        for r_max, file in ((3.5, "b1.xyz"), (10, "b1-once.xyz")):
            with self.trying(f"B11 g(r) to {r_max}") as name:
                job = self.files[file], r_max
                own, other = measure(("ours.rdf", *job), ("peers.ovito_rdf", *job))
                agree(own.answer, other.answer, 1e-3, 1e-3)  # OVITO averages each frame's g
                manual = "Partial g(r) to 10 Å, 10 frames of 8,064 atoms" if r_max == 10 else None
                self.race(name, own, "OVITO", other, 2, manual)
        for cutoff in (7, 9):
            name = f"B11 Si-O-Si at {cutoff}"
            self.against_ovito(name, "b1-once", 1, cutoff=cutoff, coordination=None)
        with self.trying("B11 a sweep with its report, against its analysis") as name:
            whole, bare = measure(*(("ours.sweep", self.files.sweep, on) for on in (True, False)))
            agree(whole.answer, bare.answer, 0)
            self.cost(name, whole, bare, 5)

    def b12(self):
        with self.trying("B12 hydrogen bonds") as name:
            toxin = self.files.toxin()
            own, other = measure(("ours.hbonds", *toxin), ("peers.mdanalysis_hbonds", *toxin))
            agree(own.answer, other.answer, 0)
            manual = "Hydrogen-bonded clusters of 4,600 waters, 3 frames"
            self.race(name, own, "MDAnalysis", other, 30, manual)
        with self.trying("B12 clusters of molecules") as name:
            toxin = self.files.toxin()
            own, other = measure(("ours.molecules", *toxin), ("peers.gromacs_molecules", *toxin))
            agree(own.answer, other.answer, 0)
            manual = "Clusters of molecules in that water"
            self.race(name, own, "gmx clustsize", other, 10, manual)
        for words, shell in (("12 nearest", {"neighbors": 12}), ("a cutoff", {"cutoff": 1.5})):
            with self.trying(f"B12 Steinhardt q6, {words}") as name:
                job = self.files["particles.dump"], shell
                own, other = measure(("ours.q6", *job), ("peers.freud_q6", *job))
                agree(own.answer, other.answer, 1e-4)  # freud has single precision
                manual = "Steinhardt's q6, from the 12 nearest" if "neighbors" in shell else None
                self.race(name, own, "freud", other, 2, manual)
        with self.trying("B12 rings") as name:
            peers, path = {"OVITO": "ovito", "matscipy": "matscipy"}, self.files.glass
            own, *others = measure(
                ("ours.rings", path), *((f"peers.{peer}_rings", path) for peer in peers.values())
            )
            for other in others:
                agree(own.answer, other.answer, 0)
            peer, other = min(zip(peers, others, strict=True), key=lambda each: each[1].seconds)
            self.race(name, own, peer, other, 2, "Rings of up to 9 Si among 8,064 atoms")
