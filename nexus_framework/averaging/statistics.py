"""The numbers of a finished run."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import attrs

from nexus_framework.averaging.distribution import Distribution
from nexus_framework.averaging.series import Series
from nexus_framework.averaging.table_sum import Columns
from nexus_framework.core.contracts.run import Run
from nexus_framework.support.arrays import Floats, Ints
from nexus_framework.support.errors import UnknownNameError, unknown

Value = TypeVar("Value")


class Named(dict[str, Value]):
    """A dict whose `KeyError` suggests the nearest name."""

    def __missing__(self, name: str) -> Value:
        raise UnknownNameError(unknown("quantity", name, self))


@attrs.frozen(eq=False, kw_only=True, repr=False, slots=False)
class BaseResults(Mapping[str, Mapping[str, Any]]):
    """`results[label][quantity]` is a `Series` or a `Distribution`.

    Attributes:
        run: the options, with automatic cutoffs filled in.
        source: the input: its `name`, and for a file its `path`, `format` and size in `bytes`.
        plugins: the package and version of each plugin used, by `kind:name`.
        frames: (n_frames,) the indices of the frames that were analyzed.
        timesteps: for each of them, the timestep or `None`.
        n_atoms: (n_frames,) their numbers of atoms.
        scalars: the per-label numbers, by label and quantity.
        series: the per-frame numbers that belong to no label.
        distributions: by name, then by label or other group.
        sums: the arrays that were added up over frames.
        skipped: for each bad frame that was left out, the reason.
        notices: what the user should know before trusting the numbers.
        seconds: by stage, the time summed over all workers; `wall` is the whole run.
        workers: how many worked on it. Neither this nor `seconds` is stored in results.json.
        times: for each frame, the simulation's time or `None`.
        tables: by name, the columns of each table by their headings.
        n_sites: N for each label, as a mean over frames. Results of release 0.1 lack it.
    """

    run: Run
    source: Mapping[str, Any]
    plugins: Mapping[str, str]
    frames: Ints
    timesteps: tuple[int | None, ...]
    n_atoms: Ints
    scalars: Mapping[str, Mapping[str, Series]]
    series: Mapping[str, Series]
    distributions: Mapping[str, Mapping[str, Distribution]]
    sums: Mapping[str, Floats]
    skipped: Mapping[int, str]
    notices: tuple[str, ...]
    seconds: Mapping[str, float]
    workers: int | None = None
    times: tuple[float | None, ...] = ()
    tables: Mapping[str, Columns] = attrs.Factory(Named)
    n_sites: Mapping[str, float] = attrs.Factory(dict)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels of all networks, empty ones included."""
        return tuple(self.scalars)

    @property
    def n_frames(self) -> int:
        """The number of frames that were analyzed."""
        return len(self.frames)

    def __getitem__(self, label: str) -> Mapping[str, Any]:
        if label not in self.scalars:
            raise UnknownNameError(unknown("label", label, self.scalars))
        found = {name: by[label] for name, by in self.distributions.items() if label in by}
        return Named({**self.scalars[label], **found})

    def __iter__(self) -> Iterator[str]:
        return iter(self.scalars)

    def __len__(self) -> int:
        return len(self.scalars)

    def __repr__(self) -> str:
        labels = ", ".join(self.labels) or "no labels"
        return f"<Results of {self.source['name']}: {self.n_frames} frames; {labels}>"
