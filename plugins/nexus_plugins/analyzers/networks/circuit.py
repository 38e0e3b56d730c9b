"""Turns paths from a source to a sink into loops, so that one algorithm serves with walls too."""

import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Ints
from nexus_plugins.analyzers.networks.common import owners


def closed_circuit(graph: nf.Graph) -> tuple[Ints, Ints, Ints, Ints]:
    """The graph's table with one more node, the last, which is linked to every source and sink.

    Returns `starts`, `others`, `turns`, and each entry's place in the graph's own table, or -1.
    `turns` stands in for the shifts: 1 from a sink to the new node, -1 back, and else 0. So the
    loops with a period are those that run from a source to a sink.
    """
    assert graph.sources is not None and graph.sinks is not None
    sources, sinks = np.flatnonzero(graph.sources), np.flatnonzero(graph.sinks)
    ends = np.concatenate([sources, sinks])
    turns = np.repeat([0, 1], [len(sources), len(sinks)])
    battery, n_links = np.full(len(ends), len(graph.atoms)), len(graph.others)
    rows = np.concatenate([owners(graph.starts), ends, battery])
    order = np.argsort(rows, kind="stable")  # it merges four sorted runs, in linear time
    return (
        rows[order].searchsorted(np.arange(len(graph.atoms) + 2)).astype(np.int64),
        np.concatenate([graph.others, battery, ends]).astype(np.int32)[order],
        np.concatenate([np.zeros(n_links, np.int64), turns, -turns])[order],
        np.where(order < n_links, order, -1),
    )
