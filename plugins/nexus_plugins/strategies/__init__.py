"""The rules that say which atoms are linked."""

import nexus_framework as nf
from nexus_plugins.strategies.contact import Contact
from nexus_plugins.strategies.coordination import Coordination
from nexus_plugins.strategies.file_bonds import FileBonds
from nexus_plugins.strategies.hbond import HydrogenBond
from nexus_plugins.strategies.linking import Bond, Distance
from nexus_plugins.strategies.shared import Shared


@nf.hookimpl
def nexus_strategies() -> list[type[nf.Strategy]]:
    return [Distance, Bond, Coordination, Shared, FileBonds, HydrogenBond, Contact]
