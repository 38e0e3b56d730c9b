"""MDAnalysis's objects and the formats that it reads. It gives lengths in Å, and times in ps."""

import sys
from pathlib import Path
from typing import Any, ClassVar, Literal

import attrs

import nexus_framework as nf
from nexus_plugins.readers.libraries.mdanalysis_formats import KNOWN_FORMATS, format_of
from nexus_plugins.readers.program_formats import READERS


@attrs.frozen(kw_only=True)
class MDAnalysisReader(nf.Reader):
    """An MDAnalysis Universe or AtomGroup, and what it reads: XTC, TRR, DCD, TPR, PSF and more."""

    name = "mdanalysis"
    priority: ClassVar[int] = -10

    topology: Path | None = nf.option(
        None,
        converter=lambda value: None if value is None else Path(value).absolute(),
        help="the file that names the atoms; the same as --topology",
    )
    names: Literal["auto", "elements", "names", "types"] = nf.option(
        "auto", help="which attribute gives the atom types; auto takes the first that is there"
    )
    format: str | None = nf.option(None, help="MDAnalysis's name for the format, if it cannot tell")
    topology_options: Any = nf.option(
        None, help="the options of the topology's reader; those of --set are passed on"
    )

    def recognizes(self, path: Path, head: bytes) -> bool:
        return bool(self.format) or format_of(path, head) in KNOWN_FORMATS

    def open(self, path: Path) -> nf.FrameSource | list[nf.Frame]:
        from nexus_plugins.readers.libraries.mdanalysis_files import Request, open_file

        request = Request(self.format, self.names, self.topology, self.topology_options)
        return open_file(path, request, READERS)

    def adapt(self, data: object) -> nf.FrameSource | None:
        library = sys.modules.get("MDAnalysis")  # if absent, `data` cannot be one of its objects
        if library is None or not isinstance(data, library.Universe | library.AtomGroup):
            return None
        group = data.atoms if isinstance(data, library.Universe) else data
        if not hasattr(group.universe, "trajectory"):
            raise nf.InputError("the Universe has no coordinates; load a trajectory into it")
        from nexus_plugins.readers.libraries.universe import GroupSource

        return GroupSource(group, type(data).__name__, self.names, is_own=False)
