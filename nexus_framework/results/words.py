"""What plots and sentences call quantities, members and labels."""

import re
from collections.abc import Iterable

from nexus_framework.averaging.statistics import BaseResults
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.engine.bound_network import bind_networks
from nexus_framework.core.model.network import Network
from nexus_framework.support.errors import NexusError
from nexus_framework.toolkit.labels import pretty, wrapping

YES_OR_NO = ("percolates", "percolation_probability", "connects", "wraps_x", "wraps_y", "wraps_z")
SIZES = ("average_cluster_size", "largest_cluster_size", "spanning_cluster_size")
_LENGTHS = ("correlation_length", "gyration_radius", "cutoff_1d", "cutoff_2d", "cutoff_3d")
_TITLES = {
    "average_cluster_size": "Mean finite cluster size",
    "largest_cluster_size": "Largest cluster",
    "spanning_cluster_size": "Largest finite cluster",
    "gyration_radius": "Radius of gyration",
    "coordination_distribution": "Coordination number",
    **{f"wraps_{axis}": f"Wraps along {axis}" for axis in "xyz"},
    **{f"cutoff_{d}d": f"Critical cutoff, {d}D" for d in "123"},
}


def quantity_title(quantity: str, results: BaseResults) -> str:
    """A quantity in words, with its unit where that is known."""
    if quantity == "percolation_probability":
        return capitalized(wrapping(results.run))
    spelled = re.sub("^n ", "number of ", quantity.replace("_", " "))
    title = _TITLES.get(quantity) or capitalized(spelled)
    if quantity in SIZES:
        return with_unit(title, size_unit(results.run))
    return with_unit(title, results.source.get("length_unit")) if quantity in _LENGTHS else title


def size_unit(run: Run) -> str:
    """What a cluster's size counts."""
    kinds = {network.members for network in run.networks} or {"atoms"}
    return kinds.pop() if len(kinds) == 1 else "members"


def with_unit(title: str, unit: str | None) -> str:
    """`Correlation length (Å)`."""
    return f"{title} ({unit})" if unit else title


def capitalized(words: str) -> str:
    """With a capital, unless it begins with a symbol such as `p`, `pH` or `q6`."""
    return words[0].upper() + words[1:] if re.match("[a-z]{4}", words) else words


def with_pretty_labels(text: str, labels: Iterable[str]) -> str:
    """`text` with each of these labels in its printed form."""
    for label in sorted(labels, key=len, reverse=True):
        text = text.replace(label, pretty(label))
    return text


def networks_by_label(results: BaseResults) -> dict[str, Network]:
    """The rule of each label, as far as the plugins at hand can tell."""
    if len(results.run.networks) == 1:
        return dict.fromkeys(results.labels, results.run.networks[0])
    try:
        return {label: each.network for each in bind_networks(results.run) for label in each.labels}
    except NexusError:
        return {}
