"""The rule of a run in sentences: what is linked, what counts, and what percolating means."""

import re
from collections.abc import Iterable, Iterator

import nexus_framework as nf

_BY_NEIGHBORS = ("distance", "bond", "coordination", "shared")
_COUNTED = {
    "all_types": "neighbors", "same_type": "neighbors of its own type",
    "different_type": "neighbors of other types",
}  # fmt: skip
_DIRECTIONS = {
    1: "in at least one direction", 2: "in at least two independent directions",
    3: "in three independent directions",
}  # fmt: skip


def rule(run: nf.Run, length_unit: str | None) -> list[str]:
    """A paragraph for each network, and one for what holds for all."""
    paragraphs = [" ".join(_network(each, run, length_unit)) for each in run.networks]
    return [text for text in (*paragraphs, " ".join(_whole_run(run))) if text]


def cutoffs(networks: Iterable[nf.Network], unit: str | None = None) -> str:
    """`Si-O 2.3 Å, O-O 3.05 Å`."""
    rules = dict.fromkeys(rule for network in networks for rule in network.cutoff.rules)
    return ", ".join(
        f"{a}-{b} {'automatic' if r is None else f'{r:g} ' + (unit or '')}".removeprefix(
            "*-* "
        ).strip()
        for a, b, r in rules
    )


def _network(network: nf.Network, run: nf.Run, unit: str | None) -> Iterator[str]:
    link, name = network.link, network.strategy_name
    if network.name:
        yield f"{network.name}:"
    if link is not None and name in _BY_NEIGHBORS:
        how = f"through a shared {_types(link.bridge)}" if link.bridge else "as neighbors"
        yield f"A link joins {_types(link.a)} to {_types(link.b)} {how}."
    else:
        yield _other_strategy(network, run)
    if network.cutoff:
        yield f"Cutoff{'s' * (len(network.cutoff.rules) > 1)}: {cutoffs([network], unit)}."
    if network.shared is not None:
        bound = {"minimum": "at least", "maximum": "at most"}.get(
            network.shared_mode or "", "exactly"
        )
        whose = "Each end must have two links that" if network.shared_rule == "site" else "Its ends"
        yield f"{whose} share {bound} {network.shared} {_counted(network, network.shared_count)}."
    if network.coordination is not None:
        low, high = network.coordination
        counts_neighbors = name in _BY_NEIGHBORS and network.members == "atoms"
        what = _counted(network, network.count) if counts_neighbors else "links"
        span = f"{low}" if low == high else f"{low} to {high}"
        ending = "" if network.name else ", and a label's subscripts give their numbers"
        yield f"Both ends have {span} {what}{ending}."
    if network.where:
        yield f"Only members with {' and '.join(map(str, network.where))} take part."
    if network.members != "atoms":
        yield f"The members of a cluster are whole {network.members}."
    if network.min_cluster_size != 2:
        yield f"The smallest cluster that counts has size {network.min_cluster_size}."
    if network.finite == "bounded":
        yield "Only clusters that wrap in no direction count as finite."


def _types(types: nf.TypeSet) -> str:
    names = (f"type {name}" if name.isdecimal() else name for name in types.names)
    return " or ".join(names) or "any atom"


def _counted(network: nf.Network, mode: str | nf.TypeSet | None) -> str:
    if mode is None and network.link is not None and network.link.bridge is not None:
        mode = network.link.bridge
    if isinstance(mode, nf.TypeSet):
        return f"neighbors ({_types(mode)})"
    return _COUNTED[mode or "all_types"]


def _other_strategy(network: nf.Network, run: nf.Run) -> str:
    """In the plugin's own words, with the options that were given, or else its defaults."""
    name = network.strategy_name.rpartition(":")[2]
    info = next((each for each in nf.plugins("strategy") if each.name == name), None)
    options = {**run.set.get(name, {}), **network.set.get(name, {})}
    if info is not None and not options:
        options = {o.name: o.default for o in info.options if isinstance(o.default, int | float)}
    given = [f"link {network.link}"] * bool(network.link) + [
        f"{key} {value}".removesuffix(".0") for key, value in options.items()
    ]
    sentence = f"Links come from the strategy {name}" + f" ({', '.join(given)})" * bool(given)
    about = re.split(r"\.(?:\s|$)", info.description.replace("`", ""))[0] if info else ""
    return f"{sentence}. {about}.".removesuffix(" .")


def _whole_run(run: nf.Run) -> Iterator[str]:
    if run.select:
        yield f"Only atoms with {' and '.join(map(str, run.select))} are read."
    if run.intermolecular:
        yield "Pairs within a molecule are left out."
    if run.source:
        source, sink = (" and ".join(map(str, end)) for end in (run.source, run.sink))
        yield f"A cluster connects when it reaches from the source ({source}) to the sink ({sink})."
    elif run.walls:
        near = "" if run.wall_distance is None else f", to within {run.wall_distance:g}"
        yield f"A cluster connects when it reaches both {run.walls} faces of the cell{near}."
    elif run.networks and run.pbc == "none":
        yield "No axis is periodic, so no cluster can percolate."
    elif run.networks:
        asked = {network.percolation_dimension for network in run.networks}
        usual = "in as many independent directions as the cell has periodic axes"
        where = _DIRECTIONS.get(asked.pop() or 0, usual) if len(asked) == 1 else "as its rule asks"
        yield f"A cluster percolates when it joins its own periodic images {where}."
