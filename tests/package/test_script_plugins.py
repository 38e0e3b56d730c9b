"""What a run promises to the author of a plugin, tried with plugins that a script registers."""

import csv
import sys
import threading
import time

import attrs
import numpy as np
import pytest

import nexus_framework as nf
from nexus_framework.core.contracts.registry import registry
from nexus_framework.toolkit import default_searcher

CHAIN = {"link": "A-A", "cutoff": 1.1}


@pytest.fixture(autouse=True)
def forget_the_plugin():
    yield
    nf.unregister("mine")


@pytest.fixture
def chains():
    """Frame k is a chain of k + 2 atoms."""
    lengths = range(2, 10)
    return [nf.Frame(positions=np.outer(range(n), [1, 0, 0]), symbols="A") for n in lengths]


def register(base, **members):
    return nf.register(type("Mine", (base,), {"name": "mine", "__doc__": "Mine."} | members))


def test_an_analyzer_gets_options_averages_and_files(chains, tmp_path):
    @nf.register
    @attrs.frozen(kw_only=True)
    class Mine(nf.Analyzer):
        """Scaled links."""

        name = "mine"
        scale: float = nf.option(1.0, help="a factor")

        def analyze(self, snapshot):
            counts = [self.scale * len(c.links) for c in snapshot.clusters.values()]
            return {"links": nf.PerLabel(counts)}

    (info,) = [info for info in nf.plugins("analyzer") if info.name == "mine"]
    assert (info.origin, info.description) == ("script", "Scaled links.")
    assert [(o.name, o.default, o.help) for o in info.options] == [("scale", 1.0, "a factor")]

    results = nf.analyze(chains, **CHAIN, analyzer="mine", set="mine.scale=2", output=tmp_path)
    assert results["A-A"]["links"].mean == 9
    assert results["A-A"]["links"].std == pytest.approx(24**0.5)
    with (tmp_path / "frames.csv").open() as file:
        assert [float(row["links"]) for row in csv.DictReader(file)] == [*range(2, 18, 2)]

    with pytest.raises(nf.OptionError, match=r"mine\.scale must be a number"):
        nf.analyze(chains, **CHAIN, analyzer="mine", set="mine.scale=big")
    with pytest.raises(nf.OptionError, match="did you mean 'scale'"):
        nf.analyze(chains, **CHAIN, analyzer="mine", set="mine.scael=2")

    nf.unregister("mine")
    assert nf.load(tmp_path)["A-A"]["links"].mean == 9
    with pytest.raises(nf.OptionError, match="unknown analyzer 'mine'"):
        nf.analyze(chains, **CHAIN, analyzer="mine")


def test_running_a_cell_again_replaces_its_plugin(chains):
    for value in (1, 2):
        register(nf.Analyzer, analyze=lambda _, snapshot, v=value: {"x": nf.PerFrame(v)})
        assert nf.analyze(chains, analyzer="mine").series["x"].mean == value


def test_an_object_with_hooks_registers_its_plugins(chains):
    class Mine(nf.AtomAnalyzer):
        name = "mine"

        def per_atom(self, frame, searcher):
            return frame.positions[:, 0]

    class Hooks:
        @nf.hookimpl
        def nexus_analyzers(self):
            return [Mine]

    nf.register(Hooks())
    results = nf.analyze(chains, **CHAIN, where="mine<2.5")
    assert results["A-A"]["largest_cluster_size"].values.tolist() == [2, 3, 3, 3, 3, 3, 3, 3]


def test_a_misspelled_hook_is_refused():
    class Hooks:
        @nf.hookimpl
        def nexus_analysers(self):
            return []

    with pytest.raises(Exception, match="nexus_analysers"):
        nf.register(Hooks())


def test_registering_an_installed_plugin_does_not_lose_it(chains):
    (installed,) = [info for info in nf.plugins("searcher") if info.name == "kd_tree"]
    nf.register(installed.plugin)
    nf.unregister("kd_tree")
    assert installed in nf.plugins("searcher")


def right_answer(kind, frame, *arguments):
    if kind == "searcher":
        return default_searcher().pairs(frame, *arguments)
    return nf.Links.from_arrays([0], [1]) if kind == "strategy" else {}


