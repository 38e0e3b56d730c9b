"""info.csv as people write it, which file each row gets, and sweeps that stop or are refused."""

import logging

import pytest
from click.testing import CliRunner

import nexus_framework as nf
from nexus_framework.cli import main
from tests.sweep.test_sweeps import CHAIN, FLAGS, chain, rows_of


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "runs [1]"  # which is no pattern
    path.mkdir()
    chain(path / "a.xyz", 2, 2)
    chain(path / "b.xyz", 4, 4)
    (path / "info.csv").write_text("project_name,pressure\na,0\nb,30\n")
    return path


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes seconds, and has its own tests."""
    monkeypatch.setattr("nexus_plugins.writers.pictures.Report.write_sweep", lambda *_: None)


def swept(folder, info=None, **options):
    if info:
        (folder / "info.csv").write_bytes(info.encode("cp1252"))
    return nf.sweep(folder, **{"against": "pressure", **CHAIN, **options})


def lengths(sweep):
    """Each frame's chain, by the control parameter."""
    return {
        each.values[sweep.against]: each.results["A-A"]["largest_cluster_size"].values.tolist()
        for each in sweep.projects
    }


def about_pairing(sweep):
    return [notice for notice in sweep.notices if notice.kind == "pairing"]


@pytest.mark.parametrize(
    "info",
    [
        "project_name,pressure,date\na,0,2024-03-01\nb,30,2024-03-02\n",
        "project_name;date;pressure\na;01.03.2024;0,0\nb;02.03.2024;30,000\n",
        "project_name,pressure,notes\na,0,2nd quench\nb,30,\n",
        "project_name,pressure,density\na,0,2.2\nb,30,\n",
        "project_name,pressure,density\na,0,2.2\nb,30,n/a\n",
        "project_name;pressure;T (°C)\r\na;0;27\r\nb;30;27\r\n",
        "project_name,Pressure (GPa)\na,0\nb,30\n",
        "Project Name,Pressure [GPa]\na,0\nb,30\n",
        "project_name,pressure\n,GPa\na,0\nb,30\n",
        "file,pressure\nb.xyz,30\na.xyz,0\n",
        "My glass;\nTrajectory;pressure\nb.xyz;30\na.xyz;0\n",
        "project_name,filename,pressure\nx,b.xyz,30\ny,a.xyz,0\n",
        "project_name,whatever,pressure\nx,.\\b.xyz,30\ny,a.xyz,0\n",
        "project_name,path,pressure\na,compression,0\nb,decompression,30\n",
        "project_name,start,pressure\na,a.xyz,0\nb,a.xyz,30\n",
        "project_name,pressure\nb,30\na,0\n",
        "project_name,pressure\nb.xyz,30\nA,0\n",
    ],
)
def test_info_files_that_mean_the_clean_one(folder, info, caplog):
    assert lengths(swept(folder, info)) == {0: [2, 2], 30: [4, 4]}
    assert "info.csv" not in caplog.text


@pytest.mark.parametrize(
    ("info", "complaint"),
    [
        ("project_name,pressure\na,0\nb,\n", "line 3: no value for 'pressure'"),
        ("project_name,pressure\na,0 GPa\nb,30 GPa\n", "line 2.*'0 GPa' is not a number"),
        ("project_name,run,pressure\nx,c.xyz,0\ny,a.xyz,30\n", "line 2: there is no file 'c.xyz'"),
        ("project_name,File name,pressure\nx,c.xyz,0\ny,d.xyz,30\n", "no file 'c.xyz'"),
        ("project_name,one,two,pressure\nx,a.xyz,b.xyz,0\ny,b.xyz,a.xyz,1\n", "'one' and 'two'"),
        ("project_name,pressure\nb,30\nlow,0\n", "line 2: the project 'b' is named like b.xyz"),
    ],
)
def test_info_files_that_are_refused(folder, info, complaint):
    with pytest.raises(nf.InputError, match=complaint):
        swept(folder, info)


def test_a_faulty_column_does_not_leave_the_choice_to_another(folder):
    with pytest.raises(nf.OptionError, match=r"--against.*pressure, T"):
        swept(folder, "project_name,pressure,T\na,0,300\nb,3O,310\n", against=None)
    assert (
        swept(folder, "file,p,day\na.xyz,0,1/3/24\nb.xyz,1,2/3/24\n", against=None).against == "p"
    )


def test_the_unit_goes_into_the_findings(folder):
    sweep = swept(folder, "PROJECT_NAME,PRESSURE (GPa)\na,0\nb,30\n")
    assert (sweep.against, sweep.against_name, sweep.unit) == ("pressure (GPa)", "pressure", "GPa")
    assert "at pressure = 15" in sweep.findings[0]
    assert " GPa, between" in sweep.findings[0]


def test_names_inside_the_files_names_decide(folder):
    (folder / "a.xyz").rename(folder / "silica-5GPa.xyz")
    (folder / "b.xyz").rename(folder / "silica-15GPa.xyz")
    sweep = swept(folder, "project_name,pressure\n05GPa,5\n15GPa,15\n")
    assert (lengths(sweep), about_pairing(sweep)) == ({5: [2, 2], 15: [4, 4]}, [])


