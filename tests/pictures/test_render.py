import io

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import nexus_framework as nf
from nexus_framework.cli import main
from nexus_framework.results.named_files import is_own
from tests.widgets.systems import wire_and_dimers, write_xyz, zigzag

WIRE = {"link": "A-A", "cutoff": 1.2, "percolation_dimension": 1}
SMALL = {"size": 100}
FLAGS = ["--link", "A-A", "--cutoff", "1.2", "--percolation-dimension", "1", "--size", "120x100"]


@pytest.fixture
def wire(tmp_path, monkeypatch):
    """The wire is whole in frames 0 and 2, and broken in frame 1."""
    monkeypatch.chdir(tmp_path)
    return write_xyz(tmp_path / "wire.xyz", [wire_and_dimers(gap) for gap in (1, 0.5, 1)])


def n_vermilion(image):
    """The pixels in the color of a run's first label."""
    red, green, blue = np.moveaxis(np.asarray(image).astype(int), -1, 0)
    return ((red > 2.2 * blue + 40) & (red > green + 30)).sum()


def test_a_file_its_clusters_and_the_writer_give_one_picture(wire, tmp_path):
    picture = nf.render(wire, **WIRE, **SMALL)
    assert picture.legend == ("A-A percolates", "finite clusters of A-A")
    assert picture.files == ()
    np.testing.assert_array_equal(Image.open(io.BytesIO(picture.data)), picture.pixels)
    assert nf.find_clusters(wire, frames=0, **WIRE)["A-A"].render(**SMALL).data == picture.data
    nf.analyze(wire, **WIRE, writer="render", set={"render.size": 100}, output="out")
    assert (tmp_path / "out/pictures/frame-00002.png").read_bytes() == picture.data


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.PNG", b"\x89PNG"), ("a.gif", b"GIF"), ("a.pdf", b"%PDF"), ("a.jpg", b"\xff\xd8"),
     ("a.tif", b"II*")],
)  # fmt: skip
def test_each_format_is_written_with_the_mark(tmp_path, name, start):
    nf.render(wire_and_dimers(), tmp_path / name, **WIRE, **SMALL)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert is_own(tmp_path / name)


def test_several_frames_make_an_animation(wire):
    nf.render(wire, "a.gif", frames=":", fps=10, **WIRE, **SMALL)
    with Image.open("a.gif") as animation:
        assert (animation.n_frames, animation.info["duration"]) == (3, 100)
        percolates = [animation.seek(k) or n_vermilion(animation.convert("RGB")) for k in range(3)]
    assert [count > 10 for count in percolates] == [True, False, True]


def test_numbered_files_leave_a_strangers_file_alone(wire, tmp_path, caplog):
    (tmp_path / "a-00002.png").write_text("mine")
    picture = nf.render(wire, "a.png", frames="1:", **WIRE, **SMALL)
    assert [file.name for file in picture.files] == ["a-00001.png"]
    assert (tmp_path / "a-00002.png").read_text() == "mine"
    assert "a-00002.png" in caplog.text
    assert len(nf.render(wire, "a.png", frames="1:", force=True, **WIRE, **SMALL).files) == 2


def test_a_track_keeps_its_color_when_its_cluster_loses_its_lowest_atom(tmp_path):
    rows = ([0, 1, 2, 3], [8, 1, 2, 3])
    frames = [nf.Frame(positions=[[x + 1, 5, 5] for x in xs], lattice=[12] * 3) for xs in rows]

    def strongest_colors(color_by):
        options = {"link": "X-X", "cutoff": 1.1, "frames": ":", "view": "z", "legend": False}
        files = nf.render(frames, tmp_path / "a.png", color_by=color_by, **options, **SMALL).files
        images = [np.asarray(Image.open(file)).reshape(-1, 3) for file in files]
        return [pixels[np.ptp(pixels, axis=1).argmax()].tolist() for pixels in images]

    first, second = strongest_colors("track")
    assert first == pytest.approx(second, abs=8)
    assert np.ptp(first) > 40
    first, second = strongest_colors("cluster")
    assert first != pytest.approx(second, abs=8)


def test_frames_from_a_generator_are_drawn():
    frames = (wire_and_dimers(gap) for gap in (0.5, 1, 0.5))
    assert nf.render(frames, frames=1, **WIRE, **SMALL).legend[0] == "A-A percolates"


def test_a_path_is_in_color_and_its_cluster_gray():
    picture = nf.render(
        zigzag(), link="A-A", cutoff=1.05, show="path", legend=False, view="y", **SMALL
    )
    pixels = picture.pixels.astype(int)
    is_colored = np.ptp(pixels, axis=-1) > 60
    assert is_colored[50].sum() > 70
    assert not is_colored[:44].any()
    assert pixels[26:40, 42:50].min() < 245, "the dead end"


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"show": "biggest"}, "show must be one of all, largest"),
        ({"view": "top"}, "an azimuth and an elevation"),
        ({"repeat": "2.5"}, "repeat is a number of cells"),
        ({"slice": "z=5:1"}, "as in z=10:15"),
        ({"size": "5x5"}, "from 100 to 8000"),
        ({"color_by": "tipe"}, "did you mean 'type'"),
        ({"color_range": "1:0"}, "LOW:HIGH"),
        ({"label": "B-B"}, "unknown label 'B-B'"),
        ({"frames": 7}, "no frame is chosen; it has 3"),
        ({"link": "B-B"}, "the types found are A"),
        ({"path": "wire.xyz"}, "ends in .png"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(wire, tmp_path, mistake, words):
    with pytest.raises(nf.NexusError, match=words):
        nf.render(wire, **{"path": "a.png"} | WIRE | SMALL | mistake)
    assert list(tmp_path.iterdir()) == [wire]


def test_the_command_draws_frame_0_unless_told_otherwise(wire):
    def draw(*flags):
        result = CliRunner().invoke(main, ["render", str(wire), *FLAGS, *flags])
        assert result.exit_code == 0, result.output
        return result.output

    assert "clusters.png" in draw()
    draw("--frames", "1", "--no-box", "-o", "broken/")
    with Image.open("clusters.png") as whole, Image.open("broken/clusters.png") as broken:
        assert whole.size == (120, 100)
        assert n_vermilion(whole) > 10
        assert n_vermilion(broken) == 0
