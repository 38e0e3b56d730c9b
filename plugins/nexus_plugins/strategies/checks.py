"""Refusing networks whose options contradict each other or could never link anything."""

import nexus_framework as nf

_ANY_OTHER_TYPE = "\0"


def required_link(network: nf.Network, strategy: str) -> nf.Link:
    """The network's link, once it is known to have its cutoffs."""
    link = network.link
    if link is None:
        raise nf.OptionError(f"the strategy {strategy!r} needs a link, such as --link Si-O-Si")
    steps = (
        [(link.a, link.b)] if link.bridge is None else [(e, link.bridge) for e in (link.a, link.b)]
    )
    for first, second in steps:
        for one, other in ((first, second), (second, first)):
            for types in each_named(one):
                if not any_cutoff(network, types, other):
                    raise nf.OptionError(
                        f"the link {link} has no cutoff for {types}-{other}{_by_case(network)}; "
                        f"give --cutoff {types}-{other}=DISTANCE, or --cutoff auto"
                    )
    return link


def _by_case(network: nf.Network) -> str:
    """The cause, if the options spell one type in two ways."""
    first: dict[str, str] = {}
    for name in network.type_names:
        if (earlier := first.setdefault(name.lower(), name)) != name:
            return f", since letter case matters, and {name} is not {earlier}"
    return ""


def each_named(types: nf.TypeSet) -> list[nf.TypeSet]:
    """Each named type by itself, or `*` whole."""
    return [nf.TypeSet((name,)) for name in types.names] or [types]


def candidates(network: nf.Network, types: nf.TypeSet) -> tuple[str, ...]:
    """The types of a set that can be told apart before any frame is read."""
    return types.names or (*network.type_names, _ANY_OTHER_TYPE)


def any_cutoff(network: nf.Network, first: nf.TypeSet, second: nf.TypeSet) -> bool:
    """Whether some type of `first` has a cutoff with some type of `second`."""
    return any(
        network.cutoff.between(a, b) != 0
        for a in candidates(network, first)
        for b in candidates(network, second)
    )


def refuse_unused(network: nf.Network, strategy: str, *options: str) -> None:
    """An option that is silently ignored would give a wrong number."""
    for name in options:
        if getattr(network, name) is not None:
            needs = "--shared N" if name.startswith("shared") else "--coordination LO-HI"
            advice = "leave it out" if network.strategy else f"add {needs}, or leave it out"
            flag = "--" + name.replace("_", "-")
            raise nf.OptionError(f"{flag} has no effect on the strategy {strategy!r}; {advice}")
