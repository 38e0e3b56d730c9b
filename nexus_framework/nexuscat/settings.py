"""Nexus-CAT's settings. They are mutable, so `main` checks them again when it runs."""

import copy
import ntpath
import os
import re
from pathlib import PureWindowsPath
from typing import Self, TypeVar

import attrs
import numpy as np

from nexus_framework.nexuscat import checks
from nexus_framework.nexuscat.sections import (
    AnalysisSettings,
    ClusteringSettings,
    Cutoff,
    GeneralSettings,
    LatticeSettings,
    _summary,
)
from nexus_framework.support.errors import OptionError

__all__ = [
    "AnalysisSettings",
    "ClusteringSettings",
    "Cutoff",
    "GeneralSettings",
    "LatticeSettings",
    "Settings",
    "SettingsBuilder",
]

_Section = TypeVar("_Section")


@attrs.define(slots=False)
class Settings:
    """Everything that `main` needs. The first eight fields are those of `GeneralSettings`."""

    project_name: str = "default"
    export_directory: str | os.PathLike[str] = "export"
    file_location: str | os.PathLike[str] = "./"
    range_of_frames: tuple[int, int] = (0, -1)
    apply_pbc: bool = True
    verbose: bool = False
    save_logs: bool = False
    save_performance: bool = False
    general: GeneralSettings = attrs.Factory(GeneralSettings)
    lattice: LatticeSettings = attrs.Factory(LatticeSettings)
    clustering: ClusteringSettings = attrs.Factory(ClusteringSettings)
    analysis: AnalysisSettings = attrs.Factory(AnalysisSettings)
    # `general` as the builder left it, to tell which of its fields a script has set since.
    _built_general: GeneralSettings = attrs.field(
        factory=GeneralSettings, init=False, repr=False, eq=False
    )

    @property
    def output_directory(self) -> str:
        general = effective_general(self)
        return os.path.join(general.export_directory, project_folder(general))  # noqa: PTH118

    def set_range_of_frames(self, start: int, end: int | None = None) -> None:
        """Choose frames `start` to `end`, both included; None or -1 is the last frame."""
        frames = (start, -1 if end is None else end)
        checks.check_frames(frames)
        self.range_of_frames = frames

    def __str__(self) -> str:
        general = _summary("General settings", attrs.asdict(effective_general(self)))
        return "\n".join(map(str, (general, self.lattice, self.clustering, self.analysis)))


def project_folder(general: GeneralSettings) -> str:
    """`project_name`, less what would lead out of `export_directory`. Scripts pass any path."""
    name = os.fspath(general.project_name)
    path = PureWindowsPath(name)  # knows both kinds of slash, and drives
    if not path.anchor and ".." not in path.parts:
        return name
    path = PureWindowsPath(ntpath.normpath(re.sub(r"^[/\\]+", "/", name)))
    if not (parts := [part for part in path.parts if part not in (path.anchor, "..")]):
        raise OptionError(f"project_name {name!r} names no folder inside export_directory")
    return "/".join(parts)


def effective_general(settings: Settings) -> GeneralSettings:
    """The top-level fields, except those that a script has set on `settings.general` alone."""
    values = {}
    for name in attrs.fields_dict(GeneralSettings):
        top, nested = getattr(settings, name), getattr(settings.general, name)
        built = getattr(settings._built_general, name)
        untouched = (built, getattr(attrs.fields(Settings), name).default)
        if np.array_equal(nested, built) or np.array_equal(nested, top):
            values[name] = top
        elif any(np.array_equal(top, value) for value in untouched):
            values[name] = nested
        else:
            raise OptionError(
                f"settings.{name} is {top!r} but settings.general.{name} is {nested!r}; "
                "set only one of them"
            )
    return GeneralSettings(**values)


class SettingsBuilder:
    """Check each group of settings and collect them. Every error is also a `ValueError`.

    The general settings are copied. The other three groups are shared with the `Settings`, so a
    later assignment to one of their fields reaches the next `main`.
    """

    def __init__(self) -> None:
        self._settings = Settings()

    def with_general(self, general: GeneralSettings) -> Self:
        checks.check_general(_expect(general, GeneralSettings))
        for name, value in attrs.asdict(general, recurse=False).items():
            setattr(self._settings, name, value)
        self._settings.general = copy.copy(general)
        self._settings._built_general = copy.copy(general)
        return self

    def with_lattice(self, lattice: LatticeSettings) -> Self:
        self._settings.lattice = _expect(lattice, LatticeSettings)
        return self

    def with_clustering(self, clustering: ClusteringSettings) -> Self:
        checks.check_clustering(_expect(clustering, ClusteringSettings))
        self._settings.clustering = clustering
        return self

    def with_analysis(self, analysis: AnalysisSettings) -> Self:
        self._settings.analysis = _expect(analysis, AnalysisSettings)
        return self

    def build(self) -> Settings:
        return self._settings


def _expect(value: _Section, kind: type[_Section]) -> _Section:
    if not isinstance(value, kind):
        raise OptionError(f"expected a {kind.__name__} object, got {type(value).__name__}")
    return value
