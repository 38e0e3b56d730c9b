"""How long clusters and links last. A lag counts analyzed frames."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexus_framework.toolkit import Ints
from nexus_plugins.analyzers.tracking.matching import link_ages
from nexus_plugins.analyzers.tracking.memory import OPEN, Tracks

Columns = dict[str, NDArray[Any]]


class Lifetimes(NamedTuple):
    """Counts by age, in which the last place holds all greater ages too.

    Attributes:
        last_ages: the tracks that have ended, by their age in their last frame.
        ages: (n_links,) those of the latest frame's links.
        link_ages: the links of all frames.
        recent_links: the number of links in each of the last frames, the latest first.
    """

    last_ages: Ints
    ages: Ints
    link_ages: Ints
    recent_links: Ints

    @classmethod
    def empty(cls, max_lag: int) -> "Lifetimes":
        counts = np.zeros(max_lag + 1, np.int64)
        return cls(counts, np.zeros(0, np.int32), counts, counts)

    def after(self, ended: Tracks, links_before: Ints, links: Ints) -> "Lifetimes":
        """The counts one frame later."""
        ages = link_ages(links_before, self.ages, links)
        return Lifetimes(
            last_ages=self.last_ages + self._counts(_known_ages(ended)),
            ages=ages,
            link_ages=self.link_ages + self._counts(ages),
            recent_links=np.append(len(links), self.recent_links[:-1]),
        )

    def of_clusters(self, unfinished: Tracks) -> Columns:
        """Kaplan and Meier's estimate (1958), with Greenwood's error.

        S(k) = Π over j <= k of (1 - ended_j / at_risk_j). A track of age a in its last frame has
        ended at the lag a + 1; one that the trajectory cuts off is at risk up to the lag a.
        """
        ended = np.append(0, self.last_ages[:-1])
        finished = _at_least(self.last_ages)
        at_risk = np.append(finished[0], finished[:-1])
        at_risk += _at_least(self._counts(_known_ages(unfinished)))
        ended, at_risk = ended[at_risk > 0], at_risk[at_risk > 0]
        survival = np.cumprod(1 - ended / at_risk)
        variance = np.cumsum(ended / (at_risk * np.maximum(at_risk - ended, 1.0)))
        return {
            "lag": np.arange(len(ended)),
            "at_risk": at_risk,
            "ended": ended,
            "survival": survival,
            "error": survival * np.sqrt(variance),
        }

    def of_links(self) -> Columns:
        """Of the links of every frame that k more follow, the share that is in all of those k."""
        lasted = _at_least(self.link_ages)
        links = lasted[0] - (np.cumsum(self.recent_links) - self.recent_links)
        lasted, links = lasted[links > 0], links[links > 0]
        return {"lag": np.arange(len(links)), "links": links, "survival": lasted / links}

    def _counts(self, ages: Ints) -> Ints:
        length = len(self.last_ages)
        return np.bincount(np.minimum(ages, length - 1), minlength=length)


def _known_ages(tracks: Tracks) -> Ints:
    """A track of the first frame may be of any age, and the long-lived are likelier to be there."""
    ages: Ints = tracks.age[tracks.start != OPEN]
    return ages


def _at_least(counts: Ints) -> Ints:
    return np.cumsum(counts[::-1])[::-1]
