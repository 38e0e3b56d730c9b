"""Flags and TOML with the slips that people make: the clean result, or the cause by name."""

import pytest

import nexus_framework as nf
from nexus_framework.runs.config import read_config
from tests.readers.samples import xyz_frame

CLEAN = "--link Si-O-Si --cutoff Si-O=2.3 --coordination 1-4 --frames -1 --where z>=0"


@pytest.fixture
def run(nexus, save):
    path = save(xyz_frame(0, 6) + xyz_frame(1, 7), "a.xyz")
    return lambda flags: nexus("run", path, *flags.split(" "))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("Si-O-Si", "Si–O–Si"),
        ("Si-O=", "Si‑O\xa0="),
        ("1-4", "1—4"),
        ("-1", "−1"),
        ("z>=0", "‘z≥0’"),
        ("--link", "–link"),
        ("--cutoff ", "—cutoff="),
        ("--link", "--Link"),
        ("--frames", "--MIN_CLUSTER_SIZE 2 --count O --frames"),
    ],
)
def test_the_clean_result(run, clean, typed):
    expected, found = run(CLEAN), run(CLEAN.replace(clean, typed))
    assert (found.status, found.out) == (0, expected.out)


@pytest.mark.parametrize(
    ("clean", "typed", "cause"),
    [
        ("2.3", "2,3", "decimal point, not a comma"),
        ("Si-O=2.3", "2,3", "decimal point, not a comma"),
        ("z>=0", "z>=0,1", "decimal point, not a comma"),
        ("z>=0", "z>=0 --masses Si=28,1,O=16", "decimal point, not a comma"),
        ("z>=0", "z>=0 --set hbond.angle=150,5 --strategy hbond", "decimal point, not a comma"),
        ("Si-O=", "si-o=", "letter case matters, and si is not Si"),
        ("Si-O-Si --cutoff Si-O", "si-o-si --cutoff si-o", "letter case matters: write Si"),
        ("z>=0", "z>=0 --writer Cluster_Table -o out", "Letter case matters"),
        ("1-4", "1:4", "with a hyphen, not with ':'"),
        ("1-4", "1..4", "with a hyphen, not with '..'"),
        ("1-4", "1,2,3", "with a hyphen, not with ','"),
    ],
)
def test_the_cause_is_named(run, clean, typed, cause):
    found = run(CLEAN.replace(clean, typed))
    assert found.status == 2
    assert cause in found.err


def test_masses_of_numbered_types_have_no_decimal_comma():
    assert nf.Run.from_options(masses="1=28,2=16").masses == {"1": 28, "2": 16}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_toml_from_a_word_processor(save, encoding):
    text = '# in Å, at 20 °C\nlink = "Si–O–Si"\ncutoff = { "Si–O" = 2.3 }\nframes = "–2:"\n'
    options = read_config(save(f'{text}name = "Si–Å"\n'.encode(encoding)))
    assert options == {"link": "Si-O-Si", "cutoff": {"Si-O": 2.3}, "frames": "-2:", "name": "Si–Å"}


@pytest.mark.parametrize("written", ['"a.*"', '["a.9", "a.10"]'])
def test_many_files_in_toml(save, tmp_path, written):
    (tmp_path / "job[1]").mkdir()
    for step in (9, 10):
        save(xyz_frame(step), f"job[1]/a.{step}")
    source = read_config(save(f"input = {written}", "job[1]/run.toml"))["input"]
    assert [path.name for path in nf.open_trajectory(source).paths] == ["a.9", "a.10"]
