"""The JIT flags, in one place, behind four decorators.

`@formula`    a function of numbers, inlined into whatever loop calls it.
`@loop`       a loop that should vectorise. No array that it writes may overlap another argument.
`@reduction`  a loop that may reorder its sums in order to vectorise.
`@routine`    everything else.

A function's annotations are its compiled signature, formulas excepted. Nothing is compiled before
it is needed. What Python calls, and what a bundle points to, is cached on disk.

Compiled code allocates nothing, so it runs without reference counts. There is no blanket
`fastmath`: it would remove NaN checks and compensated sums.
"""

import contextlib
import functools
import gc
import re
import threading
import time
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, cast

from numba import config, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import TypingError
from numba.core.registry import CPUDispatcher

from .bundle import hints, numba_type
from .caching.crew import CREW
from .caching.kernels import KernelCache
from .caching.notice import Notice
from .caching.self_test import check_numba
from .caching.turns import TURNS
from .compiler.pipelines import pipeline
from .outside_values.anatomy import Body
from .outside_values.digest import Digest, digest_of
from .outside_values.layouts import layout_digest

P = ParamSpec("P")
R = TypeVar("R")

FLAGS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": (),
    "forceinline": False,
    "no_cfunc_wrapper": True,
}


_spent = threading.local()
_notice = Notice()


def compile_seconds() -> float:
    """How long this thread has spent on compiling and loading kernels."""
    return getattr(_spent, "seconds", 0.0)


def hold_failure(error: BaseException) -> None:
    """Have this raised in place of the `StopIteration` with which compiled code is about to end."""
    _spent.failure = error


@contextlib.contextmanager
def jit_enabled() -> Iterator[None]:
    """Set aside NUMBA_DISABLE_JIT: kernels call each other by address, which Python cannot do."""
    with global_compiler_lock:
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        except TypingError as error:
            if disabled and "Untyped global name" in str(error):
                raise TypingError(
                    "NUMBA_DISABLE_JIT turns helpers marked with numba.njit into plain Python, "
                    f"which compiled code cannot call; unset it.\n{error}"
                ) from None
            raise
        finally:
            config.DISABLE_JIT = disabled


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, which Python would search for cycles many times."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextlib.contextmanager
def stopwatch() -> Iterator[None]:
    """All compiling happens in here, one thread at a time."""
    start, before = time.perf_counter(), compile_seconds()
    try:
        with jit_enabled(), _collector_paused():
            yield
    finally:
        _spent.seconds = before + time.perf_counter() - start


@functools.cache
def _check_numba_once() -> None:
    check_numba(lambda function: Compiled(function, {}, cached=False))


def _before_compiling() -> None:
    if not TURNS.rank:
        _notice.begin()
    _check_numba_once()


class _Dispatcher(CPUDispatcher):
    """Compiles one signature. Numba would add another for each literal integer argument."""

    declared: Any = None

    def add_overload(self, result: Any) -> None:
        super().add_overload(result)
        _notice.count_function()

    def get_call_template(self, args: Any, kws: Any) -> Any:
        if self.declared:
            self.compile(self.declared)
            self.disable_compile()
            self.declared = None
        return super().get_call_template(args, kws)


def name_on_disk(function: Any, digest: Digest) -> str | None:
    """What a kernel is cached under, if it can be. No other machine code has the same name."""
    words = re.findall("[A-Za-z0-9]+", function.__name__)
    return "_".join([*words[:4], digest.text])[-80:] if digest.is_lasting() else None


def renamed(function: Any, name: str) -> Any:
    """LLVM links by name, and would take one cached closure of a function for another."""
    copy = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__kwdefaults__, copy.__qualname__ = function.__kwdefaults__, name
    return copy


def build(
    make: Callable[[Any], Any],
    function: Any,
    signature: Any,
    name: str | None,
    on_miss: Callable[[], None] = lambda: None,
) -> Any:
    """The dispatcher `make(function)`, loaded or compiled. With no name it stays off the disk."""
    with stopwatch(), contextlib.ExitStack() as afterwards:
        dispatcher = make(renamed(function, name) if name else function)
        if name:
            afterwards.enter_context(CREW.turn(name))
            dispatcher._cache = KernelCache(name, on_miss)
            afterwards.enter_context(dispatcher._cache.turn)
            afterwards.callback(_notice.end)
        dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher


class Compiled:
    """A function that compiled code can call directly or by address, and that Python can call."""

    def __init__(
        self,
        function: Any,
        flags: dict[str, Any],
        *,
        no_overlap: bool = False,
        cached: bool = True,
    ) -> None:
        functools.update_wrapper(self, function)
        self.function, self.flags, self.no_overlap = function, flags, no_overlap
        self._may_cache = cached

    @functools.cached_property
    def digest(self) -> Digest:
        layouts = list(map(layout_digest, hints(self.function).values()))
        return digest_of(Body(self.function), layouts, sorted(self.flags.items()), self.no_overlap)

    @property
    def name(self) -> str | None:
        return name_on_disk(self.function, self.digest) if self._may_cache else None

    def __reduce__(self) -> str:
        return self.function.__qualname__

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        try:
            return self._entry(*args, **keywords)
        except StopIteration:
            raise vars(_spent).pop("failure") from None

    def _dispatcher(self, function: Any = None, is_part: bool = False, **flags: Any) -> Any:
        options = {**FLAGS, "_nrt": False, **self.flags, **flags}
        options["fastmath"] = set(options["fastmath"]) or False
        compiler = pipeline(is_part=is_part, no_overlap=self.no_overlap)
        return _Dispatcher(function or self.function, None, options, compiler)

    @functools.cached_property
    def signature(self) -> Any:
        *parameters, result = map(numba_type, hints(self.function).values())
        return result(*parameters)

    @functools.cached_property
    def _inner(self) -> Any:
        dispatcher = self._dispatcher(is_part=True, no_cpython_wrapper=True)
        if not self.flags.get("forceinline"):
            dispatcher.declared = self.signature
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._inner)

    def _build(self, suffix: str, **flags: Any) -> Any:
        make, name = functools.partial(self._dispatcher, **flags), self.name
        return build(make, self.function, self.signature, name and name + suffix, _before_compiling)

    @functools.cached_property
    def _entry(self) -> Any:
        return self._build("_python")

    @functools.cached_property
    def _pointee(self) -> Any:
        return self._build("", no_cpython_wrapper=True)

    def load(self) -> int:
        """Load or compile it now. Returns its address."""
        return address_of(self._pointee)

    @functools.cached_property
    def address(self) -> int:
        return CREW.stand_in(self).address if CREW.stand_in else self.load()


def address_of(dispatcher: Any) -> int:
    """Where the machine code of a dispatcher's only signature starts."""
    (result,) = dispatcher.overloads.values()
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def formula(function: Callable[P, R]) -> Callable[P, R]:
    return Compiled(function, {"forceinline": True})


def loop(function: Callable[P, R]) -> Callable[P, R]:
    return Compiled(function, {}, no_overlap=True)


def reduction(function: Callable[P, R]) -> Callable[P, R]:
    return Compiled(function, {"fastmath": ("reassoc", "nsz")}, no_overlap=True)


def routine(function: Callable[P, R]) -> Callable[P, R]:
    return Compiled(function, {})


def prepare(*functions: Callable[..., Any]) -> None:
    """Compile or load functions now, so that a later call from Python takes no extra time."""
    for function in functions:
        _ = cast(Compiled, function)._entry
