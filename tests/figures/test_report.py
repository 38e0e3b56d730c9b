"""The report: what it opens with, what it shows, and where it links."""

import base64
import html
import io
import re
from urllib.parse import unquote

import numpy as np
import pytest
from PIL import Image

import nexus_framework as nf
from nexus_framework.toolkit.labels import label_colors
from nexus_plugins.writers.report.rule import rule
from tests.figures.systems import RULE, analyze, write_chains, write_series


def page_in(folder):
    return (folder / "report.html").read_text("utf-8")


def structures(page):
    """The pixels of each picture, with its caption."""
    found = re.findall(r'image/png;base64,([^"]*)"[^>]*>\s*<figcaption>(.*?)<', page)
    images = (Image.open(io.BytesIO(base64.b64decode(data))).convert("RGB") for data, _ in found)
    return [
        (np.asarray(image, float), text) for image, (_, text) in zip(images, found, strict=True)
    ]


def share_in_hue_of(color, pixels):
    """Of the colorful pixels. Shading leaves the proportions of red, green and blue alone."""
    colorful = pixels[np.ptp(pixels, axis=2) > 30]
    wanted = np.array(list(bytes.fromhex(color[1:])), float)
    cosines = colorful @ wanted / np.linalg.norm(colorful, axis=1) / np.linalg.norm(wanted)
    return (cosines > 0.98).mean()


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    return nf.sweep(write_series(folder / "in"), output=folder / "out", **RULE), folder / "out"


def test_a_sweeps_report_opens_with_the_rule_and_the_findings(swept):
    sweep, folder = swept
    page = page_in(folder)
    headings = ["Rule", "Findings", "Structures", "Plots", "Tables", "To repeat it"]
    assert re.findall("<h2>(.*)</h2>", page) == headings
    assert "A link joins A to A as neighbors. Cutoff: 1.1." in page
    assert html.escape(sweep.findings[0]) in page
    assert "percolation probability" not in page.lower()


def test_it_shows_the_structure_on_both_sides_of_the_threshold(swept):
    (below, before), (above, after) = structures(page_in(swept[1]))
    assert before.endswith(", frame 2: does not percolate; largest cluster 8.")  # of 6, 9 and 8
    assert after.endswith(": percolates; largest cluster 10.")
    color = label_colors(["A-A"])["A-A"]
    assert share_in_hue_of(color, below) < 0.1 < 0.5 < share_in_hue_of(color, above)


def test_it_needs_no_other_file_and_every_link_leads_to_one(swept, tmp_path):
    sweep, folder = swept
    sweep.write(tmp_path)  # apart from its projects
    for place, n_projects in ((folder, 4), (tmp_path, 0)):
        page = page_in(place)
        assert {link[:5] for link in re.findall('src="([^"]*)', page)} == {"data:"}
        targets = [unquote(html.unescape(link)) for link in re.findall('href="([^"#]*)', page)]
        assert all((place / target).exists() for target in targets)
        assert "./sweep.csv" in targets
        assert sum(target.endswith("/frames.csv") for target in targets) == n_projects


def test_a_run_shows_both_sides_of_its_gel_point_while_its_input_is_the_same(tmp_path):
    file = write_chains(tmp_path / "a.xyz", [2, 10, 7, 10, 10])
    results = nf.analyze(file, writer="report", output=tmp_path / "out", **RULE)
    assert [text for _, text in structures(page_in(tmp_path / "out"))] == [
        "Before, frame 2: does not percolate; largest cluster 7.",
        "After, frame 3: percolates; largest cluster 10.",
    ]
    write_chains(file, [3, 3, 3, 3])
    results.write(tmp_path / "changed")
    assert "has changed since it was analyzed" in page_in(tmp_path / "changed")
    file.unlink()
    results.write(tmp_path / "gone")
    assert not structures(page := page_in(tmp_path / "gone"))
    assert "A-A first percolates at frame 1" in page


def test_frames_that_are_not_drawn_say_why(tmp_path):
    analyze([5], writer="report", output=tmp_path / "a")
    assert "the frames were in memory" in page_in(tmp_path / "a")
    file, small = write_chains(tmp_path / "a.xyz", [5]), {"report.most_atoms": 9}
    nf.analyze(file, writer="report", output=tmp_path / "b", set=small, **RULE)
    assert "over 9 atoms" in page_in(tmp_path / "b")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"link": "Si-O-Si", "cutoff": {"Si-O": 2.3}, "coordination": "4-6"},
            "A link joins Si to Si through a shared O. Cutoff: Si-O 2.3 Å. Both ends have 4 to 6 "
            "neighbors (O), and a label's subscripts give their numbers.",
        ),
        (
            {"link": "1-2,3", "cutoff": "auto", "members": "molecules", "where": "charge>0"},
            "A link joins type 1 to type 2 or type 3 as neighbors. Cutoff: automatic. Only "
            "members with charge>0",
        ),
        (
            {"link": "O-H-O", "cutoff": 3.5, "strategy": "hbond", "set": {"hbond.angle": 140}},
            "Links come from the strategy hbond (link O-H-O, angle 140).",
        ),
        ({"strategy": "contact", "walls": "z"}, "connects when it reaches both z faces"),
        ({**RULE, "percolation_dimension": 2}, "in at least two independent directions"),
    ],
)
def test_the_rule_in_words(options, words):
    assert words in " ".join(rule(nf.Run.from_options(**options), "Å"))
