"""The plots of the analyzer `tracking`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nexus_framework.toolkit.escaping import safe_file_name
from nexus_framework.toolkit.plots import Line, Plot

Table = Mapping[str, NDArray[Any]]

_GRAY = "#4d4d4d"
_MOST_POINTS = 40  # with more, a curve is drawn without them


def tracking_plots(tables: Mapping[str, Table]) -> Iterator[Plot]:
    """The large tracks of each label, then the two survival curves of all labels."""
    events = _by_value(tables["large_track_events"], "connectivity")
    for label, sizes in _by_value(tables["large_tracks"], "connectivity").items():
        yield _large_tracks(label, sizes, events.get(label))
    yield from _survival(
        tables["cluster_survival"],
        "cluster",
        "The chance that a track lasts this long from its start (Kaplan and Meier). Tracks that "
        "were there in the first frame are left out, since their age is unknown.",
    )
    yield from _survival(
        tables["link_survival"],
        "link",
        "The share of a frame's links that every analyzed frame has, until this much later.",
    )


def _large_tracks(label: str, sizes: Table, events: Table | None) -> Plot:
    lines = [
        _curve(rows["frame"], rows["size"], f"track {track}")
        for track, rows in _by_value(sizes, "track").items()
    ]
    for event, rows in _by_value(events, "event").items() if events else ():
        gap = np.full(len(rows["frame"]), np.nan)
        x, y = (np.ravel([rows[k], rows[f"other_{k}"], gap], order="F") for k in ("frame", "size"))
        lines.append(
            Line(x, y, event, style="dashed" if event == "merge" else "dotted", color=_GRAY)
        )
    caption = (
        "The tracks that grew largest. A merge leads from a track's last frame to its heir, and a "
        "split from its parent to its first frame."
    )
    name, wide = f"tracks-{safe_file_name(label)}", sizes["size"].max() > 30 * sizes["size"].min()
    title = f"Large tracks of {label}"
    return Plot(name, title, "frame", "size", lines, log_y=bool(wide), caption=caption)


def _survival(table: Table, what: str, caption: str) -> Iterator[Plot]:
    if not table["lag"].any():
        return
    unit = next(k for k in ("time", "timesteps", "lag") if np.isfinite(table[k]).all())
    lines = [
        _curve(rows[unit], rows["survival"], label, rows.get("error"))
        for label, rows in _by_value(table, "connectivity").items()
    ]
    x_label = {"time": "lag (time)", "timesteps": "lag (timesteps)", "lag": "lag (frames)"}[unit]
    yield Plot(
        f"{what}_survival", f"Survival of {what}s", x_label, "survival", lines, caption=caption
    )


def _curve(x: NDArray[Any], y: NDArray[Any], label: str, error: NDArray[Any] | None = None) -> Line:
    return Line(x, y, label, error, "joined" if len(x) <= _MOST_POINTS else "line")


def _by_value(table: Table, heading: str) -> dict[Any, Table]:
    return {
        value: {name: column[table[heading] == value] for name, column in table.items()}
        for value in dict.fromkeys(table[heading].tolist())
    }