def register_kind(kind, answer, **members):
    """A plugin that calls `answer(kind, frame, ...)` on each frame."""
    base, method, function = {
        "searcher": (nf.Searcher, "pairs", lambda _, f, cutoffs: answer(kind, f, cutoffs)),
        "strategy": (nf.Strategy, "links", lambda _, network, f, neighbors: answer(kind, f)),
        "analyzer": (nf.Analyzer, "analyze", lambda _, snapshot: answer(kind, snapshot.frame)),
        "writer": (nf.Writer, "write_frame", lambda _, snapshot: answer(kind, snapshot.frame)),
    }[kind]
    register(base, **{method: function}, **members)


FRAME_KINDS = ("searcher", "strategy", "analyzer", "writer")


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("kind", FRAME_KINDS)
@pytest.mark.parametrize("fault", [ZeroDivisionError("oops"), SystemExit("oops")], ids=repr)
def test_a_plugin_that_raises_is_named_with_the_frame(fault, kind, workers, chains, tmp_path):
    def answer(kind, frame, *arguments):
        if frame.index >= 5:
            raise fault
        return right_answer(kind, frame, *arguments)

    register_kind(kind, answer)
    with pytest.raises(nf.PluginError, match=f"frame 5: the {kind} 'mine' failed.*oops") as caught:
        nf.analyze(
            chains, **CHAIN, **{kind: "mine"}, workers=workers, output=tmp_path,
            skip_bad_frames=True,
        )  # fmt: skip
    assert caught.value.__cause__ is fault
    assert not (tmp_path / "results.json").exists()


@pytest.mark.parametrize(
    ("kind", "wrong", "cause"),
    [
        ("searcher", None, "not nf.Neighbors"),
        ("searcher", nf.Neighbors.from_arrays([0], [99]), "index lies outside"),
        ("searcher", nf.Neighbors(np.zeros(1), np.ones(1), np.zeros(1)), "from_arrays"),
        ("strategy", [(0, 1)], "not nf.Links"),
        ("strategy", nf.Links.from_arrays([-1], [0]), "index lies outside"),
        ("strategy", nf.Links.from_arrays([0], [1], labels=[1]), "needs a label"),
        ("analyzer", 3.0, "not a dict"),
        ("analyzer", {"x": 3.0}, "wrap it in nf.PerLabel"),
        ("analyzer", {"x": nf.PerLabel([1, 2])}, "2 values, for 1 labels"),
        ("analyzer", {"x": nf.PerLabel({"B-B": 1})}, "has the labels"),
        ("analyzer", {"x": nf.PerAtom([1.0])}, r"shape \(1,\), for 4 atoms"),
        ("analyzer", {"x": nf.PerCluster({"A-A": [1, 2]})}, "for 1 clusters"),
        ("analyzer", {"x": nf.Histogram({"A-A": [1.5]})}, "integers"),
        ("analyzer", {"n_clusters": nf.PerLabel([1])}, "is taken"),
        ("writer", {"a.txt": "text"}, "nf.Chunk"),
    ],
)
def test_a_wrong_shape_is_named_with_the_frame(kind, wrong, cause, chains):
    register_kind(kind, lambda k, f, *rest: wrong if f.index == 2 else right_answer(k, f, *rest))
    with pytest.raises(nf.PluginError, match=f"frame 2: the {kind} 'mine' failed.*{cause}"):
        nf.analyze(chains, **CHAIN, **{kind: "mine"})


def test_a_quantity_that_some_frames_lack_is_refused(chains):
    register_kind("analyzer", lambda _, f: {"patchy": nf.PerLabel([1])} if f.index != 3 else {})
    with pytest.raises(nf.PluginError, match=r"(?s)(?=.*frame 3)(?=.*patchy)"):
        nf.analyze(chains, **CHAIN, analyzer="mine")


class Source(nf.FrameSource):
    def __init__(self, read):
        self.answer = read

    def __len__(self):
        return 8

    def read(self, index):
        return self.answer(index)


def register_reader(read, folder, **members):
    path = folder / "file.mine"
    path.write_text("mine")
    claims = {"recognizes": lambda _, path, head: head == b"mine"}
    register(nf.Reader, **claims, open=lambda *_: Source(read), **members)
    return path


@pytest.mark.parametrize(
    "fault", [lambda: 1 / 0, lambda: np.zeros((2, 3))], ids=["raises", "array"]
)
def test_a_faulty_reader_is_named_with_the_frame(fault, chains, tmp_path):
    path = register_reader(lambda k: fault() if k == 5 else chains[k], tmp_path)
    with pytest.raises(nf.PluginError, match=r"file\.mine, frame 5.*the reader 'mine'"):
        nf.analyze(path, **CHAIN)


