"""A user's script, which `test_user_cache.py` edits and runs in several processes.

Every case gives the rate K + 1.0. The test replaces each `1.0`, and the arguments are values of K.
"""

import builtins
import collections
import ctypes
import enum
import functools
import json
import math
import sys
import types
import warnings

import numba
import numpy as np
from numba.core import event
from numba.experimental import jitclass
from numba.extending import intrinsic, overload, overload_method, register_jitable

import fvrelax as fv

K = 0.0
TABLE, LARGE = np.zeros(4), np.zeros(200_000)
config = types.ModuleType("config")
config.inner, config.k = types.ModuleType("config.inner"), K
exec("import numba\nhelper = numba.njit(lambda x: x + k + 1.0)", vars(config))


def plain(x):
    return x + K + 1.0


def twin():
    """Numba registers some helpers under their function, so each needs one of its own."""
    return types.FunctionType(plain.__code__, globals())


def calling(helper):
    def rates(t, u, params, flow, source, sink):
        source[0] = helper(t)

    return rates


def overloaded(x):
    raise NotImplementedError


@overload(overloaded)
def _select(x):
    shift = {"k": K}["k"] + 1.0
    return lambda x: x + shift


@intrinsic
def own_intrinsic(context, x):
    return x(x), lambda context, builder, sig, args: builder.fadd(args[0], args[0].type(K + 1.0))


@numba.njit("float64(float64)")
def recursive(x):
    return K + 1.0 if x < -2 else recursive(x - 1)


@numba.guvectorize("(float64[:], float64[:])", "(n)->(n)")
def generalised(u, out):
    out[0] = K + 1.0


@jitclass([("x", numba.float64)])
class Inner:
    def __init__(self, x):
        self.x = x

    @property
    def shifted(self):
        return self.x + K


@jitclass([("inner", Inner.class_type.instance_type)])
class Outer:
    def __init__(self, x):
        self.inner = Inner(x)

    def value(self):
        return self.inner.shifted + 1.0


def by_global(t, u, params, flow, source, sink):
    source[0] = K + 1.0


def by_attribute(t, u, params, flow, source, sink):
    source[0] = (config.helper(t) + config.inner.k + 1.0) / 2


def by_builtin(t, u, params, flow, source, sink):
    source[0] = builtins_k + 1.0  # noqa: F821


def by_library(t, u, params, flow, source, sink):
    work = np.full(2, math.k + 1.0)
    source[0] = fv.fluxes.log_mean(work[0], work @ np.ones(2) / 2) + 0 * np.random.rand()  # noqa: NPY002


def by_gufunc(t, u, params, flow, source, sink):
    generalised(u.copy(), source)


def by_jitclass(t, u, params, flow, source, sink):
    source[0] = Outer(t).value()


def by_objmode(t, u, params, flow, source, sink):
    with numba.objmode(rate="float64"):
        rate = K + 1.0
    source[0] = rate


def by_method(t, u, params, flow, source, sink):
    source[0] = u.shift() + K


def by_argument(t, u, params, flow, source, sink, shift):
    source[0] = shift


def in_a_cell(name):
    """As a notebook runs it: with no file, in a namespace that no import leads to."""
    namespace = {"K": K} | name
    exec(
        "import numba\nhelper = numba.njit(lambda: K + 1.0)\n"
        "def rates(t, u, params, flow, source, sink): source[0] = helper()",
        namespace,
    )
    return namespace["rates"]


def with_values(k):
    """Functions that hold their value themselves."""
    Pair = collections.namedtuple("Pair", ["other", "k"] if k % 20 else ["k", "other"])
    pair, nested = Pair(k=k, other=0.0), (0, (k,))
    Level, records = enum.Enum("Level", {"k": k}), np.array([(k,)], [("k", float)])
    strided, pointer = TABLE[::2], ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(plain)

    def closure(t, u, params, flow, source, sink):
        source[0] = k + 1.0

    def default(x, shift=k):
        return x + shift + 1.0

    values = {
        "default": default,
        "tuple": lambda x: nested[1][0] + 1.0,
        "named tuple": lambda x: Pair(*pair).k + 1.0,
        "enum": lambda x: Level.k.value + 1.0,
        "records": lambda x: records[0].k + 1.0,
        "array": lambda x: TABLE[2] + 1.0,
        "strided array": lambda x: strided[1] + 1.0,
        "large array": lambda x: LARGE[-1] + 1.0,
    }
    return {
        **{name: calling(numba.njit(function)) for name, function in values.items()},
        "closure": closure,
        "ctypes": calling(pointer),
        "partial": functools.partial(by_argument, shift=k + 1.0),
        "notebook": in_a_cell({"__name__": "no_such_module"}),
        "exec": in_a_cell({}),
    }


CASES = {
    "global": by_global,
    "jitted itself": numba.njit(lambda t, u, params, flow, source, sink: source.fill(K + 1.0)),
    "attribute": by_attribute,
    "builtin": by_builtin,
    "library": by_library,
    "njit": calling(numba.njit(plain)),
    "recursive": calling(recursive),
    "register_jitable": calling(register_jitable(twin())),
    "wrapped": calling(register_jitable(functools.wraps(np.exp)(twin()))),
    "overload": calling(overloaded),
    "intrinsic": calling(own_intrinsic),
    "vectorize": calling(numba.vectorize(plain)),
    "vectorize with types": calling(numba.vectorize(["float64(float64)"])(plain)),
    "guvectorize": by_gufunc,
    "cfunc": calling(numba.cfunc("float64(float64)")(plain)),
    "jitclass": by_jitclass,
    "objmode": by_objmode,
}


def outcome(rates):
    """The rate, and how it came about."""
    with (
        warnings.catch_warnings(record=True) as complaints,
        event.install_recorder("numba:compile") as compiles,
    ):
        warnings.simplefilter("always")
        system = fv.PDS(rates, 1)
    kinds = [one.data["args"] for _, one in compiles.buffer]
    how = "compiled" if any(len(kind) == 6 for kind in kinds) else "loaded"
    in_python = any("plain Python" in str(one.message) for one in complaints)
    return system.rhs(0, [2]).item(), "python" if in_python else how


def set_k(k):
    global K
    K = config.k = config.inner.k = builtins.builtins_k = math.k = TABLE[2] = LARGE[-1] = k


if __name__ == "__main__":
    rounds = []
    for k in map(float, sys.argv[1:]):
        set_k(k)
        rounds.append({name: outcome(rates) for name, rates in (CASES | with_values(k)).items()})
    overload_method(numba.types.Array, "shift")(lambda u: lambda u: 1.0)
    rounds[-1]["overload_method"] = outcome(by_method)
    print(json.dumps(rounds))
