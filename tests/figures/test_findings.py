"""What a run says first, and how notices are worded for whom."""

import logging
import os
import subprocess
import sys

import attrs
import pytest
from click.testing import CliRunner

import nexus_framework as nf
from nexus_framework.cli import main
from nexus_framework.console.terminal import notices_shown, print_sentence
from nexus_framework.toolkit.labels import label_colors, pretty
from tests.figures.systems import RULE, analyze, chain, write_chains, write_series

FLAGS = ["--link", "A-A", "--cutoff", "1.1", "--pbc", "x"]


@pytest.mark.parametrize(
    ("lengths", "sentences"),
    [
        ([10, 4, 10, 4], ["percolates in 2 of 4 frames; its largest cluster holds 70% of the A."]),
        (
            [2, 3, 4, 5, 6, 7],
            [
                "percolates in 0 of 6 frames; its largest cluster holds 70% of the A in the last "
                "frame."
            ],
        ),
        ([10], ["percolates; its largest cluster holds 100% of the A."]),
        ([3], ["does not percolate; its largest cluster holds 30% of the A."]),
        (
            [2, 5, 10, 10],
            [
                "percolates in 2 of 4 frames; its largest cluster holds 100% of the A in the last "
                "frame.",
                "first percolates at frame 2 (timestep 200), and stays so.",
            ],
        ),
    ],
)
def test_the_answer(lengths, sentences):
    assert list(analyze(lengths).findings) == [f"A-A {text}" for text in sentences]


@pytest.mark.parametrize(
    ("lengths", "frames", "ending"),
    [
        ([2, 10, 5, 10, 10], None, "1 (timestep 100), and stays so from frame 3 (timestep 300)."),
        ([2, 2, 10], None, "2 (timestep 200), the last one."),
        ([2, 10, 2, 10], None, "1 (timestep 100), but does not stay so."),
        ([2, 10, 2], None, "1 (timestep 100), but does not stay so."),
        ([10, 2, 2, 10, 10, 10], "1::2", "3 (timestep 300), and stays so."),
    ],
)
def test_the_gel_point_tells_a_flicker_from_a_lasting_change(lengths, frames, ending):
    assert analyze(lengths, frames=frames).findings[1] == f"A-A first percolates at frame {ending}"


def test_frames_in_reverse_have_no_gel_point():
    assert len(analyze([10, 10, 2], frames="::-1").findings) == 1


def test_a_chain_that_wraps_is_not_said_to_percolate_in_three_dimensions():
    (sentence,) = analyze([10], pbc="xyz").findings
    assert sentence.startswith("A-A does not percolate (at most it forms a chain across the cell)")
    (sentence,) = analyze([10], analyzer="percolation_probability").findings
    assert sentence == "A-A wraps along every axis."


def test_walls_and_electrodes():
    between_walls = analyze([4, 10, 10], pbc=None, walls="x")
    assert between_walls.findings[0].startswith("A-A connects the x walls in 2 of 3 frames; its")
    assert (
        between_walls.findings[1] == "A-A first connects at frame 1 (timestep 100), and stays so."
    )
    (sentence,) = analyze([4], source="x<0.5", sink="x>8").findings
    assert sentence.startswith("A-A does not connect the source to the sink; its")


def test_molecules_are_counted_as_molecules():
    frame = chain(6).replace(columns={"mol": [1, 1, 2, 2, 3, 3, 4, 4, 5, 5]})
    (sentence,) = nf.analyze(frame, members="molecules", **RULE).findings
    assert sentence.endswith("its largest cluster holds 60% of the 5 molecules.")


def test_empty_labels_share_a_sentence_and_old_results_give_a_count():
    results = analyze([5], coordination="2-4")
    assert results.findings[1] == "No clusters: A_3-A_3, A_4-A_4."
    assert attrs.evolve(results, n_sites={}).findings[0].endswith("largest cluster holds 3 A.")


def test_the_command_and_the_notebook_answer_first(tmp_path):
    file = write_chains(tmp_path / "a.xyz", [10, 4])
    answer = "A-A percolates in 1 of 2 frames; its largest cluster holds 70% of the A."
    lines = CliRunner().invoke(main, ["run", str(file), *FLAGS, "-q"]).stdout.splitlines()
    assert lines[0] == answer
    assert ["percolates", "1", "of", "2", "frames"] in [line.split() for line in lines]
    page = nf.analyze(file, **RULE)._repr_html_()
    assert page.index(answer) < page.index("<table")


def test_lines_break_between_words_only(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "24")
    print_sentence("The label is SiO_4-SiO_4-SiO_4 at 17.5 ± 1.4, a-long-name-that-stays-whole")
    assert capsys.readouterr().out.split("\n  ") == [
        "The label is", "SiO_4-SiO_4-SiO_4 at", "17.5 ± 1.4,", "a-long-name-that-stays-whole\n",
    ]  # fmt: skip


def test_advice_is_in_flags_for_commands_and_in_keywords_for_python(caplog, capsys):
    log = logging.getLogger("nexus_framework")
    notice = nf.Notice("odd", advice="try {pbc=none}, {skip_repeats} or {hbond.angle=120}")
    with notices_shown():
        log.warning("%s", notice)
    assert "try --pbc none, --skip-repeats or --set hbond.angle=120" in capsys.readouterr().err
    log.warning("%s", notice)
    keywords = 'odd; try pbc="none", skip_repeats=True or set={"hbond.angle": 120}'
    assert caplog.messages[-1] == keywords


@pytest.mark.slow
def test_a_closed_pipe_does_not_cost_a_sweep_its_files(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = ["-m", "nexus_framework", "sweep", write_series(tmp_path / "in"), *FLAGS, "-o", "out"]
    done = subprocess.run([sys.executable, *command], cwd=tmp_path, stdout=writing)
    os.close(writing)
    assert done.returncode == 0
    assert (tmp_path / "out/report.html").exists()


def test_labels_in_print_and_in_color():
    labels = ["SiO_4-SiO_10", "SiO_6=SiO_6", "1_4-2_3", "file_bonds", "Si-O-Si", "_4", "a_1b"]
    assert list(map(pretty, labels)) == ["SiO₄-SiO₁₀", "SiO₆=SiO₆", "1₄-2₃", *labels[3:]]
    assert len(set(label_colors(map(str, range(200))).values())) == 200
