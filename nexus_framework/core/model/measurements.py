"""What an analyzer may return for one frame. The kind decides how frames are combined."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import attrs
from numpy.typing import ArrayLike

from nexus_framework.support.arrays import Floats


@attrs.define
class PerLabel:
    """A number for each label: a mapping, or a sequence in the order of `snapshot.labels`.

    It becomes a column of `frames.csv` and a `Series` at `results[label][name]`. With
    `skips_nan`, NaN means that the frame has no value, and it stays out of the mean.
    """

    values: Mapping[str, float] | Sequence[float] | Floats
    skips_nan: bool = False


@attrs.define
class PerFrame:
    """One number for the whole frame. It becomes a `Series` at `results.series[name]`."""

    value: float


@attrs.define
class Histogram:
    """Integer observations, such as cluster sizes, for each label or any other named group.

    With `counts`, observation `keys[group][k]` was made `counts[group][k]` times. Counts are
    summed over frames into a `Distribution` at `results.distributions[name][group]`.
    """

    keys: Mapping[str, ArrayLike]
    counts: Mapping[str, ArrayLike] | None = None


@attrs.define
class Samples:
    """Values filed under integer keys, such as Rg by cluster size, for each label or group.

    The values of all frames are pooled into a `Distribution` of their mean by key.
    """

    keys: Mapping[str, ArrayLike]
    values: Mapping[str, ArrayLike]


@attrs.define
class Summed:
    """An array, such as the bins of g(r), that is added up over frames at `results.sums[name]`.

    Where its shape changes between frames, the shorter one is padded with zeros.
    """

    values: ArrayLike


@attrs.define
class PerCluster:
    """For each label, a number for each of its clusters. It becomes a column of `clusters.csv`."""

    values: Mapping[str, ArrayLike]


@attrs.define
class PerAtom:
    """(n_atoms,) numbers, NaN where undefined; or (n_atoms, m), which only writers see.

    Its mean over the members of each label is recorded as a `PerLabel` of the same name.
    """

    values: ArrayLike


@attrs.define
class PerMember:
    """For each label, a number for each node of `clusters.graph`. Files of atoms show it."""

    values: Mapping[str, ArrayLike]


@attrs.define
class Table:
    """Rows of numbers, such as the counts of rings by size, or the bins of a histogram.

    Rows with the same `keys` (text or numbers) are averaged over frames, into
    `results.tables[name]`. A missing row counts as 0, or with `skips_missing` does not count.
    Call a column of labels `connectivity`. `errors` names a further column for the uncertainty of
    a value, as in `{"count": "error"}`. If another measurement has the name, end it in `.csv`.
    """

    keys: Mapping[str, ArrayLike]
    values: Mapping[str, ArrayLike]
    errors: Mapping[str, str] = attrs.Factory(dict)
    skips_missing: bool = False


Measurement: TypeAlias = (
    PerLabel | PerFrame | Histogram | Samples | Summed | Table | PerCluster | PerMember | PerAtom
)
