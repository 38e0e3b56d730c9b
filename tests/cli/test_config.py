import io
import shlex
from pathlib import Path

import attrs
import pytest

import nexus_framework as nf
from nexus_framework.cli import common
from nexus_framework.cli.run import command
from nexus_framework.core.contracts.registry import registry
from nexus_framework.runs.config import (
    as_command,
    as_python,
    as_toml,
    merge_options,
    read_config,
)

CLEAN = '# réseau\nlink = "Si-O-Si"\nmin_cluster_size = 1\n\n[cutoff]\nSi-O = 2.3\n'
MEANING = {"link": "Si-O-Si", "min_cluster_size": 1, "cutoff": {"Si-O": 2.3}}


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, name="run.toml"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_config(name)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.partition("\n")[2].encode("utf-16-le"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("link", "LINK").replace("[cutoff]", "[Cutoff]"),
        CLEAN.replace("min_cluster_size", "Min-Cluster-Size"),
    ],
)
def test_the_way_it_was_saved_changes_nothing(read, content):
    assert read(content) == MEANING


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("link = “Si-O-Si”", "curly quotes"),
        ("cutoff = 2,3", "decimal point"),
        ("cutoff = { Si-O = 2,3 }", "decimal point"),
        ('cutoff = "Si-O=2,3"', "'2,3'"),
        ("cutoff = .5", "digit"),
        ("cutoff\u00a0= 2.3", r"\xa0"),
        ("coordination = 4-6", "in quotes"),
        ("link = Si-O-Si", "in quotes"),
        ("frames = 10:20:30", "in quotes"),
        ("mass_weighted = True", "lower case"),
        ('link: "Si-O-Si"', "key = value"),
        (r'input = "C:\Users\me\glass.xyz"', "backslash"),
        (r'input = "runs\new.xyz"', "backslash"),
        ("cutof = 2.3", "did you mean 'cutoff'"),
        ("workers = 0", "at least 1"),
        ("workers = 1.5", "whole number"),
        ("quiet = [1]", "true or false"),
        ('pairing = "all"', "pairwise"),
        ("dim = 3", "twice"),
        ("[performanse]", "did you mean 'performance'"),
        ("link = { a = 1 }", "not a table"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, line, cause):
    with pytest.raises(nf.OptionError) as caught:
        read(f"dim = 2\n{line}\n")
    assert str(caught.value).startswith("run.toml, line 2: ")
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"# \x81\n", "line 1: byte 0x81 is neither UTF-8 nor Windows-1252"),
        ("cutoffs = { Si-O = 2.3 }", "did you mean 'cutoff'"),
        ('link = "A-B"\nLINK = "B-B"', "twice"),
        (CLEAN + 'frames = "0:5"', "move it above"),
        ('[[network]]\nlink = "A-B"\nframes = 3', "move it above"),
        ('[performance]\nlink = "A-B"', "move it above"),
        ("[[network]]\nshared = 1\n[[network]]\nshared = -1", "network 2"),
    ],
)
def test_other_mistakes_are_named(read, content, cause):
    with pytest.raises(nf.NexusError, match=cause):
        read(content)


def test_paths_start_at_the_file(read):
    options = read(
        "FILE = 'data\\glass.xyz'\noutput = 'out'\ntypes = 'in.data'\ncell = 'cells.txt'",
        "jobs/run.toml",
    )
    assert {key: Path(value).as_posix() for key, value in options.items()} == {
        "input": "jobs/data/glass.xyz",
        "output": "jobs/out",
        "types": "jobs/in.data",
        "cell": "jobs/cells.txt",
    }
    values = {"types": "1=Si", "cell": "1e1 10 10"}
    assert read("types = '1=Si'\ncell = '1e1 10 10'", "jobs/run.toml") == values


def test_an_accent_finds_its_file_in_either_form(read):
    Path("verr\u00e9.xyz").touch()
    assert Path(read('input = "verre\u0301.xyz"')["input"]).exists()


def test_tables_of_plugins_and_set_add_up(read):
    options = read('set = ["pair_entropy.rdelta=0.1"]\n[Pair_Entropy]\nNDELTA = 50')
    assert options == {"set": {"pair_entropy": {"rdelta": "0.1", "ndelta": 50}}}
    merged = merge_options(options, {"set": ["pair_entropy.ndelta=9"], "link": None})
    assert merged == {"set": {"pair_entropy": {"rdelta": "0.1", "ndelta": "9"}}}


