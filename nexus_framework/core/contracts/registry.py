"""Finding plugins: through entry points, or registered by a script."""

import functools
import inspect
import logging
import pkgutil
import re
from collections.abc import Mapping
from importlib import metadata
from typing import Any, NamedTuple, TypeVar

import attrs
import pluggy

from nexus_framework.core.contracts import hookspecs
from nexus_framework.core.contracts.base import KINDS, Plugin
from nexus_framework.core.contracts.first_release import FIRST_RELEASE
from nexus_framework.support.errors import OptionError, PluginError, unknown
from nexus_framework.support.options import OptionInfo, configure, describe_options

Registered = TypeVar("Registered")
Settings = Mapping[str, Mapping[str, Any]]

DEFAULT_SEARCHER = "cell_list"
SCRIPT = "script"
BUILT_IN = "nexus-percolation"


class _Place(NamedTuple):
    """A plugin that is not imported yet. `target` is `module:Class`."""

    kind: str
    name: str
    target: str


@functools.cache
def _load(place: _Place) -> Any:
    try:
        plugin = pkgutil.resolve_name(place.target)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise PluginError(f"the {place.kind} {place.name!r} failed to load: {cause}") from error
    _check(place.kind, plugin)
    if plugin.name != place.name:
        raise PluginError(f"{place.target} is named {plugin.name!r}, not {place.name!r}")
    return plugin


@attrs.frozen(kw_only=True)
class PluginInfo:
    """A plugin that is ready to use. `origin` is its distribution, or `script`."""

    _plugin: Any
    origin: str
    version: str

    @property
    def plugin(self) -> Any:
        """The class. One that a hook gave by its place is imported now."""
        return _load(self._plugin) if isinstance(self._plugin, _Place) else self._plugin

    @property
    def name(self) -> str:
        """What users choose it by."""
        return str(self._plugin.name)

    @property
    def kind(self) -> str:
        """`reader`, `searcher`, `strategy`, `analyzer` or `writer`."""
        return str(self._plugin.kind)

    @property
    def description(self) -> str:
        """The plugin's docstring."""
        return inspect.cleandoc(self.plugin.__doc__ or "")

    @property
    def options(self) -> tuple[OptionInfo, ...]:
        """The options that it declares."""
        return describe_options(self.plugin)


def yields(info: PluginInfo) -> bool:
    """Whether it is a later built-in, which leaves its name and its files to other packages."""
    return info.origin == BUILT_IN and (info.kind, info.name) not in FIRST_RELEASE


class Registry:
    """The plugins at hand.

    Attributes:
        failures: for each entry point or class that could not be loaded, its name and the cause.
    """

    def __init__(self) -> None:
        self.failures: list[str] = []
        self._plugins: dict[tuple[str, str], list[PluginInfo]] = {}

    def load_entry_points(self) -> None:
        """Load each entry point by itself: pluggy's loader stops at the first that fails."""
        packages: dict[int, tuple[str, str]] = {}
        for entry in metadata.entry_points(group=hookspecs.PROJECT):
            if id(entry.dist) not in packages:  # parsing a package's metadata takes milliseconds
                about = entry.dist.metadata if entry.dist else {"Name": "?", "Version": ""}
                packages[id(entry.dist)] = (about["Name"], about["Version"])
            origin, version = packages[id(entry.dist)]
            try:
                self.add(entry.load(), origin, version)
            except (Exception, SystemExit) as error:
                self.failures.append(
                    f"{entry.name} ({entry.value}, from {origin} {version}) failed to load: "
                    f"{type(error).__name__}: {error}"
                )

    def add(self, provider: Any, origin: str, version: str) -> None:
        """Add a plugin class, or every plugin that the hooks of a module or object offer."""
        is_plugin = isinstance(provider, type) and issubclass(provider, Plugin)
        offers = [(getattr(provider, "kind", ""), provider)] if is_plugin else _offers(provider)
        for kind, plugin in offers:
            if not isinstance(plugin, _Place):
                _check(kind, plugin)
        for kind, plugin in offers:
            rivals = self._plugins.setdefault((kind, plugin.name), [])
            if any(rival._plugin == plugin for rival in rivals):
                continue
            # Running a notebook cell again replaces the class that it registered before.
            rivals[:] = [rival for rival in rivals if not rival.origin == origin == SCRIPT]
            rivals.append(PluginInfo(plugin=plugin, origin=origin, version=version))

    def discard(self, name: str) -> None:
        """Forget the plugins of this name that a script registered."""
        for key in [key for key in self._plugins if key[1] == name]:
            self._plugins[key] = [info for info in self._plugins[key] if info.origin != SCRIPT]
            if not self._plugins[key]:
                del self._plugins[key]

    def listed(self, kind: str | None = None) -> list[PluginInfo]:
        """All plugins, or those of one kind, by kind and name. Clashing ones are all listed."""
        keys = sorted(self._plugins)
        chosen = (key for each in ([kind] if kind else KINDS) for key in keys if key[0] == each)
        return [info for key in chosen for info in self._plugins[key]]

    def plugins(self, kind: str | None = None) -> list[PluginInfo]:
        """Those of `listed` that can be imported, which this does. The others join `failures`."""
        return list(filter(self._loads, self.listed(kind)))

    def _loads(self, info: PluginInfo) -> bool:
        try:
            return info.plugin is not None
        except PluginError as error:
            if (failure := f"{error} (from {info.origin} {info.version})") not in self.failures:
                self.failures.append(failure)
            return False

    def describe(self, plugin: Plugin) -> PluginInfo:
        """Where an instance came from, also if its name is claimed twice."""
        rivals = self._plugins.get((plugin.kind, plugin.name), ())
        own = (info for info in rivals if info.plugin is type(plugin))
        return next(own, PluginInfo(plugin=type(plugin), origin=SCRIPT, version=""))

    @property
    def clashes(self) -> list[str]:
        """A sentence for each name that several packages claim."""
        claims = (
            [info for info in rivals if not yields(info)] for rivals in self._plugins.values()
        )
        return [_clash(rivals) for rivals in claims if len(rivals) > 1]

    def find(self, kind: str, name: str) -> PluginInfo:
        """The plugin `name`, or `package:name` where two packages claim it."""
        origin, _, bare = name.rpartition(":")
        rivals = [i for i in self._plugins.get((kind, bare), ()) if origin in ("", i.origin)]
        if len(rivals) > 1:
            rivals = [info for info in rivals if not yields(info)]
        if len(rivals) > 1:
            clash, rivals = _clash(rivals), [info for info in rivals if info.origin == BUILT_IN]
            if len(rivals) != 1:
                raise PluginError(clash)
            _warn_once(f"{clash}; the built-in is used")
        if not rivals:
            complaint = unknown(kind, name, (info.name for info in self.listed(kind)))
            raise OptionError("\n".join([complaint, *self.failures]))
        return rivals[0]

    def companion(self, owner: PluginInfo, kind: str, name: str) -> str:
        """What to call the plugin that `owner` means by `name`: its own package's, in a clash."""
        origins = [info.origin for info in self._plugins.get((kind, name), ())]
        return f"{owner.origin}:{name}" if len(origins) > 1 and owner.origin in origins else name

    def create(self, kind: str, name: str, settings: Settings | None = None) -> Any:
        """An instance of a plugin, with its options from `settings[name]`."""
        info = self.find(kind, name)
        return configure(info.plugin, (settings or {}).get(info.name, {}))

    def check_settings(self, settings: Settings) -> None:
        """Refuse an option that no plugin of that name has."""
        for name, given in settings.items():
            named = [info for info in self.listed() if info.name == name]
            if not named:
                raise OptionError(unknown("plugin", name, (key[1] for key in self._plugins)))
            known = [option.name for info in named for option in info.options]
            for key in given:
                if key not in known:
                    raise OptionError(unknown(f"option of {name}", key, known))