class Turnstile:
    """Counts how many threads are inside at once."""

    def __init__(self):
        self.inside, self.most = set(), 0

    def __call__(self, result):
        self.inside.add(threading.get_ident())
        time.sleep(0.01)
        self.most = max(self.most, len(self.inside))
        self.inside.remove(threading.get_ident())
        return result


@pytest.mark.parametrize("thread_safe", [True, False])
@pytest.mark.parametrize("kind", ["reader", *FRAME_KINDS])
def test_only_thread_safe_plugins_are_entered_twice(kind, thread_safe, chains, tmp_path):
    turnstile = Turnstile()
    meeting = threading.Barrier(2, timeout=60)

    def enter(index, result):
        if thread_safe and index < 2:
            meeting.wait()  # passes only if frames 0 and 1 are worked on at once
        return turnstile(result)

    if kind == "reader":
        source = register_reader(lambda k: enter(k, chains[k]), tmp_path, thread_safe=thread_safe)
    else:
        source = chains
        register_kind(
            kind,
            lambda k, frame, *rest: enter(frame.index, right_answer(k, frame, *rest)),
            thread_safe=thread_safe,
        )
    choice = {} if kind == "reader" else {kind: "mine"}
    results = nf.analyze(source, **CHAIN, **choice, workers=4)
    expected = [2] * 8 if kind == "strategy" else [*range(2, 10)]
    assert results["A-A"]["largest_cluster_size"].values.tolist() == expected
    assert thread_safe or turnstile.most == 1


def test_an_unsafe_searcher_is_locked_for_analyzers_too(chains):
    turnstile = Turnstile()
    register_kind("searcher", lambda *given: turnstile(right_answer(*given)), thread_safe=False)
    register(
        nf.AtomAnalyzer,
        per_atom=lambda _, frame, searcher: searcher.pairs(frame, np.ones((1, 1))).counts(frame),
    )
    results = nf.analyze(chains, **CHAIN, searcher="mine", analyzer="mine", workers=4)
    assert results["A-A"]["mine"].values == pytest.approx([2 - 2 / n for n in range(2, 10)])
    assert turnstile.most == 1


def test_a_hook_may_name_plugins_that_are_imported_on_use(tmp_path, monkeypatch):
    (tmp_path / "late_plugin.py").write_text(
        "import nexus_framework as nf\n"
        "class Late(nf.Analyzer):\n"
        "    name = 'late'\n"
        "    def analyze(self, snapshot):\n"
        "        return {'late': nf.PerFrame(snapshot.frame.n_atoms)}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry(), "failures", [])

    class Catalog:
        @nf.hookimpl
        def nexus_analyzers(self):
            return {"late": "late_plugin:Late", "lost": "no_such_module:Lost"}

    frame = nf.Frame(positions=[[0, 0, 0], [1, 0, 0]], lattice=[9, 9, 9])
    nf.register(Catalog())
    try:
        nf.analyze(frame, link="*-*", cutoff=1.1)
        assert "late_plugin" not in sys.modules
        assert nf.analyze(frame, analyzer="late").series["late"].mean == 2
        with pytest.raises(nf.PluginError, match="'lost' failed to load"):
            nf.analyze(frame, analyzer="lost")
        assert "lost" not in [info.name for info in nf.plugins()]
        assert "no_such_module" in registry().failures[0]
    finally:
        nf.unregister("late")
        nf.unregister("lost")
        sys.modules.pop("late_plugin", None)


def test_a_plugin_keeps_its_name_when_a_later_built_in_has_it_too(caplog):
    class Mine(nf.Analyzer):
        name = "composition"

        def analyze(self, snapshot):
            return {"mine": nf.PerFrame(1.0)}

    frame = nf.Frame(positions=[[0, 0, 0], [1, 0, 0]], symbols="A", lattice=[9, 9, 9])
    nf.register(Mine)
    try:
        assert list(nf.analyze(frame, analyzer="composition", **CHAIN).series) == ["mine"]
        assert nf.analyze(frame, analyzer="nexus-percolation:composition", **CHAIN).tables
        assert not caplog.text
    finally:
        nf.unregister("composition")
