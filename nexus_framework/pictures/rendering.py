"""`render`: pictures of clusters or of a trajectory's frames, with no display."""

import contextlib
import itertools
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from PIL import Image

from nexus_framework.core.contracts.kinds import State
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.contracts.snapshot import Snapshot
from nexus_framework.core.engine.job import Job
from nexus_framework.core.model.clusters import Cluster
from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.measurements import PerAtom
from nexus_framework.pictures.appearance import SHOWS, Appearance, as_size
from nexus_framework.pictures.measuring import as_snapshot, catalog_for
from nexus_framework.pictures.page import Page
from nexus_framework.pictures.picture import Picture, encode, format_of
from nexus_framework.pictures.scene import Scene, build_scene
from nexus_framework.reading.trajectory import Trajectory, open_trajectory
from nexus_framework.results.named_files import check_targets, may_write_beside, named_file
from nexus_framework.results.output import atomic_file
from nexus_framework.runs.ambiguities import examined_frames
from nexus_framework.runs.config import merge_options, read_config
from nexus_framework.runs.single_frame import absent_types, with_cutoffs
from nexus_framework.support.errors import InputError, OptionError
from nexus_framework.support.memory import check_memory
from nexus_framework.support.options import choose, convert
from nexus_framework.support.threads import thread_budget

_NOT_FOR_PICTURES = ("input", "output", "resume", "append", "quiet", "workers", "scheduler")

_log = logging.getLogger("nexus_framework")


def render(
    subject: Any,
    /,
    path: str | os.PathLike[str] | None = None,
    *,
    show: str = "all",
    color_by: Any = "cluster",
    color_range: Any = None,
    label: str | None = None,
    min_size: int = 1,
    max_size: int | None = None,
    view: Any = None,
    repeat: Any = None,
    slice: Any = None,
    unwrapped: bool = False,
    bridges: bool = False,
    links: bool = True,
    box: bool = True,
    legend: bool = True,
    size: Any = 1200,
    fps: float = 4,
    force: bool = False,
    workers: int | None = None,
    progress: Callable[[int, int | None], object] | None = None,
    **options: Any,
) -> Picture:
    """Draw clusters as shaded balls and sticks, with the cell, an axis tripod and a legend.

    Args:
        subject: what `find_clusters` returns, one label of it, one cluster, or a `Snapshot`; or a
            trajectory as `analyze` takes it, of which frame 0 is drawn unless `frames` is given.
        path: a `.png`, `.gif`, `.pdf`, `.jpg` or `.tif` file. Several frames make an animated GIF,
            or else files numbered by frame. Without it nothing is written.
        show: `all`; each label's `largest`; the `percolating` or connecting ones; their
            `backbone`; or the shortest `path` around the cell, or from source to sink.
        color_by: `cluster`, `label`, `size`, `type`, `coordination`, `track`, a per-atom analyzer
            or a column of the file; or a number for each atom.
        color_range: the two values at the ends of the color scale. By default, each frame's own.
        label: draw only this label's clusters.
        min_size: draw only clusters with at least this many members.
        max_size: draw only clusters with at most this many members.
        view: `corner`; along `x`, `y` or `z`; or the azimuth, elevation and roll in degrees.
        repeat: the number of cells along every periodic axis, or along each, as `(2, 2, 1)`.
        slice: draw only a slab: `"z"` for one through the middle, or `{"z": (10, 15)}`.
        unwrapped: draw each cluster in one piece, not folded into the cell.
        bridges: draw the bridges of a link `A-X-B`, and each link by way of them.
        links: draw the links.
        box: draw the cell.
        legend: draw the legend and the tripod.
        size: the width and height in pixels, or one number for both.
        fps: the frames a second of an animation.
        force: also replace numbered files that Nexus did not write.
        workers: the number of threads.
        progress: called with the frames done and their estimated total.
        **options: for a trajectory, those of `analyze`; for clusters, only `set`.
    """
    look = Appearance(
        show=choose("show", show, SHOWS), color=color_by if isinstance(color_by, str) else "value",
        color_range=color_range, label=label, min_size=min_size, max_size=max_size, view=view,
        repeat=repeat, slice=slice, unwrapped=unwrapped, bridges=bridges, links=links, cell=box,
        max_atoms=sys.maxsize,
    )  # fmt: skip
    look.check()
    page = Page(as_size(size), legend)
    if not 0.01 <= (fps := convert("fps", fps, float)) <= 50:
        raise OptionError(f"fps must be from 0.01 to 50, not {fps:g}")
    target = None if path is None else named_file(path, "clusters.png")
    if target is not None:
        format_of(target)
        check_targets([target], [subject], force)
    with contextlib.ExitStack() as stack:
        stack.enter_context(thread_budget(workers))
        snapshots, total = _snapshots(subject, options, look, stack)

        def scenes() -> Iterator[tuple[Frame, Scene]]:
            told: set[str] = set()
            for done, snapshot in enumerate(snapshots, 1):
                if not isinstance(color_by, str):
                    snapshot.measurements["value"] = PerAtom(color_by)
                scene = _scene(snapshot, look, subject)
                for notice in snapshot.notices:
                    if notice not in told:
                        told.add(notice)
                        _log.warning("%s", notice)
                yield snapshot.frame, scene
                if progress:
                    progress(done, total)

        if total == 1:
            [(_, scene)] = scenes()
            return _save(page.draw(scene), scene, target)
        if target is not None and format_of(target) != "gif":
            return _save_numbered(page, scenes(), target, force)
        width, height = as_size(size)
        check_memory(
            2.0 * total * width * height, f"an animation of {total:,} frames",
            "draw fewer or smaller frames, or numbered PNG files",
        )  # fmt: skip
        later = scenes()
        frame, scene = next(later)
        images = (page.draw(each, _title(of)) for of, each in later)
        return _save(page.draw(scene, _title(frame)), scene, target, images, fps)