def _offers(provider: Any) -> list[tuple[str, Any]]:
    manager = pluggy.PluginManager(hookspecs.PROJECT)
    manager.add_hookspecs(hookspecs)
    manager.register(provider)
    manager.check_pending()
    if not manager.get_hookcallers(provider):
        raise PluginError(f"{provider!r} is no plugin class, and has no function with @hookimpl")
    offers: list[tuple[str, Any]] = []
    for kind, hook in KINDS.items():
        for answer in getattr(manager.hook, hook)():
            if isinstance(answer, Mapping):
                answer = [_Place(kind, name, target) for name, target in answer.items()]
            offers += [(kind, each) for each in ([answer] if isinstance(answer, type) else answer)]
    return offers


def _check(kind: str, plugin: Any) -> None:
    is_plugin = isinstance(plugin, type) and issubclass(plugin, Plugin)
    if not (is_plugin and kind in KINDS and getattr(plugin, "kind", None) == kind):
        base = kind.capitalize() if kind in KINDS else "one of the five kinds of plugin"
        raise PluginError(f"{plugin!r} is not a subclass of {base}")
    name = getattr(plugin, "name", None)
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][\w-]*", name)):
        raise PluginError(f"{plugin.__name__} needs a name of letters, digits and _, not {name!r}")
    if inspect.isabstract(plugin):
        missing = ", ".join(sorted(plugin.__abstractmethods__))
        raise PluginError(f"the {kind} {name!r} lacks the method {missing}")
    if any(isinstance(value, type(attrs.field())) for value in vars(plugin).values()):
        raise PluginError(f"the {kind} {name!r} declares options, so it needs @attrs.frozen")


def _clash(rivals: list[PluginInfo]) -> str:
    first = rivals[0]
    origins = " and ".join(f"{info.origin} {info.version}".strip() for info in rivals)
    return (
        f"the {first.kind} {first.name!r} is offered by both {origins}; "
        f"choose one, as in {rivals[-1].origin}:{first.name}, or remove the other"
    )


@functools.cache
def _warn_once(message: str) -> None:
    logging.getLogger("nexus_framework").warning("%s", message)


@functools.cache
def registry() -> Registry:
    """The registry of this process."""
    loaded = Registry()
    loaded.load_entry_points()
    return loaded


def register(provider: Registered) -> Registered:
    """Make a plugin class, or a module with hooks, available without packaging it.

    It works as a class decorator. Registering a name again replaces the earlier class.
    """
    registry().add(provider, SCRIPT, "")
    return provider


def unregister(name: str) -> None:
    """Undo `register` for the plugins of this name."""
    registry().discard(name)


def plugins(kind: str | None = None) -> list[PluginInfo]:
    """The plugins at hand, or those of one kind, such as `"analyzer"`."""
    if kind is not None and kind not in KINDS:
        raise OptionError(unknown("kind of plugin", kind, KINDS))
    return registry().plugins(kind)
