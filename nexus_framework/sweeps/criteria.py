"""The yes-or-no quantities whose crossing of one half is a threshold, and the words for each."""

from typing import NamedTuple

from nexus_framework.core.contracts.run import Run
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.toolkit.labels import wrapping

PROBABILITIES = (
    "percolation_probability", "percolates", "wraps_x", "wraps_y", "wraps_z", "connects",
)  # fmt: skip
# A cluster along a cell's diagonal wraps along every axis, and still has only one dimension.
COUNTERPART = {"percolation_probability": "percolates", "percolates": "percolation_probability"}

_FORMS = {
    "percolate": ("percolates", "percolating"),
    "wrap": ("wraps", "wrapping"),
    "connect": ("connects", "connecting"),
}


class Words(NamedTuple):
    """What a cluster does, such as `wraps along x`; and that a network starts or stops doing so."""

    does: str
    rising: str
    falling: str


def chosen_probability(name: str | None, run: Run) -> str:
    """The quantity that thresholds come from: the one named, or else the one that suits the run."""
    if name is None:
        return "connects" if run.walls or run.source else PROBABILITIES[0]
    if name not in PROBABILITIES:
        raise OptionError("threshold_from: " + unknown("probability", name, PROBABILITIES))
    return name


def words_for(quantity: str, run: Run) -> Words:
    """Only the dimension of a cluster is called percolating."""
    if quantity == "percolates":
        verb, rest = "percolate", ""
    elif quantity == "connects":
        verb, rest = "connect", " the source to the sink" if run.source else " the walls"
    elif quantity == "percolation_probability":
        verb, rest = "wrap", wrapping(run).removeprefix("wraps")
    else:
        verb, rest = "wrap", f" along {quantity[-1]}"
    does, doing = _FORMS[verb]
    return Words(does + rest, f"starts to {verb}{rest}", f"stops {doing}{rest}")
