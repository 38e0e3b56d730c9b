"""Parser, and info.csv as people and spreadsheets save it."""

from pathlib import Path

import pytest
from nexus_framework.io.parser import Parser

from nexus_framework.support.errors import NexusError
from nexus_framework.sweeps.info_csv import read_projects

CLEAN = "project_name,pressure,density\nlow,0,2.2\nhigh,12.5,3.006\n"
INFOS = {"project_name": ["low", "high"], "pressure": [0.0, 12.5], "density": [2.2, 3.006]}


@pytest.fixture
def parse(tmp_path):
    def write_and_parse(info, files=("b.xyz", "a.xyz"), encoding="utf-8"):
        for name in files:
            (tmp_path / name).touch()
        (tmp_path / "info.csv").write_bytes(info.encode(encoding))
        return Parser(file_location=str(tmp_path), format="xyz")

    return write_and_parse


def names(parser):
    return [Path(path).name for path in parser.get_files()]


def test_files_are_sorted_and_paired_with_rows(parse, tmp_path):
    parser = parse(CLEAN, files=("b.xyz", "a.xyz", "a.xyz.gz", "notes.txt", "._a.xyz"))
    assert parser.get_files() == [str(tmp_path / "a.xyz"), str(tmp_path / "b.xyz")]
    assert parser.get_infos() == INFOS
    assert parser.parse() == parser.files


def test_a_file_stands_for_its_folder(parse, tmp_path, monkeypatch):
    parse(CLEAN)
    monkeypatch.chdir(tmp_path)
    parser = Parser("b.xyz", "xyz")
    assert (names(parser), parser.infos) == (["a.xyz", "b.xyz"], INFOS)


def test_compressed_files_are_found(parse):
    assert names(parse(CLEAN, files=("b.xyz.gz", "a.xyz.zst"))) == ["a.xyz.zst", "b.xyz.gz"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings(parse, encoding):
    assert parse(CLEAN.replace("\n", "\r\n"), encoding=encoding).infos == INFOS


@pytest.mark.parametrize(
    "info",
    [
        "project_name;pressure;density\nlow;0;2,2\nhigh;12,5;3,006",
        "sep=;\nproject_name;pressure;density\nlow;0;2.2\nhigh;12.5;3.006\n",
        "project_name\tpressure\tdensity\rlow\t0\t2,2\rhigh\t12,5\t3,006\r",
        '"project_name","pressure","density"\n"low","0","2,2"\n"high" ,"12,5","3,006"\n',
        "SiO2, 300 K,\n,,\nproject_name,pressure,density\n\nlow,0,2.2\n,,\nhigh,12.5,3.006\n,,\n",
        "PROJECT_NAME,PRESSURE,DENSITY\nlow,0,2.2\nhigh,12.5,3.006\n",
        "Project Name , Pressure , Density,\nlow , 0, 2.2,\nhigh, 1.25E+01 , 3.006,\n",
        ",project_name,pressure,density\n0,low,0,2.2\n1,high,12.5,3.006\n",
        "# project_name,pressure,density\nlow,0,2.2\n# compressed\nhigh,12.5,3.006\n",
    ],
)
def test_other_layouts_give_the_clean_result(parse, info):
    assert parse(info).infos == INFOS


def test_a_column_of_remarks_is_left_out_with_a_notice(parse, caplog):
    info = "project_name,pressure,notes,density\nlow,0,checked,2.2\nhigh,12.5,,3.006\n"
    assert parse(info).infos == INFOS
    assert "the column 'notes' has no numbers" in caplog.text


def test_columns_keep_their_spelling_and_answer_to_any_case(parse):
    infos = parse("project_name,T,t,Pressure\na,300,1,0\nb,400,2,5\n").infos
    assert list(infos) == ["project_name", "T", "t", "Pressure"]
    assert (infos["T"], infos["t"], infos.get("pressure")) == ([300, 400], [1, 2], [0, 5])


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        ("a;2,203\nb;3,006", [2.203, 3.006]),
        ("a;1.234,5\nb;\N{MINUS SIGN}2", [1234.5, -2]),
        ("a;1\N{NO-BREAK SPACE}234\nb;0.125", [1234, 0.125]),
    ],
)
def test_numbers_in_a_semicolon_file(parse, rows, values):
    assert parse(f"project_name;x\n{rows}").infos["x"] == values


@pytest.mark.parametrize(
    ("info", "message"),
    [
        ("\n\n", "is empty"),
        ("project_name,x\n", "no rows"),
        ("name,x\na,1\nb,2", "'project_name' column"),
        ("project_name,x\na,1", r"1 row\(s\).* 2 trajectory file\(s\) \(a.xyz, b.xyz\)"),
        ("project_name,x\na,1\nb,2,5", "line 3.*decimal comma"),
        ("project_name,x,\na,1,\nb,2,5", "line 3.*decimal comma"),
        ("project_name,x\na,1\n\nb,", "line 4: no value for 'x'"),
        ("project_name,x\na,5 GPa\nb,2", "line 2, column 'x': '5 GPa' is not a number"),
        ("project_name,x\na,nan\nb,2", "'nan' is not a number"),
        ("project_name,x\na,1e999\nb,2", "'1e999' is not a number"),
        ("project_name;x\na;1.500\nb;300", "could mean 1.5 or 1500"),
        ("project_name;x\na;1.500\nb;2,5", "could mean 1.5 or 1500"),
        ('project_name,x\na,"1,500"\nb,300', "could mean 1.5 or 1500"),
        ("project_name,x,x\na,1,1\nb,2,2", "two columns are named 'x'"),
        ('project_name,x\n"a,1\nb,2', "check the quotes"),
        ("project_name,file\na,a.xyz\nb,c.xyz", "line 3: there is no file 'c.xyz'"),
    ],
)
def test_a_bad_info_file_is_refused_with_its_cause(parse, info, message):
    with pytest.raises(ValueError, match=message) as caught:
        parse(info)
    assert isinstance(caught.value, NexusError)
    assert "info.csv" in str(caught.value)


def test_a_missing_folder_or_info_file_is_a_value_error(tmp_path):
    with pytest.raises(ValueError, match="does not exist"):
        Parser(tmp_path / "absent", "xyz")
    with pytest.raises(ValueError, match=r"info\.csv not found"):
        Parser(tmp_path, "xyz")


def test_a_file_column_decides_the_pairing(parse, caplog):
    info = "project_name,File,p\nfive,5GPa.xyz,5\nten,10GPa.xyz,10\n"
    parser = parse(info, files=("10GPa.xyz", "5GPa.xyz", "unused.xyz"))
    assert (names(parser), parser.infos["p"]) == (["5GPa.xyz", "10GPa.xyz"], [5, 10])
    assert not caplog.text


def test_alphabetical_against_numeric_order_draws_a_warning(parse, caplog):
    parser = parse("project_name,p\nfive,5\nten,10\n", files=("5GPa.xyz", "10GPa.xyz"))
    assert names(parser) == ["10GPa.xyz", "5GPa.xyz"]
    assert "10GPa.xyz comes before 5GPa.xyz and gets the row 'five'" in caplog.text


def test_projects_that_would_share_a_results_folder_are_refused(parse, tmp_path):
    parse("project_name,p\nglass,0\nGlass,5\n")
    with pytest.raises(NexusError, match=r"line 3.*also on line 2"):
        read_projects(tmp_path, list(tmp_path.glob("*.xyz")))
