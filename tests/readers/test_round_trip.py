"""Random frames, written in each layout that the formats allow, are read back as they were."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nexus_framework as nf
from nexus_framework.support.threads import thread_budget
from tests.drawing import frames
from tests.readers.samples import COMPRESSORS, dump_text

NAMES = ("Si", "opls_1350_long", "opls_1351_long", "Å", "Na+")
trajectories = st.lists(frames(max_atoms=8, types=NAMES), min_size=1, max_size=3)
seeds = st.integers(0, 2**32 - 1)


@st.composite
def savings(draw):
    """A way of saving text that must change nothing."""
    gap = draw(st.sampled_from([" ", "\t", "   ", " " * 70]))
    end = draw(st.sampled_from(["\n", "\r\n", " \n", "\r"]))
    tail = draw(st.sampled_from(["", "\n\n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-32"]))
    compress = draw(st.sampled_from([bytes, bytes, bytes, *COMPRESSORS.values()]))
    return lambda text: compress(
        (text + tail).replace("|", gap).replace("\n", end).encode(encoding)
    )


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("round_trip") / "trajectoire é"


def row(values):
    return "|".join(map(str, np.ravel(values).tolist()))


def draw_ids(rng, n):
    """Ascending ids, dense or not, and the order in which to write the atoms."""
    ids = np.cumsum(rng.integers(1, rng.choice([2, 3, 10**15]), n)) - rng.choice([0, 0, 1])
    return ids, rng.permutation(n)


def upright(frame):
    """The same cell in LAMMPS's orientation."""
    lattice = np.linalg.cholesky(frame.lattice @ frame.lattice.T)
    return frame.replace(lattice=lattice)


def assert_same(read, frame, tolerance=0.0):
    assert read.symbols.tolist() == frame.symbols.tolist()
    assert read.pbc == frame.pbc
    np.testing.assert_allclose(read.positions, frame.positions, tolerance, tolerance)
    np.testing.assert_allclose(read.lattice, frame.lattice, tolerance, tolerance)


@given(trajectories, savings(), seeds)
def test_xyz(path, written, saved, seed):
    rng, text, extras = np.random.default_rng(seed), "", []
    for frame in written:
        ids, order = draw_ids(rng, frame.n_atoms)
        forces = rng.normal(size=(frame.n_atoms, 4))
        columns = {"species:S:1": frame.symbols, "pos:R:3": frame.positions}
        keys = [f'Lattice="{row(frame.lattice)}"', f'pbc="{row(frame.pbc)}"', 'a="pbc=F \\" b"']
        names = list(columns)
        if is_extended := rng.random() < 0.7:
            columns |= {"id:I:1": ids, "forces:R:4": forces, "fixed:L:1": forces[:, 0] > 0}
            names = rng.permutation(list(columns))
            keys.append("Properties=" + ":".join(names))
        text += f"{frame.n_atoms}\n{'|'.join(rng.permutation(keys))}\n"
        for k in order if is_extended else range(frame.n_atoms):
            text += "|".join(row(columns[name][k]) for name in names) + "\n"
        extras.append((ids, forces) if is_extended else None)
    path.write_bytes(saved(text))
    for read, frame, extra in zip(nf.open_trajectory(path), written, extras, strict=True):
        assert_same(read, frame)
        if extra:
            np.testing.assert_array_equal(read.ids, extra[0])
            np.testing.assert_array_equal(read.columns["forces"], extra[1])
            np.testing.assert_array_equal(read.columns["fixed"], extra[1][:, 0] > 0)


@given(trajectories, savings(), seeds, st.booleans(), st.sampled_from(["", "u", "s", "su"]))
def test_dump(path, written, saved, seed, is_general, suffix):
    rng, text, extras = np.random.default_rng(seed), "", []
    written = written if is_general else [upright(frame) for frame in written]
    for step, frame in enumerate(written):
        (ids, order), origin = draw_ids(rng, frame.n_atoms), rng.normal(size=3)
        if is_general:
            form, box = "abc origin", np.column_stack([frame.lattice, origin])
        else:
            corners = origin + np.indices((2, 2, 2)).reshape(3, 8).T @ frame.lattice
            tilts = frame.lattice[[1, 2, 2], [0, 0, 1]]
            form, box = "xy xz yz", np.column_stack([corners.min(0), corners.max(0), tilts])
        flags = ["pp" if periodic else rng.choice(["ff", "fs", "mm"]) for periodic in frame.pbc]
        places = frame.positions
        if suffix.startswith("s"):
            places = np.linalg.solve(frame.lattice.T, (places - origin).T).T
        columns = {"id": ids, "type": frame.type_codes + 1, "element": frame.symbols}
        columns |= {axis + suffix: places[:, k] for k, axis in enumerate("xyz")}
        columns |= {"c_e[1]": rng.normal(size=len(ids)), "ix": rng.integers(-3, 3, len(ids))}
        names = rng.permutation(list(columns))
        rows = ["|".join(str(columns[name][k]) for name in names) for k in order]
        text += rng.choice(["", "ITEM: UNITS\nmetal\n"]) + f"ITEM: TIME\n{step / 4}\n"
        box_text = "\n".join([" ".join([form, *flags]), *map(row, box)])
        text += dump_text(" ".join(names), rows, 10 * step, box_text)
        extras.append((origin, columns))
    path.write_bytes(saved(text))
    for read, frame, (origin, columns) in zip(
        nf.open_trajectory(path, dim=3), written, extras, strict=True
    ):
        assert_same(read, frame, 1e-9)
        assert (read.timestep, read.time) == (10 * read.index, read.index / 4)
        np.testing.assert_allclose(read.origin, origin, atol=1e-12)
        np.testing.assert_array_equal(read.ids, columns["id"])
        for name in ("c_e[1]", "ix", "type"):
            np.testing.assert_array_equal(read.columns[name], columns[name])


