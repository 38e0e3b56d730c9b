"""A picture of each frame, and the way from `Clusters.render` to `nf.render`."""

from typing import Any, Literal

import attrs

import nexus_framework as nf


@attrs.frozen(kw_only=True)
class Render(nf.Writer):
    """pictures/frame-N.png: the clusters of each frame, as `nexus render` draws them."""

    name = "render"

    show: Literal["all", "largest", "percolating", "backbone", "path"] = nf.option(
        "all", help="which clusters, or which part of them"
    )
    color_by: str = nf.option(
        "cluster", help="cluster, label, size, type, any per-atom value; track, with tracking"
    )
    color_range: str | None = nf.option(None, help="the ends of the color scale, as 0:1")
    label: str | None = nf.option(None, help="draw only this label's clusters")
    view: str | None = nf.option(None, help="corner, x, y, z, or azimuth and elevation as 30,20")
    repeat: str | None = nf.option(None, help="the number of cells, as 2 or 2,2,1")
    slice: str | None = nf.option(None, help="draw only a slab, as z or z=10:15")
    size: str = nf.option("1200", help="in pixels, as 1200 or 1600x1200")

    def picture(self, clusters: Any, path: Any = None, **options: Any) -> "nf.Picture":
        """`nf.render`, with this writer's options as the defaults."""
        return nf.render(clusters, path, **attrs.asdict(self) | options)

    def write_frame(self, snapshot: nf.Snapshot) -> dict[str, nf.Chunk]:
        name = f"pictures/frame-{snapshot.frame.index:05}.png"
        return {name: nf.Chunk(self.picture(snapshot).data)}
