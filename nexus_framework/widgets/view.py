"""The 3D view by itself."""

from collections.abc import Mapping
from typing import Any

import attrs
import ipywidgets as ipw
from numpy.typing import ArrayLike

from nexus_framework.core.model.clusters import Cluster, Clusters
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.measurements import PerAtom
from nexus_framework.runs.single_frame import analyze_frame
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.widgets.catalog import Catalog
from nexus_framework.widgets.coloring import atom_analyzers
from nexus_framework.widgets.controls import close_all
from nexus_framework.widgets.scene import Appearance, build_scene
from nexus_framework.widgets.viewport import Viewport


class ClusterView(ipw.Box):
    """What `view_clusters` returns."""

    def __init__(self, clusters: Any, **appearance: Any) -> None:
        self._viewport = Viewport(lambda row, _atom: self._select(row))
        self._look = Appearance()
        self._color: str | ArrayLike = "cluster"
        super().__init__([self._viewport])
        self.show(clusters, **appearance)

    def __repr__(self) -> str:
        return f"<ClusterView of {', '.join(self._catalog.labels)}>"

    @property
    def selected(self) -> Cluster | None:
        """The cluster that is singled out, if any."""
        return None if self._selected is None else self._catalog[self._selected]

    def show(self, clusters: Any, **appearance: Any) -> None:
        """Draw other clusters, and keep the camera. The keywords are those of `view_clusters`."""
        catalog = Catalog(_groups(clusters))
        color = appearance.pop("color", self._color)
        name = color if isinstance(color, str) else "value"
        look = attrs.evolve(self._look, color=name, **appearance)
        if look.label not in (None, *catalog.labels):
            raise OptionError(unknown("label", look.label, catalog.labels))
        quantities = _measure(catalog.frame, color) if isinstance(color, str) else {name: color}
        row = None
        if isinstance(clusters, Cluster):
            row = int(catalog.rows_of(0)[clusters._index])
        scene = build_scene(catalog, look, row, quantities)
        self._catalog, self._look, self._color, self._quantities = catalog, look, color, quantities
        self._selected = row
        self._viewport.draw(catalog, scene, str(look.unwrapped))

    def close(self) -> None:
        """Take the view off the page, and free it."""
        if self.comm is not None:
            super().close()
            close_all(self)

    def _select(self, row: int | None) -> None:
        self._selected = None if row == self._selected else row
        scene = build_scene(self._catalog, self._look, self._selected, self._quantities)
        self._viewport.draw(self._catalog, scene, str(self._look.unwrapped))


def _groups(given: Any) -> list[Clusters]:
    if isinstance(given, Cluster):
        return [given._clusters]
    groups = list(given.values()) if isinstance(given, Mapping) else [given]
    if not groups or not all(isinstance(group, Clusters) for group in groups):
        raise OptionError(
            f"view_clusters takes what nf.find_clusters returns, not a {type(given).__name__}; "
            "to look at a file or a frame, use explore()"
        )
    return groups


def _measure(frame: Frame, color: str) -> dict[str, ArrayLike]:
    if color not in atom_analyzers() or color in frame.columns:
        return {}
    found = analyze_frame(frame, analyzer=color).measurements
    return {name: each.values for name, each in found.items() if isinstance(each, PerAtom)}
