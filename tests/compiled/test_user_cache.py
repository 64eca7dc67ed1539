"""Kernels with the user's functions come from the disk, but never with old code or old values."""

import json
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import fvrelax as fv
from fvrelax._compiled.in_python import InPython
from fvrelax._compiled.jit import Compiled
from fvrelax._compiled.outside_values import fingerprint
from fvrelax._compiled.outside_values.digest import digest_of
from fvrelax._compiled.user import Snapshot, user_kernel

SCRIPT = Path(__file__).with_name("user_script.py").read_text(encoding="utf-8")
OFF_THE_DISK = {
    **dict.fromkeys(["overload", "intrinsic", "overload_method", "objmode"], "compiled"),
    **dict.fromkeys(["cfunc", "ctypes", "large array"], "compiled"),
    "partial": "python",
}


def printed(process):
    out, err = process.communicate(timeout=500)
    assert process.returncode == 0, err
    return json.loads(out)


def test_no_change_to_a_function_a_helper_or_a_value_is_missed(python, tmp_path):
    def run(edit, *values):
        """Checks every rate. Returns the cases that were not loaded, for each value."""
        script, cache = SCRIPT.replace("1.0", str(edit)), {"NUMBA_CACHE_DIR": str(tmp_path)}
        rounds = printed(python("-c", script, *map(str, values), env=cache))
        for k, cases in zip(values, rounds, strict=True):
            assert {name: rate for name, (rate, _) in cases.items() if rate != k + edit} == {}
        return [{name: how for name, (_, how) in one.items() if how != "loaded"} for one in rounds]

    # The second round changes values under helpers that have been compiled.
    run(1.0, 10, 20)
    # Its kernels must be right for the next process too, and lend nothing to new ones.
    _, again = run(1.0, 30, 20)
    assert again == OFF_THE_DISK
    run(2.0, 10)


LAWS = """
import json, sys, numba, numpy as np, fvrelax as fv
from numba.core import event
K = float(sys.argv[1])
speed = numba.njit(lambda: K)
grid, u = fv.Grid(0, 4, 4), np.arange(1.0, 5.0)
with event.install_recorder("numba:compile") as compiles:
    scalar = fv.ScalarLaw(
        grid, lambda a, b: speed() * (a + b) / 2, lambda u: u * u / 2, lambda u: u, lambda u: K
    )
    system = fv.ConservationLaw(
        grid, ["u"], lambda a, b, p: (speed() * (a[0] + b[0]) / 2,), lambda u, p: u[0] ** 2 / 2,
        lambda u, p: u, lambda u, p: K,
    )
    fed = fv.Advection(grid, source=lambda t, x, u: speed())
    entered = fv.Advection(grid, boundary=(fv.Inflow(lambda t: speed()), "outflow"))
    entropy = fv.PDS(lambda t, u, p, flow, source, sink: None, 1, entropy=lambda u, p: speed())
    found = [
        -scalar.rhs(0, u)[1],
        -system.rhs(0, u)[1],
        fed.rhs(0, np.ones(4))[0],
        K + entered.rhs(0, np.full(4, K))[0],
        entropy.entropy([1]),
    ]
print(json.dumps([found, bool(compiles.buffer), "numba.np.arraymath" in sys.modules]))
"""


def test_laws_sources_inflows_and_entropies_are_cached_too(python):
    for k, is_repeated in ((2, False), (3, False), (2, True)):
        found, compiled, imported_compiler = printed(python("-c", LAWS, str(k)))
        assert found == pytest.approx([k] * 5, rel=1e-13)
        assert not (is_repeated and (compiled or imported_compiler))


def test_a_kernel_has_the_values_of_its_snapshot():
    table = np.ones(2)
    helper = numba.njit(lambda: table[0])

    grid = fv.Grid(0, 1, 4)
    law, early = fv.Advection(grid, source=lambda t, x, u: helper()), Snapshot(helper)
    table[0] = 2
    assert early.is_stale()
    assert law.rhs(0, np.ones(4))[0] == 1
    assert fv.Advection(grid, source=lambda t, x, u: helper()).rhs(0, np.ones(4))[0] == 2


def test_a_module_that_is_handed_on_is_not_read_in_part():
    module = type(sys)("settings")
    module.k = 5.0
    helper = numba.njit(lambda settings: getattr(settings, "k", 0.0))

    with pytest.warns(RuntimeWarning, match="plain Python"):
        user_kernel("f", lambda: helper(module), numba.float64())


def test_python_can_call_a_function_whose_helpers_come_from_the_disk():
    module = type(sys)("settings")
    module.k = 5.0
    apply, read = numba.njit(lambda f, x: f(x)), numba.njit(lambda settings: settings.k)
    for factor in (2.0, 3.0, 2.0):
        scale = numba.njit(lambda x: factor * x)  # noqa: B023
        twin = InPython(lambda x: (scale(x), apply(scale, x), scale(np.full(2, x))[1]))  # noqa: B023
        assert twin(1.5) == (1.5 * factor,) * 3
        assert InPython(scale)(1.5) == 1.5 * factor
        assert scale.signatures == []
    hand_on = numba.njit(lambda: read(module))
    assert InPython(lambda: hand_on())() == 5


def test_the_form_of_an_array_and_the_options_of_a_helper_count():
    def reading(value):
        return fingerprint(lambda: value)

    def half(x):
        return x / 2

    square = np.zeros((2, 2))
    values = [square, square.T, square.ravel(), square.astype(int), square.view("f4,f4")]
    values += [numba.njit(half), numba.njit(fastmath=True)(half), numba.njit("f8(i8)")(half)]
    values += [numba.njit(locals={"x": numba.float32})(half), numba.vectorize(half)]
    values += [np.exp, np.log, 1, 1.0, True, np.float32(1), (1,), ((1,),)]
    assert len(set(map(reading, values))) == len(values)
    assert reading(np.zeros((2, 4))[:, ::2]) == reading(square)


def test_every_function_of_the_package_can_be_cached():
    modules = [module for name, module in sys.modules.items() if name.startswith("fvrelax.")]
    kinds = Compiled | numba.core.extending._Intrinsic
    functions = {f for module in modules for f in vars(module).values() if isinstance(f, kinds)}
    assert len(functions) > 200
    assert [f.__name__ for f in functions if not digest_of(f).is_lasting()] == []
