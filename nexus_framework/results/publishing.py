"""Driving a run's writers: their chunks frame by frame, then their files from the results."""

import logging
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import attrs

from nexus_framework.core.contracts.guard import call
from nexus_framework.core.contracts.kinds import Writer
from nexus_framework.core.contracts.registry import registry
from nexus_framework.core.contracts.run import DEFAULT_WRITERS, Run
from nexus_framework.results.folder import ResultsFolder, holds, list_files, writing
from nexus_framework.results.frame_files import ChunkFiles
from nexus_framework.results.joining import JoinedResults, writer_names
from nexus_framework.support.errors import OptionError
from nexus_framework.support.notices import Notice, merged
from nexus_framework.support.optional import provides

_log = logging.getLogger("nexus_framework")


def make_writers(run: Run, names: Iterable[str]) -> list[Writer]:
    """Instances of these writers, which checks their options."""
    return [registry().create("writer", name, run.set) for name in names]


def takes_frames(writer: Writer) -> bool:
    """Whether the writer needs the frames themselves, and not only the results."""
    return provides(writer, "write_frame")


def frame_writers(results: JoinedResults) -> list[str]:
    """The names of those of its writers that are at hand and need the frames."""
    used = [i.plugin for i in registry().listed("writer") if f"writer:{i.name}" in results.plugins]
    return [plugin.name for plugin in used if provides(plugin, "write_frame")]


def finish_frame_files(
    results: JoinedResults, writers: Sequence[Writer], files: ChunkFiles
) -> None:
    """Let the writers that took frames complete their files."""
    files.flush()
    with writing(files.shown):
        for writer in filter(takes_frames, writers):
            call(writer, writer.write, results, files.root)


def publish(
    results: JoinedResults,
    folder: ResultsFolder,
    earlier: JoinedResults | None = None,
    repeats: bool = False,
) -> Collection[str]:
    """Add the files made from results to those staged from frames, and publish them all.

    With `earlier`, its labels stay, unless `results` has them too; that gets a warning, unless
    the run `repeats` the earlier one. Returns the files from frames.
    """
    whole = results if earlier is None else earlier._followed_by(results)
    if earlier is not None and not repeats and (replaced := _replaced(earlier, results)):
        for notice in merged(replaced):
            _log.warning("%s", notice)
        # They concern the folder, so they are the whole's and no run's own.
        notices = (*whole.notices, *replaced)
        whole = attrs.evolve(whole, parts=tuple[Any, ...](whole.parts), notices=notices)
    users: dict[str, list[JoinedResults]] = {}
    for part in reversed([*(earlier.parts if earlier else ()), *results.parts]):
        for name in writer_names(part):
            users.setdefault(name, []).append(part)
    writers, keep = {}, set[str]()
    for name, parts in users.items():
        try:
            writers[name] = make_writers(parts[0].run, [name])[0]
        except OptionError:
            if name in DEFAULT_WRITERS:
                raise
            _log.warning("the writer %r is not at hand, so its files are not written again", name)
            keep |= folder.manifest.files if earlier else set()
    with writing(folder.name):
        if earlier is not None:
            labels = [label for label in earlier if label not in results]
            keep |= _carry_over(writers.values(), labels, folder)
        from_frames = list_files(folder.stage)
        for name, writer in writers.items():
            # A writer that only earlier runs chose may need what only they measured.
            given = whole if name in writer_names(results) else whole._only_runs_with(name)
            if given is not None and not takes_frames(writer):
                call(writer, writer.write, given, folder.stage)
    folder.publish(from_frames, keep)
    return from_frames


def _replaced(earlier: JoinedResults, results: JoinedResults) -> list[Notice]:
    found = []
    for label in filter(earlier.__contains__, results):
        fact = "replaces the label of the same name that the folder held"
        if (before := earlier.part(label).source["name"]) != results.part(label).source["name"]:
            fact += f" from another input, {before}"
        found.append(Notice(fact, "replaced_label", label, "give each run its own {name}"))
    return found


def _carry_over(writers: Iterable[Writer], labels: list[str], folder: ResultsFolder) -> set[str]:
    """Returns the earlier files that stay."""
    files = {name: folder.path / name for name in sorted(folder.manifest.from_frames)}
    files = {name: path for name, path in files.items() if holds(folder.path, name)}

    def ask(writer: Writer) -> set[str]:
        return set(writer.carry_over(files, labels, folder.stage) or ())

    return set(files).difference(*(call(writer, ask, writer) for writer in writers))