RUNS = [
    {"link": "Si-O-Si", "cutoff": {"Si-O": 2.3, "O-O": 0.1 + 0.2}, "coordination": (4, 6)},
    {"link": "*-*", "cutoff": "auto", "frames": "-5::2", "pbc": "none", "dim": 2, "format": "xyz"},
    {
        "link": "Si,Al-O-Si,Al", "cutoff": 2, "coordination": 6, "count": "O,F", "shared": 2,
        "shared_count": "all_types", "shared_mode": "minimum", "shared_rule": "site",
        "name": "it's \"$x\" \\ é", "where": ["q>0.8", "c_pe[1]<inf"], "min_cluster_size": 1,
        "percolation_dimension": 0, "mass_weighted": True, "masses": {"Si": 28.1, "Al": 27},
        "searcher": "kd_tree", "analyzer": ["wraps", "n_clusters"], "writer": "cluster_ids",
        "clusters": "all", "skip_bad_frames": True, "topology": "a b.gro", "frames": -1,
    },
    {"link": "1-2", "cutoff": 1, "cell": [[9, 0, 0], [1, 9, 0], [0, 0, 9]], "types": {1: "A"}},
    {"link": "1-2", "cutoff": 1, "cell": "9 9 9", "types": "1=A,2=B"},
    {"link": [["Na+"], ["Cl-", "a,b"]], "cutoff": [["Na+"], ["Cl-"], 3.0]},
    {"analyzer": "pair_entropy", "set": {"pair_entropy": {"sigma": 0.1, "ndelta": 50}}},
    {"link": "A-A", "cutoff": 1, "set": ["pair_entropy.sigma=1-1=1.5,1-2=2"]},
    {
        "network": [{"link": "A-B", "cutoff": {"A-B": 1}}, {"link": "B-B", "cutoff": 2}],
        "set": {"unwrapped_clusters": {"direct_bonds": True}},
    },
]  # fmt: skip


@pytest.mark.parametrize("options", RUNS)
def test_a_run_survives_as_toml(read, options):
    run = nf.Run.from_options(**options)
    stored = read(as_toml(run, "my glass.xyz"))
    assert stored.pop("input") == "my glass.xyz"
    assert nf.Run.from_options(**stored) == run


@pytest.mark.parametrize("options", RUNS)
def test_a_run_survives_as_a_command(monkeypatch, options):
    run = nf.Run.from_options(**options)
    line, _, document = as_command(run, "my glass.xyz").partition(" <<'END'\n")
    monkeypatch.setattr("sys.stdin", io.StringIO(document.removesuffix("END")))
    words = shlex.split(line)
    assert words[:2] == ["nexus", "run"]
    gathered = common.gather(**command.make_context("run", words[2:]).params)
    assert gathered.pop("input") == "my glass.xyz"
    assert meaning(nf.Run.from_options(**gathered)) == meaning(run)


def meaning(run):
    """A run keeps `cell`, `types` and plugin options as they were given, and flags give text."""
    atoms = nf.Frame(positions=[[0, 0, 0], [1, 1, 1]], symbols=["1", "2"])
    frame = nf.open_trajectory(atoms, cell=run.cell, types=run.types)[0]
    plugins = [
        registry().create(p.kind, p.name, run.set) for p in nf.plugins() if p.name in run.set
    ]
    rest = attrs.evolve(run, cell=None, types=None, set=None)
    return rest, str(frame.lattice), frame.type_names, plugins


@pytest.mark.parametrize("options", RUNS)
def test_a_run_survives_as_python(monkeypatch, options):
    run, names = nf.Run.from_options(**options), {}
    monkeypatch.setattr(nf, "analyze", lambda file, **given: (file, nf.Run.from_options(**given)))
    exec(as_python(run, "my glass.xyz"), names)
    assert names["results"] == ("my glass.xyz", run)


def test_a_simple_run_reads_as_a_person_would_write_it():
    run = nf.Run.from_options(link="Si-O-Si", cutoff={"Si-O": 2.3}, coordination=(4, 6))
    expected = "nexus run glass.xyz --link Si-O-Si --cutoff Si-O=2.3 --coordination 4-6"
    assert as_command(run, "glass.xyz") == expected
