"""`tracks.csv` in a folder of several runs. The analyzer `tracking` writes its rows."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import nexus_framework as nf
from nexus_plugins.analyzers.tracking.rows import FILE
from nexus_plugins.writers.label_rows import carry_rows_over


class TracksFile(nf.Writer):
    """Under --append, keeps the earlier labels in the tracks.csv of the analyzer tracking."""

    name = "tracks"

    def carry_over(
        self, earlier: Mapping[str, Path], labels: Sequence[str], folder: Path
    ) -> Iterable[str]:
        if FILE not in earlier:
            return ()
        carry_rows_over(earlier[FILE], folder / FILE, labels)
        return [FILE]
