"""What the checks of all five kinds share."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn, TypeVar

import attrs
import numpy as np

from nexus_framework.core.contracts.base import Plugin
from nexus_framework.core.contracts.registry import SCRIPT, Registry, plugins
from nexus_framework.core.contracts.run import Run
from nexus_framework.core.model.frame import Frame
from nexus_framework.support.arrays import Ints
from nexus_framework.support.errors import InputError, OptionError, PluginError
from nexus_framework.support.options import describe_options

Answer = TypeVar("Answer")

_SAMPLE_NETWORK = {"link": "Si-O-Si", "cutoff": {"Si-O": 1.7}}


class Trial:
    """One plugin under test. Making the trial checks how the plugin is declared."""

    def __init__(self, plugin: Any, base: type[Plugin], options: Mapping[str, Any]) -> None:
        self.title = f"the {base.kind} {getattr(plugin, 'name', plugin)!r}"
        is_right_kind = isinstance(plugin, type) and issubclass(plugin, base)
        self.expect(is_right_kind, f"must be given as a subclass of nf.{base.__name__}")
        alone = Registry()
        with self.blaming():
            alone.add(plugin, SCRIPT, "")
        self.expect(plugin.__doc__, "needs a docstring, which `nexus plugins` shows")
        for option in describe_options(plugin):
            self.expect(option.help, f"must declare {option.name} with nf.option(help=...)")
        given = Run.from_options(set=options.get("set")).set.get(plugin.name, {})
        namesakes = _registered_options(plugin.name)  # an analyzer and its writer share a table
        alone.check_settings({plugin.name: dict.fromkeys(given.keys() - namesakes)})
        self.plugin: Any = alone.create(base.kind, plugin.name, {plugin.name: given})
        with self.blaming("being copied, as it is for another process"):
            copy.deepcopy(self.plugin)

    def fail(self, complaint: str, frame: Frame | None = None) -> NoReturn:
        raise AssertionError(f"{self.title} {complaint}" + (f", on {frame!r}" if frame else ""))

    def expect(self, kept: object, complaint: str, frame: Frame | None = None) -> None:
        if not kept:
            self.fail(complaint, frame)

    @contextlib.contextmanager
    def blaming(self, place: object = "", allowed: Any = ()) -> Iterator[None]:
        """Turn any error but the `allowed` ones into a failed check."""
        try:
            yield
        except allowed:
            raise
        except Exception as error:
            cause = error.__cause__ if isinstance(error, PluginError) and error.__cause__ else error
            where = f" on {place}" if place else ""
            raise AssertionError(
                f"{self.title} failed{where}: {type(cause).__name__}: {cause}"
            ) from error

    def answers(
        self, work: Callable[[Frame], Answer], frames: Sequence[Frame]
    ) -> list[tuple[Frame, Answer]]:
        """`work` on each frame that the plugin does not refuse, checked to be repeatable."""
        answered, refusal = [], None
        for frame in frames:
            lent = copy.deepcopy(frame)
            try:
                with self.blaming(frame, allowed=(InputError, OptionError)):
                    answered.append((frame, copy.deepcopy(work(lent))))
            except (InputError, OptionError) as error:
                refusal = refusal or error
            self.expect(same_frame(lent, frame), "changes the frame that it is given", frame)
        self.expect(answered, f"refuses every frame ({refusal}); pass frames and options that fit")
        for frame, answer in reversed(answered):
            with self.blaming(frame):
                again = work(frame)
            self.expect(same(again, answer), "keeps state: a second call answers otherwise", frame)
        if self.plugin.thread_safe:
            with ThreadPoolExecutor(4) as pool, self.blaming("several threads"):
                repeats = list(pool.map(work, [frame for frame, _ in answered] * 2))
            for (frame, answer), again in zip(answered * 2, repeats, strict=True):
                complaint = "answers otherwise on several threads; set thread_safe = False"
                self.expect(same(again, answer), complaint, frame)
        return answered


def sample_run(options: Mapping[str, Any], plugin: type[Plugin]) -> Run:
    """The run around an analyzer or a writer, which need not be registered."""
    has_network = options.keys() & {"link", "strategy", "network"}
    run = Run.from_options(**({} if has_network else _SAMPLE_NETWORK) | dict(options))
    settings = dict(run.set)
    own = settings.pop(plugin.name, {})
    if shared := own.keys() & _registered_options(plugin.name):
        settings[plugin.name] = {key: own[key] for key in shared}
    return attrs.evolve(run, set=settings)


def _registered_options(name: str) -> set[str]:
    return {option.name for info in plugins() if info.name == name for option in info.options}


def named_types(run: Run) -> tuple[str, ...]:
    """The types to fill sample frames with."""
    names = (name for network in run.networks for name in network.type_names)
    return tuple(dict.fromkeys(names)) or ("Si", "O")


def same(first: Any, second: Any, tolerance: float = 0.0) -> bool:
    """Whether two nests of dicts, tuples and arrays are equal. NaN equals NaN."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(
            same(value, second[key], tolerance) for key, value in first.items()
        )
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(
            same(a, b, tolerance) for a, b in zip(first, second, strict=True)
        )
    if not (isinstance(first, np.ndarray) and isinstance(second, np.ndarray)):
        return type(first) is type(second) and bool(first == second)
    if first.shape != second.shape or first.dtype.kind != "f":
        return np.array_equal(first, second)
    return np.allclose(first, second, rtol=tolerance, atol=tolerance, equal_nan=True)


def contents(frame: Frame) -> dict[str, Any]:
    """All that a frame says of the system, in the form that `same` compares."""
    names = ("positions", "lattice", "pbc", "ids", "timestep", "origin", "dim")
    found = {name: getattr(frame, name) for name in names}
    found["bonds"] = None if frame.bonds is None else attrs.astuple(frame.bonds, recurse=False)
    return found | {"symbols": np.array(frame.type_names, str)[frame.type_codes]}


def same_frame(first: Frame, second: Frame) -> bool:
    return same(contents(first), contents(second))


@attrs.frozen(eq=False)
class Twin:
    """The same system written down otherwise: atom `k` is the original `order[k]`, moved by
    `moves[k]` cell vectors."""

    frame: Frame
    order: Ints
    moves: Ints
    change: str


def twins(frame: Frame) -> list[Twin]:
    """The frame with its atoms in another order, and with its atoms in other periodic images."""
    random = np.random.default_rng(0)
    unchanged = np.arange(frame.n_atoms)
    moves = random.integers(-2, 3, (frame.n_atoms, 3)) * frame.pbc

    def twin(order: Ints, moves: Ints, change: str) -> Twin:
        bonds, places = frame.bonds, np.argsort(order)
        other = frame.replace(
            positions=frame.positions[order] + moves @ frame.periodic_cell.vectors,
            symbols=frame.symbols[order],
            columns={name: values[order] for name, values in frame.columns.items()},
            bonds=bonds and attrs.evolve(bonds, i=places[bonds.i], j=places[bonds.j]),
        )
        return Twin(other, order, moves, change)

    return [
        twin(unchanged[::-1], moves * 0, "the atoms come in another order"),
        twin(unchanged, moves, "atoms are moved by whole cell vectors"),
    ]
