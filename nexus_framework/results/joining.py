"""The results of several runs in one folder, as `--append` leaves them."""

from collections.abc import Sequence
from typing import Any, Self, TypeVar

import attrs
import numpy as np

from nexus_framework.averaging.statistics import BaseResults, Named
from nexus_framework.averaging.table_sum import Columns
from nexus_framework.results.first_release import Sums
from nexus_framework.results.frame_files import FrameFiles
from nexus_framework.support.errors import UnknownNameError, unknown

Joined = TypeVar("Joined", bound="JoinedResults")


@attrs.frozen(eq=False, kw_only=True, repr=False, slots=False)
class JoinedResults(BaseResults):
    """Results that know the runs and the files that they come from.

    Attributes:
        type_names: the types that any of the frames had. Results of release 0.1 lack them.
    """

    type_names: tuple[str, ...] = ()
    _parts: tuple[Self, ...] = ()
    _frame_files: FrameFiles | None = None

    def __attrs_post_init__(self) -> None:
        if "atoms_by_type" in self.tables:
            object.__setattr__(self, "sums", Sums.of(self))

    @property
    def parts(self) -> tuple[Self, ...]:
        """The results of each run that these come from, oldest first. Ordinarily just itself."""
        return self._parts or (self,)

    def part(self, label: str) -> Self:
        """The results of the run that made `label`, with that run's options, input and frames."""
        for part in self.parts:
            if label in part.scalars:
                return part
        raise UnknownNameError(unknown("label", label, self.scalars))

    def _followed_by(self, later: Self) -> Self:
        """These results and `later`, which replaces the labels and quantities of the same name."""
        remains = (_remainder(part, later) for part in self.parts)
        return joined([*(part for part in remains if part is not None), *later.parts])

    def _only_runs_with(self, writer: str) -> Self | None:
        parts = [part for part in self.parts if writer in writer_names(part)]
        return joined(parts) if parts else None


def writer_names(results: JoinedResults) -> list[str]:
    """The writers of the latest run. Its own record is asked, since its plugins may be gone."""
    latest = results.parts[-1]
    as_given = {name.rpartition(":")[2]: name for name in latest.run.writer}
    names = [key.removeprefix("writer:") for key in latest.plugins if key.startswith("writer:")]
    return [as_given.get(name, name) for name in names]


def _remainder(part: Joined, later: BaseResults) -> Joined | None:
    """What `later` does not replace of one run's results, if anything."""
    scalars = {label: row for label, row in part.scalars.items() if label not in later.scalars}

    def stays(name: str, group: str) -> bool:
        replaced = group in later.distributions.get(name, ())
        return group in scalars if group in part.scalars else not replaced

    distributions = {
        name: kept
        for name, groups in part.distributions.items()
        if (kept := {group: each for group, each in groups.items() if stays(name, group)})
    }
    series = {name: each for name, each in part.series.items() if name not in later.series}
    sums = {name: each for name, each in part.sums.items() if name not in later.sums}
    tables = {}
    for name, table in part.tables.items():
        if "connectivity" in table and scalars:
            rows = np.isin(table["connectivity"], list(scalars))
            tables[name] = {heading: column[rows] for heading, column in table.items()}
        elif "connectivity" not in table and name not in later.tables:
            tables[name] = table
    if not (scalars or distributions or series or sums or tables):
        return None
    replaced = tuple(f"{label}: " for label in part.scalars if label not in scalars)
    return attrs.evolve(
        part,
        scalars=scalars,
        distributions=Named(distributions),
        series=Named(series),
        sums=Named(sums),
        tables=Named(tables),
        n_sites={label: n for label, n in part.n_sites.items() if label in scalars},
        notices=tuple(notice for notice in part.notices if not notice.startswith(replaced)),
    )


def same_frames(one: BaseResults, other: BaseResults) -> bool:
    """Whether two runs analyzed the same frames of the same input."""
    # Folders of the first release lack the unit.
    sources = [{k: v for k, v in x.source.items() if k != "length_unit"} for x in (one, other)]
    return sources[0] == sources[1] and np.array_equal(one.frames, other.frames)


def joined(parts: Sequence[Joined]) -> Joined:
    """The results of several runs as one."""
    latest = parts[-1]
    if len(parts) == 1:
        return latest
    distributions: Named[dict[str, Any]] = Named()
    for part in parts:
        for name, groups in part.distributions.items():
            distributions.setdefault(name, {}).update(groups)
    notices = [notice for part in parts for notice in part.notices]
    if not all(same_frames(part, latest) for part in parts):
        notices.append(
            "these results join runs on different inputs or frames; "
            "results.part(label) has each label's own"
        )
    return attrs.evolve(
        latest,
        parts=tuple[Any, ...](parts),
        frame_files=None,
        scalars={label: row for part in parts for label, row in part.scalars.items()},
        series=Named(item for part in parts for item in part.series.items()),
        sums=Named(item for part in parts for item in part.sums.items()),
        tables=_joined_tables(parts),
        n_sites={label: n for part in parts for label, n in part.n_sites.items()},
        distributions=distributions,
        plugins={key: value for part in parts for key, value in part.plugins.items()},
        notices=tuple(dict.fromkeys(notices)),
    )


def _joined_tables(parts: Sequence[BaseResults]) -> Named[Columns]:
    """Tables of one name, end to end. One with other columns stays in its own part."""
    tables: Named[Columns] = Named()
    for name, table in (item for part in parts for item in part.tables.items()):
        earlier = tables.get(name, {})
        alike = earlier.keys() == table.keys()
        tables[name] = {k: np.append(earlier[k], v) if alike else v for k, v in table.items()}
    return tables
