"""Tests of each atom, for `--where`, `--select`, `--source` and `--sink`."""

import math
import operator
import re
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from nexus_framework.core.model.frame import Frame
from nexus_framework.core.model.selection import TypeSet
from nexus_framework.support.arrays import Floats, Mask
from nexus_framework.support.errors import OptionError, unknown
from nexus_framework.support.options import as_tuple, convert

_ORDERINGS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_CONDITION = re.compile(
    r"\s*([^<>=!\s]+)\s*(<=|>=|==|!=|<|>|=)\s*([^<>=\s,]+(?:\s*,\s*[^<>=\s,]+)*)\s*"
)
_COMPONENT = re.compile(r"(.+)(?:\[([0-9]{1,6})\]|[._]([xyz]))")
_POSITIONS = ("pos", "positions")


@attrs.frozen
class Condition:
    """A test such as `tetrahedral_order>0.8`, `resname==SOL` or `type!=1,2`. NaN never passes.

    Attributes:
        number: the value to compare with; NaN if there are several, or if it is text.
        words: the values as they were written.
    """

    quantity: str
    comparison: str
    number: float = attrs.field(eq=repr)  # so that NaN equals NaN
    words: tuple[str, ...] = ()

    @classmethod
    def parse(cls, value: Any) -> "Condition":
        """Read the written form."""
        if isinstance(value, Condition):
            return value
        if not (match := _CONDITION.fullmatch(str(value))):
            raise OptionError(
                "a condition takes a quantity, a comparison and a number, text or a list, as in "
                f"'tetrahedral_order>0.8', 'resname==SOL' or 'type==1,2'; not {value!r}"
            )
        words = tuple(word.strip().strip("'\"") for word in match[3].split(","))
        if match[2] in _ORDERINGS:
            return cls(match[1], match[2], convert(f"the limit in {value!r}", match[3], float))
        numbers = _numbers(words)
        return cls(match[1], match[2], numbers[0] if len(numbers) == 1 else math.nan, words)

    @classmethod
    def parse_all(cls, value: Any) -> tuple["Condition", ...]:
        """Read none, one or several."""
        return tuple(map(cls.parse, as_tuple(value)))

    @classmethod
    def parse_selection(cls, value: Any) -> tuple["Condition", ...]:
        """As `parse_all`, where bare types such as `Si,Al` or `["Si", "Al"]` are one condition."""
        given = as_tuple(value)
        tests = [each for each in given if re.search("[<>=]", str(each))]
        bare = [TypeSet.parse(each).names for each in given if each not in tests]
        names = tuple(dict.fromkeys(name for names in bare for name in names))
        types = [f"type=={','.join(names)}"] if names and all(bare) else []
        return cls.parse_all([*types, *tests])

    def test(self, values: Floats) -> Mask:
        """Which of these numbers pass."""
        passes: Mask
        if self.comparison in _ORDERINGS:
            passes = _ORDERINGS[self.comparison](values, self.number)
        else:
            wanted = _numbers(self.words) if self.words else [self.number]
            if not wanted:
                raise OptionError(f"{self}: {self.quantity} holds numbers, not text")
            passes = np.isin(values, wanted) != (self.comparison == "!=")
        return np.where(np.isnan(values), False, passes)

    def passing(
        self, frame: Frame, measured: Mapping[str, Any] = {}, offered: Iterable[str] = ()
    ) -> Mask:
        """Which atoms pass. `measured` values go before the frame's; `offered` are for hints."""
        name = self.quantity
        values = measured[name] if name in measured else find_column(frame, name)
        by_name = values is None or not _numbers(self.words) or {*self.words} <= {*frame.type_names}
        if name == "type" and self.words and by_name:
            return self._among(np.array(frame.type_names, np.str_))[frame.type_codes]
        if values is None:
            known = dict.fromkeys([*measured, *frame.columns, *offered, "type", "x", "y", "z"])
            raise OptionError(f"{self}: " + unknown("per-atom quantity", name, known))
        values = np.asarray(values)
        if values.ndim == 1 and values.dtype.kind in "fiub":
            return self.test(values.astype(np.float64))
        if values.ndim != 1 or not self.words:
            hint = f"; test one, as in {name}[0]" if values.ndim == 2 else "; use == or != on text"
            raise OptionError(f"{self}: {name!r} is not one number for each atom{hint}")
        texts = values.astype(np.str_)
        for word in (word for word in self.words if word not in texts):
            if alike := [text for text in np.unique(texts) if text.lower() == word.lower()]:
                raise OptionError(f"{self}: no {name} is {word}; letter case matters: {alike[0]}?")
        return self._among(texts)

    def _among(self, texts: NDArray[np.str_]) -> Mask:
        passes: Mask = np.isin(texts, self.words) != (self.comparison == "!=")
        return passes

    def __str__(self) -> str:
        return f"{self.quantity}{self.comparison}{','.join(self.words) or repr(self.number)}"

    def to_option(self) -> str:
        """The written form."""
        return str(self)


def _numbers(words: Iterable[str]) -> list[float]:
    """The words as numbers, or none if one of them is text."""
    try:
        return [convert("", word, float) for word in words]
    except OptionError:
        return []


def find_column(frame: Frame, name: str) -> NDArray[Any] | None:
    """A column; a component, as `forces[2]` or `forces.z`; or `x`, `y`, `z`, `id` or `type`.

    A column that has the very name, such as LAMMPS's `c_stress[1]`, comes first.
    """
    if name in frame.columns:
        return frame.columns[name]
    if name in ("x", "y", "z"):
        return frame.positions[:, "xyz".index(name)]
    if name == "id":
        return frame.ids
    if name == "type" and all(each.isascii() and each.isdigit() for each in frame.type_names):
        return np.array(frame.type_names, np.str_).astype(np.float64)[frame.type_codes]
    if match := _COMPONENT.fullmatch(name):
        whole, place = match[1], int(match[2]) if match[2] else "xyz".index(match[3])
        values = frame.columns.get(whole, frame.positions if whole in _POSITIONS else None)
        if values is not None and values.ndim == 2 and place < values.shape[1]:
            return values[:, place]
    return None
