"""Run the benchmarks, check that the answers agree, and print a table of ratios and targets."""

import argparse
import platform
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from nexus_framework.support.threads import usable_cores
from tests.benchmarks.rows import Benchmarks
from tests.benchmarks.table import Table
from tests.benchmarks.workloads import Workloads

PACKAGES = (
    "numba", "ovito", "nexus-cat", "freud-analysis", "mdapy", "vesin", "pymattersim", "MDAnalysis",
    "matscipy",
)  # fmt: skip


def version(name):
    try:
        return f"{name} {metadata.version(name)}"
    except metadata.PackageNotFoundError:
        return f"no {name}"


def main():
    names = [name for name in vars(Benchmarks) if name[0] == "b"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", type=str.lower, help=f"some of {' '.join(names)}")
    parser.add_argument("--folder", type=Path, help="keep the input files here (about 1 GB)")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {' '.join(names)}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.folder or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        files, versions = Workloads(folder), ", ".join(map(version, PACKAGES))
        data = "real silica" if files.is_real else "the bundled example, tiled"
        print(f"{usable_cores()} cores, Python {platform.python_version()}, {data}; {versions}\n")
        table = Table()
        benchmarks = Benchmarks(files, table)
        benchmarks.compile()
        for name in arguments.names or names:
            with table.trying(name.upper()):
                getattr(benchmarks, name)()
    table.close()
    return bool(table.failed)


sys.exit(main())
