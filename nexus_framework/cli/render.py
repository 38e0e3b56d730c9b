"""`nexus render`: a picture of the clusters, with no display."""

from typing import Any

import click

from nexus_framework.cli import common
from nexus_framework.cli.common import option
from nexus_framework.cli.completion import words

# fmt: off
_picture_options = common._group(
    option("Options", "--show", "WHAT",
           "all (the default); each label's largest; the percolating ones; their backbone; or "
           "the shortest path around the cell, or between walls.",
           shell_complete=words("all", "largest", "percolating", "backbone", "path")),
    option("Options", "--color-by", "NAME",
           "cluster (the default), label, size, type, coordination, track, a per-atom analyzer "
           "or a column of the file.",
           shell_complete=words("cluster", "label", "size", "type", "coordination", "track")),
    option("Options", "--color-range", "LOW:HIGH",
           "The ends of the color scale. Default: each frame's own."),
    option("Options", "--label", "LABEL", "Draw only this label's clusters."),
    option("Options", "--min-size", "S", "Hide smaller clusters.", type=int),
    option("Options", "--max-size", "S", "Hide larger clusters.", type=int),
    option("Options", "--view", "VIEW",
           "corner; along x, y or z; or azimuth and elevation in degrees, as in 30,20.",
           shell_complete=words("corner", "x", "y", "z")),
    option("Options", "--repeat", "N|A,B,C", "Draw this many cells along the periodic axes."),
    option("Options", "--slice", "AXIS[=LOW:HIGH]",
           "Draw only a slab: through the middle, or as in z=10:15. Repeatable.", multiple=True),
    option("Options", "--unwrapped", None, "Draw each cluster in one piece."),
    option("Options", "--bridges", None, "Draw the bridges X of a link A-X-B."),
    option("Options", "--links/--no-links", None, "Draw the links, as by default."),
    option("Options", "--box/--no-box", None, "Draw the cell, as by default."),
    option("Options", "--legend/--no-legend", None,
           "Draw the legend and the axis tripod, as by default."),
    option("Output", "-o --output picture", "FILE",
           "A .png, .gif, .pdf, .jpg or .tif file. Default: clusters.png. Several frames make "
           "an animated GIF, or else numbered files.", type=common.PATH),
    option("Output", "--size", "WxH", "In pixels, or one number for both. Default: 1200."),
    option("Output", "--fps", "N", "The frames a second of an animation. Default: 4."),
    option("Output", "--force", None, "Also replace files that Nexus did not write."),
)
# fmt: on


@click.command("render", cls=common.Command)
@common.input_argument(required=False)
@_picture_options
@common.run_options
@common.workers_option
@common.quiet_option
def command(**flags: Any) -> None:
    """Draw the clusters of frame 0 of FILE, or of the --frames given.

    \b
    nexus render glass.xyz --link Si-O-Si --cutoff 2.3 --coordination 4-6 -o glass.png
    nexus render glass.xyz --link Si-O-Si --cutoff 2.3 --coordination 6-6 --show path -o why.png
    nexus render gel.dump --strategy file_bonds --bonds gel.bonds --frames : -o gel.gif
    """
    options = common.gather(**flags)
    if "input" not in options:
        raise click.UsageError('name a trajectory FILE, here or as input = "..." in --config')
    source, quiet = options.pop("input"), options.pop("quiet", False)
    for name in ("writer", "clusters"):
        if flags[name]:
            raise click.UsageError(f"--{name} writes into a results folder; it is for nexus run")

    from nexus_framework.pictures.rendering import render
    from nexus_framework.results.named_files import may_write_beside, named_file

    path = options.pop("picture", "./")
    file = named_file(path, "clusters.png")
    is_named = path.endswith(file.name)
    if not is_named and not may_write_beside(file, options.get("force", False)):
        raise click.UsageError("name the picture with -o FILE")
    with common.progress_bar(common.input_title(source), quiet) as progress:
        picture = render(source, file, progress=progress, **options)
    if not quiet and picture.files:
        first, *others = picture.files
        if others:
            common.say(f"The {len(picture.files):,} pictures are {first} to {others[-1].name}")
        else:
            common.say(f"The picture is in {first}")