STYLES = {
    "atomic": "{id}|{type}|{r}",
    "charge": "{id}|{type}|-0.5|{r}",
    "molecular": "{id}|7|{type}|{r}",
    "angle": "{id}|7|{type}|{r}",
    "full": "{id}|7|{type}|-0.5|{r}",
    "sphere": "{id}|{type}|1.5|2.5|{r}",
    "ellipsoid": "{id}|{type}|1|2.5|{r}",
    "dipole": "{id}|{type}|0|{r}|0.0|0.5|1.0",
    "spin": "{id}|{type}|{r}|0.0|0.0|1.0|2.2",
    "hybrid": "{id}|{type}|{r}|7|-0.5",
}


@given(frames(1, 8, NAMES), savings(), seeds, st.sampled_from(sorted(STYLES)), st.booleans())
def test_data_file(path, frame, saved, seed, style, is_general):
    rng = np.random.default_rng(seed)
    frame = (frame if is_general else upright(frame)).replace(pbc=True)
    (ids, order), origin, cell = draw_ids(rng, frame.n_atoms), rng.normal(size=3), frame.lattice
    header = [f"{frame.n_atoms}|atoms", f"{len(frame.type_names)}|atom types", "0|bonds # none"]
    if is_general:
        header += [f"{row(v)}|{name}vec" for name, v in zip("abc", cell, strict=True)]
        header.append(f"{row(origin)}|abc origin")
    else:
        header += [f"{origin[k]}|{origin[k] + cell[k, k]}|{a}lo {a}hi" for k, a in enumerate("xyz")]
        header.append(f"{row(cell[[1, 2, 2], [0, 0, 1]])}|xy xz yz")
    has_labels, has_hint = rng.random(2) < 0.5
    has_hint |= style in ("dipole", "spin", "hybrid")  # their columns can look alike
    ending = rng.choice(["", "|0|-1|2", "|# Atoms"])
    types = frame.symbols if has_labels and rng.random() < 0.5 else frame.type_codes + 1
    rows = [
        STYLES[style].format(id=ids[k], type=types[k], r=row(frame.positions[k])) for k in order
    ]
    numbered = list(enumerate(frame.type_names, 1))
    sections = [
        f"Atoms{f' # {style}' * int(has_hint)}\n\n" + "".join(f"{text}{ending}\n" for text in rows),
        "Masses\n\n" + "".join(f"{k}|{k}.5{f' # {n}' * (not has_labels)}\n" for k, n in numbered),
        "Velocities\n\n" + "".join(f"{atom}|0|0|0\n" for atom in ids),
        "Atom Type Labels\n\n" + "".join(f"{k}|{name}\n" for k, name in numbered),
    ][: 4 if has_labels else 3]
    parts = [
        "3 atoms, says the title",
        "\n".join(rng.permutation(header)),
        *rng.permutation(sections),
    ]
    path.write_bytes(saved("\n\n".join(parts)))
    read = nf.open_trajectory(path, dim=3)[0]
    assert_same(read, frame, 1e-12)
    np.testing.assert_array_equal(read.ids, ids)
    mass = 2.5 * np.pi / 6 * 1.5**3 if style == "sphere" else frame.type_codes + 1.5
    if style != "ellipsoid":
        np.testing.assert_allclose(read.columns["mass"], mass)


@pytest.mark.parametrize(("stride", "compress"), [(1, bytes), (3, bytes), (1, COMPRESSORS["zstd"])])
def test_frames_of_several_blocks(save, stride, compress):
    """Each block meets its types in another order, and there are more than the kernel keeps."""
    rng, n = np.random.default_rng(3), 40_000
    positions, charges = rng.normal(size=(n, 3)), rng.normal(size=n)
    types = np.where(rng.random(n) < 0.03, rng.integers(1, 900, n), rng.integers(1, 4, n))
    rows = [
        f"{1 + k * stride} {types[k]} {row(positions[k])} {charges[k]}" for k in rng.permutation(n)
    ]
    text = dump_text("id type x y z q", rows).replace("|", " ")
    assert len(text) > 3 << 20
    path = save(compress((text * 2 + "\n").encode()))
    orders = set()
    for threads in (1, 3):
        with thread_budget(threads), nf.open_trajectory(path) as trajectory:
            _, frame = trajectory
        np.testing.assert_array_equal(frame.positions, positions)
        np.testing.assert_array_equal(frame.symbols, types.astype(str))
        np.testing.assert_array_equal(frame.ids, 1 + stride * np.arange(n))
        np.testing.assert_array_equal(frame.columns["q"], charges)
        orders.add(frame.type_names)
    assert len(orders) == 1
    damaged = save(text.replace(rows[-5].replace("|", " "), "1 1 0 0 oops 0"))
    with pytest.raises(nf.InputError, match=f"line {9 + n - 4} .*z is 'oops'"):
        nf.open_trajectory(damaged)[0]
