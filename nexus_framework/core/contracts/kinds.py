"""The five kinds of plugin. Each method's docstring is its contract.

A plugin is a subclass with a `name`. Its attrs fields are its options. One instance serves a whole
run, from several threads or processes at once, so it keeps no state between frames.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.measurements import Measurement, PerAtom
from nexus_framework.core.model.network import Network
from nexus_framework.core.model.pairs import Links, Nearest, Neighbors
from nexus_framework.core.model.selection import TypeSet
from nexus_framework.core.model.sources import FrameSource
from nexus_framework.support.arrays import Floats, Mask
from nexus_framework.support.errors import OptionError
from nexus_framework.support.options import option

if TYPE_CHECKING:
    from nexus_framework.core.contracts.snapshot import Snapshot


class Plugin(ABC):
    """What all kinds share. The first line of the docstring describes the plugin in listings.

    Attributes:
        name: what users choose it by.
        thread_safe: set it to `False`, and no two threads are ever inside the plugin at once.
    """

    kind: ClassVar[str]
    name: ClassVar[str]
    thread_safe: ClassVar[bool] = True


class Reader(Plugin):
    """Turns a file into frames.

    Attributes:
        priority: readers are asked in descending order, and the first to recognize a file opens
            it. One that claims many formats takes a negative value, so that it is asked last.
    """

    kind: ClassVar[str] = "reader"
    priority: ClassVar[int] = 0

    @abstractmethod
    def recognizes(self, path: Path, head: bytes) -> bool:
        """Whether this is the reader's format. `head` is the file's start, unpacked, as UTF-8."""

    @abstractmethod
    def open(self, path: Path) -> FrameSource | Sequence[Frame]:
        """The file's frames; a plain list will do for small files. Bad input is an `InputError`."""

    def adapt(self, data: object) -> FrameSource | Sequence[Frame] | None:
        """The frames of another library's object, or `None` if it is not this reader's kind."""
        return None


class Searcher(Plugin):
    """Finds neighbors."""

    kind: ClassVar[str] = "searcher"

    @abstractmethod
    def pairs(self, frame: Frame, cutoffs: Floats) -> Neighbors:
        """Every pair with `distance <= cutoffs[type i, type j]`, once, all images included.

        `cutoffs` is symmetric, in the order of `frame.type_names`, with 0 for types that are never
        neighbors. End with `Neighbors.within`, so that all searchers agree at the very cutoff.
        """

    def chunks(self, frame: Frame, cutoffs: Floats) -> Iterator[Neighbors]:
        """The same pairs in pieces, for work that need not keep them. By default, one piece."""
        yield self.pairs(frame, cutoffs)

    def nearest(self, frame: Frame, k: int) -> Nearest:
        """Each atom's `k` nearest neighbors, however far. By default, from the default searcher."""
        from nexus_framework.core.contracts.registry import default_searcher

        return default_searcher().nearest(frame, k)


class Strategy(Plugin):
    """Says which atoms are linked. The kernel makes the clusters."""

    kind: ClassVar[str] = "strategy"

    def labels(self, network: Network) -> Sequence[str]:
        """The labels, the same for every frame. Called before any frame; refuse bad options here.

        By default there is one, a cutoff is required unless `needs` is overridden, and the options
        for coordination and sharing are refused, since they would have no effect.
        """
        for name in network.to_options():
            if name in ("coordination", "count", "pairing") or name.startswith("shared"):
                flag = "--" + name.replace("_", "-")
                raise OptionError(f"{flag} has no effect on the strategy {self.name!r}")
        if not network.cutoff and type(self).needs is Strategy.needs:
            raise OptionError(f"the strategy {self.name!r} needs a cutoff; give --cutoff")
        return [network.name or str(network.link or self.name)]

    def needs(self, network: Network, type_names: Sequence[str]) -> Mask:
        """(n_types, n_types): which pairs of types to search. By default, all with a cutoff."""
        return np.ones((len(type_names),) * 2, np.bool_)

    @abstractmethod
    def links(self, network: Network, frame: Frame, neighbors: Neighbors) -> Links:
        """The links of one frame. `neighbors` holds the needed pairs, at this network's cutoffs."""

    def sites(self, network: Network, frame: Frame, neighbors: Neighbors) -> Sequence[Mask]:
        """For each label, which atoms count as a cluster of one when they have no link.

        Called only when `min_cluster_size` is 1. By default, all atoms of the link's end types.
        """
        ends = network.end_types(frame.type_names)[frame.type_codes]
        return [ends] * len(self.labels(network))


