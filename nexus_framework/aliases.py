"""Nexus-CAT's import paths, served from the modules that hold the code."""

import importlib
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

_ROOT = "nexus_framework."

# Each path, with the module whose `__all__` it offers.
_ALIASES = {
    "config": "nexuscat.settings",
    "config.settings": "nexuscat.settings",
    "core.cluster": "core.model.clusters",
    "core.frame": "core.model.frame",
    "core.node": "core.model.views.node",
    "io": "nexuscat.parser",
    "io.parser": "nexuscat.parser",
    "io.parser.parser": "nexuscat.parser",
    "utils": "nexuscat.geometry",
    "utils.geometry": "nexuscat.geometry",
}


class AliasFinder:
    """An import finder and loader. It imports nothing until one of its paths is asked for."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(_ROOT) or name.removeprefix(_ROOT) not in _ALIASES:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__.removeprefix(_ROOT)
        home = importlib.import_module(_ROOT + _ALIASES[path])
        vars(module).update({name: getattr(home, name) for name in [*home.__all__, "__all__"]})
        for alias in _ALIASES:  # `config.settings` is there once `config` is imported
            if alias.rpartition(".")[0] == path:
                importlib.import_module(_ROOT + alias)
