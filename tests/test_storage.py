import json
import os
import stat
from pathlib import Path

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._support.files import atomic_file


@pytest.fixture
def path(tmp_path):
    fv.problems.euler_wave(cells=600, t_end=0.01).solve(rtol=1e-3).save(tmp_path / "run.npz")
    return tmp_path / "run.npz"


def rewrite(path, **changes):
    with np.load(path) as file:
        arrays = dict(file) | changes
    np.savez(path, **{name: value for name, value in arrays.items() if value is not None})


def test_numpy_alone_reads_the_file(tmp_path, assert_same_run):
    solution = fv.problems.dam_break(cells=20).solve(save_every=2)
    solution.save(tmp_path / "no suffix")
    with np.load(tmp_path / "no suffix", allow_pickle=False) as file:
        arrays = dict(file)
    assert (arrays["format"], arrays["format_version"]) == ("fvrelax", 3)
    np.testing.assert_array_equal(arrays["u"], solution.u)
    np.testing.assert_array_equal(arrays["history_entropy"], solution.history.entropy)
    assert json.loads(str(arrays["setup"]))["system"]["arguments"]["grid"]["cells"] == 20
    loaded = fv.load(tmp_path / "no suffix")
    assert_same_run(loaded, solution)
    assert str(loaded).splitlines()[:-1] == str(solution).splitlines()[:-1]


def test_a_file_cut_off_anywhere_is_refused(path):
    content = path.read_bytes()
    for length in [0, 1, 2, *range(30, len(content), 997), len(content) - 1]:
        path.write_bytes(content[:length])
        with pytest.raises(ValueError, match=r"run\.npz .*(truncated|cut off)"):
            fv.load(path)


def test_a_flipped_bit_is_refused_or_harmless(path, assert_same_run):
    original, content, refusals = fv.load(path), path.read_bytes(), []
    rng = np.random.default_rng(1)
    for place in rng.integers(len(content), size=150):
        damaged = bytearray(content)
        damaged[place] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        try:
            assert_same_run(fv.load(path), original)
        except ValueError as error:
            refusals.append(str(error))
    assert len(refusals) > 100
    assert all(message.startswith(str(path)) for message in refusals)


def test_damage_to_an_arrays_header_is_noticed(path):
    old = b"'<f8', 'fortran_order': False, 'shape': (2, 2, 600)"
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, old.replace(b"f8", b"f4")))
    with pytest.raises(ValueError, match="damaged"):
        fv.load(path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": None}, "not an fvrelax solution"),
        ({"format": "other"}, "not an fvrelax solution"),
        ({"format_version": 4, "setup": None}, "format version 4.*upgrade"),
        ({"last_u": None}, "damaged"),
        ({"t": [0.0]}, "damaged"),
        ({"last_u": [1.0, 2.0]}, "damaged"),
        ({"setup": "{"}, "damaged"),
        ({"u": np.array([{}], object)}, "damaged"),
    ],
)
def test_a_foreign_newer_or_incomplete_file_is_refused(path, changes, message):
    rewrite(path, **changes)
    with pytest.raises(ValueError, match=message):
        fv.load(path)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path):
    def write_half():
        with atomic_file(path) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    content = path.read_bytes()
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert (path.read_bytes(), os.listdir(path.parent)) == (content, ["run.npz"])


def test_saving_keeps_links_and_permissions(path):
    link = path.with_name("link.npz")
    link.symlink_to(path)
    path.chmod(0o600)
    fv.problems.sir().solve().save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert fv.load(path).last.u.shape == (3,)


def test_an_error_names_the_file_and_not_its_draft(path):
    with pytest.raises(FileNotFoundError, match=r"absent/run\.npz"):
        fv.load(path).save(path.parent / "absent" / "run.npz")


# Never write this file again: it stands for those that users have kept.
VERSION_1 = Path(__file__).parent / "data" / "version-1.npz"


def test_a_version_1_file_loads_whole(tmp_path):
    fv.load(VERSION_1).save(tmp_path / "again.npz")
    with np.load(VERSION_1) as old_file, np.load(tmp_path / "again.npz") as new_file:
        old, new = dict(old_file), dict(new_file)
    old_setup, new_setup = (json.loads(str(arrays.pop("setup"))) for arrays in (old, new))
    del old_setup["written_by"], old["format_version"]
    assert {key: new_setup[key] for key in old_setup} == old_setup
    np.testing.assert_equal({name: new[name] for name in old}, old)


def test_a_version_1_file_resumes():
    saved = fv.load(VERSION_1)
    assert (saved.status, saved.stats.steps) == ("max_steps", 20)
    solution = fv.resume(saved)
    assert solution.t.tolist() == [0, 0.1, 0.5, 1]
    assert solution.stats.mass_drift < 1e-14

    system = fv.problems.dam_break(cells=8, boundary=(fv.Inflow((2, 0.5)), "wall")).system
    tight = fv.solve(system, saved.last.u, (saved.last.t, 1), rtol=1e-8)
    np.testing.assert_allclose(solution.last.u, tight.last.u, rtol=0, atol=1e-4)
