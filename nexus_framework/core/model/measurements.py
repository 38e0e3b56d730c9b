"""What an analyzer may return for one frame. The kind decides how frames are combined."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import attrs
from numpy.typing import ArrayLike

from nexus_framework.support.arrays import Floats


@attrs.define
class PerLabel:
    """A number for each label: a mapping, or a sequence in the order of `snapshot.labels`.

    It becomes a column of `frames.csv` and a `Series` at `results[label][name]`.
    """

    values: Mapping[str, float] | Sequence[float] | Floats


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


Measurement: TypeAlias = PerLabel | PerFrame | Histogram | Samples | Summed | PerCluster | PerAtom
