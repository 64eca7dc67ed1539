"""The anatomy of each kind of helper that Numba offers.

A helper that has been compiled holds the values of that time. So its copy is a new helper of the
same kind, around a copy of its function.
"""

import functools
import inspect
from typing import Any

import numba
from numba import types
from numba.core.ccallback import CFunc
from numba.core.compiler import Compiler
from numba.core.extending import _Intrinsic, overload, register_jitable
from numba.core.registry import CPUDispatcher
from numba.np.ufunc.dufunc import DUFunc
from numba.np.ufunc.gufunc import GUFunc

from .anatomy import Anatomy, Body, Scope, unknown
from .extensions import selector_of, templates_of
from .origins import is_ours, package_of


def _options(options: Any) -> str:
    pairs = sorted(options.items())
    return repr([(name, sorted(v) if isinstance(v, set) else v) for name, v in pairs])


def _signatures(compiled: Any) -> tuple[Any, ...]:
    """Each as a tuple of types, with that of the result first."""
    return tuple((one.signature.return_type, *one.signature.args) for one in compiled.values())


def _njit(helper: Any) -> Anatomy:
    is_fixed, pipeline = not helper._can_compile, helper._compiler.pipeline_class
    options, names = helper.targetoptions, list(helper.locals)

    def rebuild(function: Any, _: Any, *kinds: Any) -> Any:
        return type(helper)(function, dict(zip(names, kinds, strict=True)), options, pipeline)

    def finish(copy: Any, _: Any, signatures: Any, *kinds: Any) -> None:
        for result, *arguments in signatures:
            copy.compile(result(*arguments))
        if is_fixed:
            copy.disable_compile()

    signatures = _signatures(helper.overloads) if is_fixed else ()
    parts = Body(helper.py_func), signatures, *helper.locals.values()
    scope = Scope.USER if pipeline is Compiler else Scope.PROCESS
    label = "njit", _options(options), names
    return Anatomy(label, parts, rebuild, scope, id(helper), finish=finish)


def _vectorize(helper: Any) -> Anatomy:
    inner = helper._dispatcher

    def rebuild(function: Any, _: Any) -> Any:
        return DUFunc(function, helper.identity, targetoptions=dict(inner.targetoptions))

    def finish(copy: Any, _: Any, signatures: Any) -> None:
        for result, *arguments in signatures:
            copy.add(result(*arguments))
        if signatures:
            copy.disable_compile()

    label = "vectorize", helper.identity, _options(inner.targetoptions)
    parts = Body(inner.py_func), _signatures(inner.overloads) if helper._frozen else ()
    return Anatomy(label, parts, rebuild, Scope.USER, id(helper), finish=finish)


def _guvectorize(helper: Any) -> Anatomy:
    state = helper._reduce_states() | {"cache": False}
    function, signatures = state.pop("py_func"), state.pop("typesigs")
    is_fixed = state.pop("frozen")

    def finish(copy: Any, _: Any) -> None:
        if is_fixed:
            for signature in signatures:
                copy.add(signature)
            copy.build_ufunc().disable_compile()

    label = "guvectorize", _options(state), repr(signatures) * is_fixed
    rebuild = functools.partial(GUFunc, **state)
    return Anatomy(label, [Body(function)], rebuild, Scope.USER, id(helper), finish=finish)


def _cfunc(helper: Any) -> Anatomy:
    """Compiled code calls it by its address."""
    signature, compiler = helper._sig, helper._compiler

    def rebuild(function: Any) -> Any:
        kinds = signature.args, signature.return_type
        return CFunc(function, kinds, compiler.locals, compiler.targetoptions)

    label = "cfunc", repr(signature), _options(compiler.targetoptions), _options(compiler.locals)
    parts = [Body(helper._pyfunc)]
    return Anatomy(
        label, parts, rebuild, Scope.PROCESS, id(helper), finish=lambda copy, _: copy.compile()
    )


def _intrinsic(helper: Any) -> Anatomy:
    options = {"prefer_literal": helper._prefer_literal, **helper._ctor_kwargs}
    rebuild = None if is_ours(helper._defn) else numba.extending.intrinsic(**options)
    parts = [Body(helper._defn, by_python=True)]
    return Anatomy(("intrinsic", _options(options)), parts, rebuild, key=id(helper))


def _jitclass(kind: Any) -> Anatomy:
    """Of the type that stands for the class. Its copy is a class."""
    accessors = {(name, way): f for name, ways in kind.jit_props.items() for way, f in ways.items()}
    members = {
        **{(name, "method"): f for name, f in kind.jit_methods.items()},
        **{(name, "static"): f for name, f in kind.jit_static_methods.items()},
        **accessors,
    }

    def rebuild(fields: Any, *copies: Any) -> Any:
        functions = dict(zip(members, copies, strict=True))
        body: dict[str, Any] = {}
        for (name, way), function in functions.items():
            if (name, way) in accessors:
                body[name] = property(functions.get((name, "get")), functions.get((name, "set")))
            else:
                body[name] = staticmethod(function) if way == "static" else function
        return numba.experimental.jitclass(type(kind.class_name, (), body), fields)

    parts = tuple(kind.struct.items()), *(Body(member.py_func) for member in members.values())
    return Anatomy(("jitclass", list(members)), parts, rebuild, Scope.USER, id(kind))


def _overloaded(function: Any, templates: list[Any]) -> Anatomy:
    """A Python function that `register_jitable` or `overload` has made known to Numba."""
    selectors = list(map(selector_of, templates))
    if None in selectors:
        return unknown(function)
    # The selector that `register_jitable` makes returns the function itself.
    parts = [
        Body(function) if package_of(selector) == "numba" else Body(selector, by_python=True)
        for selector in selectors
    ]
    settings = [
        (one._jit_options, one._strict, one._inline.value, one.prefer_literal) for one in templates
    ]

    def rebuild(*copies: Any) -> Any:
        own = [copy for copy, part in zip(copies, parts, strict=True) if not part.by_python]
        known = own[0] if own else lambda *args, **keywords: function(*args, **keywords)
        for copy, (options, strict, inline, literal) in zip(copies, settings, strict=True):
            if copy is known:
                register_jitable(inline=inline, **options)(copy)
            else:
                overload(known, options, strict, inline, literal)(copy)
        return known

    label = "overload", [(_options(options), *others) for options, *others in settings]
    is_constant = all(is_ours(part.function) for part in parts)
    return Anatomy(label, parts, None if is_constant else rebuild, key=id(function))


KINDS = {
    CPUDispatcher: _njit,
    DUFunc: _vectorize,
    GUFunc: _guvectorize,
    CFunc: _cfunc,
    _Intrinsic: _intrinsic,
    types.ClassType: _jitclass,
}


def dissect_helper(value: Any) -> Anatomy | None:
    if inspect.isfunction(value):
        return _overloaded(value, templates) if (templates := templates_of(value)) else None
    if isinstance(value, types.ClassInstanceType):
        return Anatomy("instance", [value.class_type], lambda copy: copy.class_type.instance_type)
    if isinstance(value, type) and isinstance(vars(value).get("class_type"), types.ClassType):
        return _jitclass(vars(value)["class_type"])
    return next((KINDS[kind](value) for kind in KINDS if isinstance(value, kind)), None)