def test_a_file_with_two_rows_or_none_draws_a_notice(folder):
    chain(folder / "c.xyz", 3)
    (notice,) = about_pairing(swept(folder))
    assert notice.subject == "c.xyz"
    (notice,) = about_pairing(swept(folder, "project_name,file,pressure\nx,a.xyz,0\ny,a.xyz,1\n"))
    assert "x and y have the same trajectory" in notice


@pytest.mark.parametrize(
    "info",
    [
        "project_name,pressure\nlow,0\nhigh,30\n",
        "folder,pressure\nlow/,0\nhigh,30\n",
        "file,pressure\nlow/dump.*.xyz,0\nhigh/dump.*.xyz,30\n",
    ],
)
@pytest.mark.usefixtures("no_report")
def test_projects_of_many_files(folder, info):
    for name, short in (("low", 2), ("high", 3)):
        (folder / name).mkdir()
        chain(folder / name / "dump.50.xyz", short)
        chain(folder / name / "dump.100.xyz", 4)
        (folder / name / "log.txt").write_text("done\n")
    sweep = swept(folder, info, output=folder / "out")
    assert lengths(sweep) == {0: [2, 4], 30: [3, 4]}
    chain(folder / "low" / "dump.150.xyz", 3)
    sweep = swept(folder, output=folder / "out", resume=True)
    assert not sweep.failures
    assert [each.reused for each in sweep.projects] == [False, True]
    assert lengths(sweep)[0] == [2, 4, 3]


def test_a_folder_of_two_trajectories_is_not_joined(folder):
    (folder / "c").mkdir()
    chain(folder / "c" / "heat.xyz", 2)
    chain(folder / "c" / "cool.xyz", 2)
    sweep = swept(folder, "file,pressure\na.xyz,0\nc,1\n")
    assert "holds several trajectories" in sweep.failures["c"]


def contents(out):
    files = [path for path in out.rglob("*") if path.is_file() and "stage" not in path.parts]
    return {path: path.read_bytes() for path in files}


@pytest.mark.usefixtures("no_report")
def test_a_type_that_no_project_has_is_an_error(folder, tmp_path):
    swept(folder, output=tmp_path / "out")
    before = contents(tmp_path / "out")
    flags = [flag.replace("A-A", "a-a") for flag in FLAGS]
    result = CliRunner().invoke(main, ["sweep", str(folder), *flags, "-o", f"{tmp_path}/out"])
    assert result.exit_code == 2
    assert "write A, not a" in " ".join(result.output.split())
    assert contents(tmp_path / "out") == before


def test_a_type_in_one_late_frame_is_enough(folder):
    chain(folder / "late.txt", 3, symbol="B")
    (folder / "b.xyz").write_text(
        (folder / "b.xyz").read_text() + (folder / "late.txt").read_text()
    )
    (folder / "late.txt").unlink()
    assert swept(folder, link="B-B")["b"]["B-B"]["largest_cluster_size"].values.tolist() == [
        0,
        0,
        3,
    ]


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("stop_at", ["a", "b"])
def test_a_stopped_sweep_leaves_the_earlier_one_and_resume_finishes_it(folder, tmp_path, stop_at):
    def stop(name, *_):
        if name == stop_at:
            raise nf.CancelledError

    out = tmp_path / "out"
    swept(folder, output=out)
    before = contents(out)
    with pytest.raises(nf.CancelledError):
        swept(folder, output=out, cutoff=0.5, progress=stop)
    assert contents(out) == before
    with pytest.raises(nf.OptionError, match="the options changed: cutoff"):
        swept(folder, output=out, cutoff=0.6, resume=True)
    sweep = swept(folder, output=out, cutoff=0.5, resume=True)
    assert [each.reused for each in sweep.projects] == [stop_at == "b", False]
    assert [row["largest_cluster_size"] for row in rows_of(out / "sweep.csv")] == ["0.0", "0.0"]
    assert [nf.load(out / name)["A-A"]["n_clusters"].mean for name in "ab"] == [0, 0]
    assert not (out / ".nexus" / "stage").exists()


@pytest.mark.usefixtures("no_report")
def test_what_projects_share_is_said_once_also_when_they_are_reused(folder, tmp_path, caplog):
    chain(folder / "b.xyz", 4, 4, 4)
    for _ in range(2):
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            # A chain that wraps along one axis of three counts as finite.
            sweep = swept(
                folder, "file,pressure\nb.xyz,0\n./b.xyz,1\n", pbc="xyz", output=tmp_path / "o"
            )
        (notice,) = [each for each in sweep.notices if each.kind == "wrapping_finite"]
        assert notice.startswith("every project: A-A: ")
        assert len([text for text in caplog.messages if "bounded" in text]) == 1


def test_walls_take_the_threshold_from_connects(folder):
    sweep = swept(folder, walls="x", pbc=None)
    assert (sweep.threshold_from, sweep.criterion) == ("connects", "connects the walls")
    assert sweep.findings[0].startswith("A-A starts to connect the walls at pressure = 15")
    held = nf.Sweep.from_results(
        [(p.values, p.results) for p in sweep.projects], against="pressure"
    )
    assert held.thresholds == sweep.thresholds
    with pytest.raises(nf.OptionError, match="need --walls"):
        swept(folder, threshold_from="connects")
