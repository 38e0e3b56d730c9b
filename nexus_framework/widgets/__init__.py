"""The notebook interface. Using it needs the `notebook` extra; importing this does not."""

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from nexus_framework.support.extras import require

if TYPE_CHECKING:
    from nexus_framework.core.model.clusters import Cluster, Clusters
    from nexus_framework.widgets.explorer import Explorer
    from nexus_framework.widgets.view import ClusterView

__all__ = ["ClusterView", "Explorer", "explore", "view_clusters"]

_HOMES = {"Explorer": "explorer", "ClusterView": "view"}


def explore(source: Any = None, **options: Any) -> "Explorer":
    """Look at the clusters of a trajectory, and change the rule as you watch.

    Args:
        source: a file, a folder of them, or frames. By default, the bundled example.
        options: those of `analyze`, for one network, and the choices of `render`. With no `link`
            or no `cutoff`, one is suggested from the file's types and its g(r).
    """
    explorer: Explorer = _widget_class("Explorer")(source, **options)
    return explorer


def view_clusters(
    clusters: "Clusters | Mapping[str, Clusters] | Cluster",
    *,
    color: str | ArrayLike = "cluster",
    unwrapped: bool = False,
    bridges: bool = False,
    links: bool = True,
    cell: bool = True,
    label: str | None = None,
    min_size: int = 1,
    max_size: int | None = None,
    max_atoms: int = 100_000,
    show: str = "all",
    color_range: Any = None,
    view: Any = None,
    repeat: Any = None,
    slice: Any = None,
) -> "ClusterView":
    """The 3D view alone. Clicking an atom singles out its cluster.

    Args:
        clusters: what `find_clusters` returns, or one label of it; or one cluster, to start with
            it singled out.
        color: what `render` takes as `color_by`: a name, or a number for each atom of the frame.
        unwrapped: draw each cluster in one piece, not folded into the cell.
        bridges: draw the bridges of a link `A-X-B`, and each link by way of them.
        links: draw the links.
        cell: draw the cell.
        label: draw only this label's clusters.
        min_size: draw only clusters with at least this many members.
        max_size: draw only clusters with at most this many members.
        max_atoms: past this many members, draw only the largest clusters, and say so.
        show: as for `render`: `all`, `largest`, `percolating`, `backbone` or `path`.
        color_range: as for `render`.
        view: as for `render`.
        repeat: as for `render`.
        slice: as for `render`.
    """
    widget: ClusterView = _widget_class("ClusterView")(
        clusters, color=color, unwrapped=unwrapped, bridges=bridges, links=links, cell=cell,
        label=label, min_size=min_size, max_size=max_size, max_atoms=max_atoms, show=show,
        color_range=color_range, view=view, repeat=repeat, slice=slice,
    )  # fmt: skip
    return widget


def _widget_class(name: str) -> Any:
    require("ipywidgets", extra="notebook", purpose="the notebook interface")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return _widget_class(name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
