"""The 3D view by itself."""

from typing import Any

import attrs
import ipywidgets as ipw
from numpy.typing import ArrayLike

from nexus_framework.core.model.clusters import Cluster
from nexus_framework.core.model.measurements import PerAtom
from nexus_framework.pictures.appearance import Appearance
from nexus_framework.pictures.measuring import as_snapshot, catalog_for
from nexus_framework.pictures.scene import build_scene
from nexus_framework.support.errors import OptionError
from nexus_framework.widgets.controls import close_all
from nexus_framework.widgets.viewport import Viewport, framing_of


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
        if (snapshot := as_snapshot(clusters)) is None or not snapshot.clusters:
            raise OptionError(
                "view_clusters takes what nf.find_clusters returns, not a "
                f"{type(clusters).__name__}; to look at a file or a frame, use explore()"
            )
        color = appearance.pop("color", self._color)
        if not isinstance(color, str):
            snapshot.measurements["value"] = PerAtom(color)
        name = color if isinstance(color, str) else "value"
        catalog, look = catalog_for(snapshot, attrs.evolve(self._look, color=name, **appearance))
        row = int(catalog.rows_of(0)[clusters._index]) if isinstance(clusters, Cluster) else None
        scene = build_scene(catalog, look, row)
        self._catalog, self._look, self._color, self._selected = catalog, look, color, row
        self._viewport.draw(catalog, scene, framing_of(look))

    def close(self) -> None:
        """Take the view off the page, and free it."""
        if self.comm is not None:
            super().close()
            close_all(self)

    def _select(self, row: int | None) -> None:
        self._selected = None if row == self._selected else row
        scene = build_scene(self._catalog, self._look, self._selected)
        self._viewport.draw(self._catalog, scene, framing_of(self._look))
