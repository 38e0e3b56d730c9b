"""What programs written for the first release look up in results under names that are gone."""

import numpy as np

from nexus_framework.averaging.statistics import BaseResults, Named
from nexus_framework.support.arrays import Floats


class Sums(Named[Floats]):
    """The sums, which also answer to `atoms_of_type:NAME` from the table `atoms_by_type`."""

    former: dict[str, Floats]

    @classmethod
    def of(cls, results: BaseResults) -> "Sums":
        sums, table = cls(results.sums), results.tables["atoms_by_type"]
        totals = np.rint(table["count"] * results.n_frames)[:, None]
        sums.former = {f"atoms_of_type:{k}": n for k, n in zip(table["type"], totals, strict=True)}
        return sums

    def __missing__(self, name: str) -> Floats:
        return self.former[name] if name in self.former else super().__missing__(name)
