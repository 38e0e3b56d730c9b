"""The options for molecules, bonds and walls give the same results by every way in."""

import gzip
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from click.testing import CliRunner

import nexus_framework as nf
from nexus_framework.cli import main

SAMPLES = Path(__file__).parents[2] / "docs/samples"
JOBS = {
    "water": {"strategy": "hbond", "link": "O-H-O", "cutoff": 3.5, "members": "molecules",
              "coordination": "3-4", "finite": "bounded", "walls": "z", "analyzer": "backbone"},
    "brine": {"link": "Na-Cl,O", "cutoff": 3.2, "members": "molecules", "select": "type!=H",
              "source": "z<4", "sink": "z>8", "intermolecular": True, "analyzer": "composition"},
    "gel": {"strategy": "file_bonds", "bonds": str(SAMPLES / "gel.bonds.gz"),
            "analyzer": "tracking"},
}  # fmt: skip
pytestmark = pytest.mark.compiled


def tables_in(folder):
    return {path.name: path.read_text() for path in sorted(folder.glob("*.csv"))}


@pytest.fixture(params=JOBS)
def job(request, tmp_path):
    """A trajectory, its options, and the tables of a plain serial run."""
    path = tmp_path / "in" / "a.dump"
    path.parent.mkdir()
    path.write_bytes(gzip.decompress((SAMPLES / f"{request.param}.dump.gz").read_bytes()))
    results = nf.analyze(path, output=tmp_path / "plain", workers=1, **JOBS[request.param])
    assert all(results[label]["n_clusters"].mean > 1 for label in results)
    return path, JOBS[request.param], tables_in(tmp_path / "plain")


def test_flags_and_a_toml_file(job, tmp_path):
    path, options, expected = job
    flags = [f"--{k}" if v is True else f"--{k}={v}" for k, v in options.items()]
    (tmp_path / "run.toml").write_text(tomli_w.dumps(nf.load(tmp_path / "plain").run.to_options()))
    for name, given in (("flags", flags), ("toml", ["--config", str(tmp_path / "run.toml")])):
        done = CliRunner().invoke(main, ["run", str(path), *given, "-o", str(tmp_path / name)])
        assert done.exit_code == 0, done.output
        assert tables_in(tmp_path / name) == expected


def test_a_resume(job, tmp_path):
    path, options, expected = job

    def stop(done, total):
        if done == 6:
            raise nf.CancelledError

    with pytest.raises(nf.CancelledError):
        nf.analyze(path, output=tmp_path / "out", progress=stop, workers=2, **options)
    seen = []
    nf.analyze(
        path, output=tmp_path / "out", resume=True, progress=lambda k, _: seen.append(k), **options
    )
    assert seen[0] == 7
    assert tables_in(tmp_path / "out") == expected


def test_a_sweep(job, tmp_path):
    path, options, expected = job
    (path.parent / "b.dump").write_bytes(path.read_bytes())
    (path.parent / "info.csv").write_text("project_name,x\na,1\nb,2\n")
    sweep = nf.sweep(path.parent, output=tmp_path / "out", **options)
    assert tables_in(tmp_path / "out/b") == expected
    assert np.array_equal(sweep["a"].frames, range(10))


@pytest.mark.slow
def test_worker_processes(job, tmp_path):
    pytest.importorskip("distributed")
    path, options, expected = job
    nf.analyze(path, output=tmp_path / "out", scheduler="local", workers=2, **options)
    assert tables_in(tmp_path / "out") == expected