class Analyzer(Plugin):
    """Measures one frame. The kernel averages.

    Attributes:
        writers: the names of writers that join every run which has this analyzer.
    """

    kind: ClassVar[str] = "analyzer"
    writers: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def analyze(self, snapshot: "Snapshot") -> Mapping[str, Measurement]:
        """The frame's measurements by name. Give the same per-label names for every frame."""


@attrs.frozen(kw_only=True, slots=False)
class AtomAnalyzer(Analyzer):
    """Measures a number for each atom, before clustering, so that `--where` can use it."""

    select: TypeSet = option(  # noqa: RUF009
        "*", converter=TypeSet.parse, help="keep only these types, as centers and as neighbors"
    )

    @abstractmethod
    def per_atom(self, frame: Frame, searcher: Searcher) -> ArrayLike | Mapping[str, ArrayLike]:
        """(n_atoms,) numbers, named after the plugin; or several such arrays by name.

        `frame` holds the selected atoms only. The others get NaN.
        """

    def analyze(self, snapshot: "Snapshot") -> Mapping[str, Measurement]:
        frame = snapshot.frame
        keep = self.select.mask(frame.type_names)[frame.type_codes]
        chosen = frame if keep.all() else frame.subset(keep)
        found = self.per_atom(chosen, snapshot.searcher)
        measurements = {}
        for name, given in (found if isinstance(found, Mapping) else {self.name: found}).items():
            values = np.asarray(given, dtype=np.float64)
            if values.shape[:1] != (chosen.n_atoms,):
                raise ValueError(f"{name} has the shape {values.shape}, for {chosen.n_atoms} atoms")
            if chosen is not frame:
                values, selected = np.full((frame.n_atoms, *values.shape[1:]), np.nan), values
                values[keep] = selected
            measurements[name] = PerAtom(values)
        return measurements


@attrs.frozen
class Chunk:
    """One frame's bytes for a file. The `header` is written first if they begin the file."""

    data: bytes
    header: bytes = b""


class Writer(Plugin):
    """Makes files. They are staged, and reach the results folder only when the run succeeds."""

    kind: ClassVar[str] = "writer"

    def write_frame(self, snapshot: "Snapshot") -> Mapping[str, Chunk]:
        """What this frame adds to files, by path relative to the results folder.

        Called on a worker, in any order; the kernel appends the chunks in the order of the frames.
        """
        return {}

    def write(self, results: Any, folder: Path) -> None:
        """Write files into `folder` from the `Results`, once, after the last frame.

        The files that `write_frame` made are there, and may be read, replaced or removed.
        Under `--append`, a writer without `write_frame` gets the labels of all runs.
        """

    def carry_over(
        self, earlier: Mapping[str, Path], labels: Sequence[str], folder: Path
    ) -> Iterable[str]:
        """Under `--append`, after `write`: keep what earlier runs' frames wrote on `labels`.

        Called for a writer with `write_frame`, also if only an earlier run used it. `earlier` has
        those runs' files by relative name; read them, and add to the files in `folder`. Return the
        names of those to remove. By default they stay, unless they are written again.
        """
        return ()

    def write_sweep(self, sweep: Any, folder: Path) -> None:
        """Write files into `folder` from a finished `Sweep`."""


KINDS: Mapping[str, type[Plugin]] = {
    base.kind: base for base in (Reader, Searcher, Strategy, Analyzer, Writer)
}
