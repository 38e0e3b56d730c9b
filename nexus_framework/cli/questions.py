"""What `nexus coordination` asks on a terminal, when it has neither a file nor a setup."""

import itertools
import shlex
from pathlib import Path
from typing import Any

import click

from nexus_framework.console.terminal import displayable, tell
from nexus_framework.core.contracts.run import RUN_OPTIONS, Run
from nexus_framework.core.model.selection import Cutoffs
from nexus_framework.reading.trajectory import open_trajectory
from nexus_framework.runs.auto_cutoffs import first_frame
from nexus_framework.support.errors import NexusError
from nexus_framework.tasks.setup_file import DEFAULT_DATA, DEFAULT_TRAJECTORY, names_in_masses
from nexus_framework.toolkit.type_pairs import in_natural_order


def ask_coordination(options: dict[str, Any]) -> str:
    """Ask for the trajectory, and add the cutoffs to `options` unless it has some."""
    run = Run.from_options(**{k: v for k, v in options.items() if k in RUN_OPTIONS})
    source, types = _ask("Trajectory", _usual_trajectory(), lambda name: _types_of(name, run))
    words = [source]
    names = names_in_masses(Path(DEFAULT_DATA)) if Path(DEFAULT_DATA).is_file() else {}
    if "types" not in options and len({names.get(each) for each in types} - {None}) == len(types):
        options["types"] = ",".join(f"{each}={names[each]}" for each in types)
        types, words = [names[each] for each in types], [*words, "--types", options["types"]]
    if not options.get("cutoff"):
        chosen = _ask("Types to count", " ".join(types), lambda text: _among(text, types))
        options["cutoff"] = []
        for a, b in itertools.combinations_with_replacement(chosen, 2):
            if distance := _ask(f"Cutoff {a}-{b} (a distance, auto or none)", "auto", _distance):
                options["cutoff"].append([[a], [b], distance])
                words += ["--cutoff", f"{a}-{b}={distance}"]
        if not options["cutoff"]:
            raise click.UsageError("no pair has a cutoff, so there is nothing to count")
    tell("note", f"these answers as a command: nexus coordination {shlex.join(words)}")
    return str(source)


def _ask(question: str, default: str | None, read: Any) -> Any:
    """Ask until `read` accepts the answer."""
    while True:
        try:
            return read(click.prompt(displayable(question), default, err=True).strip())
        except (NexusError, click.BadParameter) as error:
            tell("error", str(error))


def _usual_trajectory() -> str | None:
    return DEFAULT_TRAJECTORY if Path(DEFAULT_TRAJECTORY).is_file() else None


def _types_of(name: str, run: Run) -> tuple[str, list[str]]:
    with open_trajectory(name, **run.reading) as trajectory:
        return name, in_natural_order(first_frame(run, trajectory).type_names)


def _among(text: str, types: list[str]) -> list[str]:
    chosen = list(dict.fromkeys(text.replace(",", " ").split()))
    if not chosen or not set(chosen) <= set(types):
        raise click.BadParameter(f"choose among {' '.join(types)}")
    return chosen


def _distance(text: str) -> float | str | None:
    if text.lower() == "none":
        return None
    return Cutoffs.parse({"*-*": text}).rules[0][2] or "auto"