def _snapshots(
    subject: Any, options: dict[str, Any], look: Appearance, stack: contextlib.ExitStack
) -> tuple[Iterable[Snapshot], int]:
    """The snapshots to draw, and their number."""
    if (snapshot := as_snapshot(subject, options.get("set"))) is not None:
        if strays := sorted(options.keys() - {"set"}):
            raise OptionError(f"{strays[0]} is no option for a picture of clusters that are found")
        if not snapshot.clusters:
            raise OptionError("this snapshot has no clusters to draw; give it a link")
        return [snapshot], 1
    if (config := options.pop("config", None)) is not None:
        stored = {k: v for k, v in read_config(config).items() if k not in _NOT_FOR_PICTURES}
        options = merge_options(stored, options)
    run = Run.from_options(**options)
    if not run.networks:
        raise OptionError("a picture of clusters needs a link, such as --link Si-O-Si")
    Job.create(run)  # a wrong option is refused before anything is read
    trajectory = stack.enter_context(open_trajectory(subject, **run.reading))
    frames = slice(1) if options.get("frames") is None else run.frames
    if not (total := len(trajectory[frames])):
        raise InputError(
            f"{trajectory.name}: no frame is chosen; it has {len(trajectory)}, counted from 0"
        )
    run = attrs.evolve(with_cutoffs(run, trajectory), frames=frames)
    if look.color == "track":
        run = attrs.evolve(run, analyzer=(*run.analyzer, "tracking"))
    return _examine(run, trajectory), total


def _examine(run: Run, trajectory: Trajectory) -> Iterator[Snapshot]:
    job = attrs.evolve(Job.create(run), length_unit=trajectory.length_unit)
    types, states, notices = set[str](), dict[str, State](), list[str]()
    for pending in examined_frames(job, trajectory):
        try:
            frame = pending.load()
        except InputError as error:
            if not run.skip_bad_frames:
                raise
            notices.append(f"frame {pending.index} is left out: {error}")
            _log.warning("%s", notices[-1])
            continue
        types.update(frame.type_names)
        if frame.n_atoms and (complaint := absent_types(run, types)):
            raise InputError(f"{trajectory.name}: {complaint}")
        snapshot = job.snapshot(frame, analyze=bool(run.analyzer), states=states)
        snapshot.notices[:0] = frame.notices
        yield snapshot
    if notices and not types:
        raise InputError(f"{trajectory.name}: all chosen frames are bad")


def _scene(snapshot: Snapshot, look: Appearance, subject: Any) -> Scene:
    catalog, look = catalog_for(snapshot, look)
    is_one = isinstance(subject, Cluster)
    return build_scene(catalog, look, int(catalog.rows_of(0)[subject._index]) if is_one else None)


def _title(frame: Frame) -> str:
    return f"Frame {frame.index}" + f", timestep {frame.timestep}" * (frame.timestep is not None)


def save_scene(scene: Scene, target: Path, size: Any = 1200) -> None:
    """Write one scene as `render` would."""
    _save(Page(as_size(size)).draw(scene), scene, target)


def _save(
    image: Image.Image, scene: Scene, target: Path | None,
    later: Iterable[Image.Image] | None = None, fps: float = 1.0,
) -> Picture:  # fmt: skip
    format = format_of(target) if target else "png" if later is None else "gif"
    data = encode(image, format, later or (), fps)
    if target is not None:
        with atomic_file(target) as temporary:
            temporary.write_bytes(data)
    legend = tuple(map(str, filter(None, itertools.chain(scene.legend, [scene.note]))))
    return Picture(data, format, np.asarray(image), legend, (target,) if target else ())


def _save_numbered(
    page: Page, scenes: Iterable[tuple[Frame, Scene]], target: Path, force: bool
) -> Picture:
    first, files = None, list[Path]()
    for frame, scene in scenes:
        file = target.with_name(f"{target.stem}-{frame.index:05}{target.suffix}")
        image = page.draw(scene, _title(frame))
        picture = _save(image, scene, file if may_write_beside(file, force) else None)
        first, files = first or picture, [*files, *picture.files]
    assert first is not None
    return attrs.evolve(first, files=tuple(files))
