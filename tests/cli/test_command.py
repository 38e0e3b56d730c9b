"""The command as a shell sees it: help, completion, listings, pipes, terminals and signals."""

import os
import signal
import subprocess
import sys
import time

import attrs
import pytest

import nexus_framework as nf
from nexus_framework.cli import main
from nexus_framework.core.contracts.registry import registry

JOB = ["--link", "Si-O-Si", "--cutoff", "Si-O=1.6"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def test_version(nexus):
    assert nexus("--version") == (0, f"nexus {nf.__version__}\n", "")


def test_a_misspelled_command_gets_a_suggestion(nexus):
    outcome = nexus("sweeep")
    assert outcome.status == 2
    assert "did you mean 'sweep'" in outcome.err
    assert "nexus run glass.xyz" in nexus("glass.xyz").err


def test_help_loads_no_heavy_library():
    script = (
        "import sys\nfrom nexus_framework.cli import main\n"
        "for words in [[], *([name] for name in main.list_commands(None))]:\n"
        "    assert main([*words, '--help'], standalone_mode=False) == 0, words\n"
        "assert not {'numba', 'numpy', 'rich', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("r", ["plain,run", "plain,render", "plain,rdf"]),
        ("run --shared-r", ["plain,--shared-rule"]),
        ("run --pairing a", ["plain,alternating"]),
        ("run --searcher k", ["plain,kd_tree"]),
        ("run --writer cluster_", ["plain,cluster_ids", "plain,cluster_table"]),
        ("run --set performance.", ["plain,performance.project="]),
        ("run gla", ["file,gla"]),
        ("plugins cell", ["plain,cell_list"]),
    ],
)
def test_completion(nexus, monkeypatch, typed, offered):
    monkeypatch.setenv("_NEXUS_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"nexus {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert nexus().out.split() == offered


@pytest.fixture
def own_plugin():
    @nf.register
    @attrs.frozen(kw_only=True)
    class Tally(nf.Analyzer):
        """Counts [bold]things[/bold]."""

        name = "tally"
        width: float = nf.option(0.5, help="how wide")

        def analyze(self, snapshot):
            return {}

    yield Tally
    nf.unregister("tally")


def test_plugins_lists_kind_origin_version_and_options(nexus, own_plugin):
    listing = nexus("plugins").out
    rows = [line.split()[:4] for line in listing.splitlines()]
    assert ["kd_tree", "searcher", "nexus-percolation", nf.__version__] in rows
    assert ["tally", "analyzer", "script", "Counts"] in rows
    assert "Options: width" in listing
    page = nexus("plugins", "tally").out
    for words in ("[bold]things[/bold]", "--analyzer tally", "tally.width=NUMBER", "default: 0.5"):
        assert words in page
    assert "tally" not in nexus("plugins", "searcher").out
    assert nexus("plugins", "taly").status == 2


def test_plugins_names_failures_and_clashes(nexus, own_plugin, monkeypatch):
    monkeypatch.setattr(registry(), "failures", ["gro failed to load: no module vesin"])
    nf.register(type("Rival", (own_plugin,), {"name": "concentration"}))
    try:
        outcome = nexus("plugins")
    finally:
        nf.unregister("concentration")
    assert outcome.status == 0
    assert "gro failed to load: no module vesin" in outcome.err
    assert f"nexus-percolation {nf.__version__} and script" in outcome.err


def test_the_listed_commands_are_those_that_run():
    assert all(main.get_command(None, name).name == name for name in main.list_commands(None))


@pytest.mark.slow
def test_an_ascii_terminal_gets_plain_text(nexus_process, chains):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    process = nexus_process("run", chains, *JOB, "--name", "réseau", env=environment)
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert b"2.50 +/- 0.92" in out
    assert rb"r\xe9seau" in out


@pytest.mark.slow
@posix_only
def test_a_closed_pipe_is_no_error(nexus_process, chains, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    process = nexus_process("run", chains, *JOB, "-o", "out", stdout=writing)
    os.close(writing)
    err = process.communicate()[1]
    assert process.returncode == 0
    assert b"Error" not in err
    assert (tmp_path / "out/frames.csv").exists()


@pytest.mark.slow
@posix_only
def test_closed_streams_are_no_error(nexus_process, chains, tmp_path):
    process = nexus_process(
        "run", chains, *JOB, "-o", "out", preexec_fn=lambda: os.closerange(1, 3)
    )
    process.communicate()
    assert process.returncode == 0
    assert (tmp_path / "out/frames.csv").exists()


@pytest.mark.slow
@posix_only
def test_a_terminal_shows_progress_on_standard_error(nexus_process, chains):
    ours, theirs = os.openpty()
    named = chains.rename(chains.with_name("[red]a.xyz"))
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    process = nexus_process("run", named, *JOB, stderr=theirs, env=environment)
    os.close(theirs)
    shown = b""
    with os.fdopen(ours, "rb", buffering=0) as terminal:
        try:
            while piece := terminal.read(4096):
                shown += piece
        except OSError:  # how Linux says that the other end is closed
            pass
    out = process.communicate()[0]
    assert all(words in shown for words in (b"[red]a.xyz", b"2/2", b"ETA"))
    assert b"\x1b" not in out


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_tidily(nexus_process, chains, tmp_path, sent):
    chains.write_text(chains.read_text() * 100_000)
    default_interrupt = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    process = nexus_process("run", chains, *JOB, "-o", "out", preexec_fn=default_interrupt)
    while process.poll() is None and not (tmp_path / "out").exists():
        time.sleep(0.02)
    time.sleep(0.5)
    process.send_signal(sent)
    err = process.communicate()[1].decode()
    assert process.returncode == 130, err
    assert "interrupted" in err
    assert "Traceback" not in err
    assert not (tmp_path / "out/frames.csv").exists()
