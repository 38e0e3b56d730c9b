"""What the measures of local order share: their checks, and sizes by pair of types."""

import contextlib
import json
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

import nexus_framework as nf
from nexus_framework.toolkit import Floats, Ints


@attrs.frozen(kw_only=True, slots=False)
class LocalMeasure(nf.AtomAnalyzer):
    """An analyzer that tells the user why some selected atoms have no value.

    Attributes:
        why_undefined: ends the sentence "... is NaN for atoms that".
    """

    why_undefined: ClassVar[str] = "have no value"

    def _cutoffs(self) -> nf.Cutoffs:
        """Those within which the measure takes its neighbors, if it has any."""
        return nf.Cutoffs()

    def analyze(self, snapshot: nf.Snapshot) -> Mapping[str, nf.Measurement]:
        cutoffs = self._cutoffs()
        sides = [{a, b} - {"*"} for a, b, _ in cutoffs.rules]
        if sides and not any(all(name in self.select for name in pair) for pair in sides):
            raise nf.OptionError(
                f"{self.name}: select keeps only {self.select}, as centers and as neighbors, so no "
                f"pair with a cutoff is left; select {','.join(cutoffs.type_names)}, or all types"
            )
        measurements = super().analyze(snapshot)
        frame, own = snapshot.frame, measurements.get(self.name)
        named = dict.fromkeys([*self.select.names, *cutoffs.type_names])
        if absent := [name for name in named if name not in frame.type_names]:
            snapshot.notices.append(
                f"{self.name}: a frame has no atoms of type {', '.join(absent)}; "
                f"its types are {', '.join(sorted(frame.type_names)) or 'none'}"
            )
        selected = self.select.mask(frame.type_names)[frame.type_codes]
        if isinstance(own, nf.PerAtom) and (np.isnan(own.values) & selected).any():
            snapshot.notices.append(f"{self.name} is NaN for atoms that {self.why_undefined}")
        return measurements


def as_cutoffs(value: Any) -> nf.Cutoffs:
    """The converter of a `cutoff` option."""
    return nf.Cutoffs.parse(value)


def require_dim(measure: str, frame: nf.Frame, dim: int) -> None:
    """Refuse a frame of the other dimension."""
    if frame.dim != dim:
        words = {2: "two", 3: "three"}
        raise nf.OptionError(
            f"{measure} is a measure for {words[dim]} dimensions, and the frame has "
            f"{words[frame.dim]}; if it really has {words[dim]}, give --dim {dim}"
        )


def coincidence_limit(frame: nf.Frame) -> float:
    """The distance under which two atoms differ by rounding alone."""
    sizes = (
        np.abs(array).max(initial=0.0) for array in (frame.positions, frame.periodic_cell.vectors)
    )
    return 1e-13 * float(sum(sizes))


def coincident(measure: str, frame: nf.Frame, i: int, j: int) -> nf.InputError:
    """The complaint about two atoms in one place."""
    which = (
        "two atoms"
        if frame.ids is None
        else "the atoms with ids {} and {}".format(*sorted(frame.ids[[i, j]]))
    )
    place = ", ".join(f"{x:g}" for x in frame.positions[i, : frame.dim])
    return nf.InputError(
        f"{which} coincide at ({place}), where {measure} is undefined; remove one, or look for an "
        "atom that is listed on both faces of a periodic cell"
    )


def refuse_coincident(measure: str, frame: nf.Frame, i: Ints, j: Ints, lengths: Floats) -> None:
    """Refuse pairs of no length."""
    if (is_zero := lengths <= coincidence_limit(frame)).any():
        raise coincident(measure, frame, i[is_zero.argmax()], j[is_zero.argmax()])


@attrs.frozen
class Sigma:
    """A length for each pair of types, written as cutoffs are: `1.5` or `1-1=1.5,1-2=2,2-2=1.5`."""

    _lengths: nf.Cutoffs

    @classmethod
    def parse(cls, value: Any) -> "Sigma":
        """Read the written form, a dict such as `{"1-1": 1.5}`, or a matrix of types 1, 2, ..."""
        if isinstance(value, Sigma):
            return value
        advice = f"sigma is a positive number, or one per pair as in 1-1=1.5,1-2=2; not {value!r}"
        by_pair = _matrix_by_pair(value)
        try:
            lengths = nf.Cutoffs.parse(by_pair or value)
        except nf.OptionError as error:
            raise nf.OptionError(advice) from error
        if not lengths or lengths.has_auto:
            raise nf.OptionError(advice)
        return cls(lengths)

    def to_option(self) -> Any:
        """A form that `parse` reads back."""
        return self._lengths.to_option()

    def matrix(self, measure: str, type_names: Sequence[str]) -> Floats:
        """(n_types, n_types). Every pair must have a length."""
        lengths = self._lengths.matrix(type_names)
        if not lengths.all():
            pairs = np.argwhere(np.triu(lengths == 0))
            names = sorted("-".join(sorted((type_names[a], type_names[b]))) for a, b in pairs)
            given = self._lengths.type_names
            is_numbered = all(map(str.isdecimal, given)) and not all(map(str.isdecimal, type_names))
            raise nf.OptionError(
                f"{measure} has no sigma for {', '.join(names[:10])}; add {names[0]}=LENGTH to "
                f"--set {measure}.sigma=..., or keep fewer types with select"
                + " (a matrix is for types that are numbered, not named)"
                * is_numbered
            )
        return lengths


def _matrix_by_pair(value: Any) -> dict[str, float] | None:
    """PyMatterSim's square matrix, whose row k is type k + 1, by pair; `None` for other forms."""
    if isinstance(value, str) and value.lstrip().startswith("["):
        with contextlib.suppress(ValueError):
            value = json.loads(value)
    try:
        matrix = np.asarray(value)
    except ValueError:
        return None
    if matrix.dtype.kind not in "fi" or matrix.shape != (len(np.atleast_1d(matrix)),) * 2:
        return None
    pairs = {frozenset(row[:2]) for row in value}
    if len(value) == len(pairs) == 3 and all(type(k) is int for row in value for k in row[:2]):
        return None  # three rows of type, type, length
    if np.isfinite(matrix).all() and not np.allclose(matrix, matrix.T, rtol=1e-12, atol=0):
        raise nf.OptionError(
            f"a matrix of sigmas must be symmetric, as a pair has one length; not {matrix.tolist()}"
        )
    if (matrix == matrix[0, 0]).all():
        return {"*-*": float(matrix[0, 0])}
    rows, columns = np.triu_indices(len(matrix))
    return {f"{a + 1}-{b + 1}": float(matrix[a, b]) for a, b in zip(rows, columns, strict=True)}
