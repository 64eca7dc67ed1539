"""The limits that keep the source readable, and keep a feature out of the generic code."""

import ast
import inspect
import re

from fvrelax._compiled.bundle import Bundle
from fvrelax._operators.method_of_lines import rates
from tests.test_layers import PACKAGE, PATHS, TREES, part_of

GENERIC = {"_mesh", "_operators", "_laws", "_linear", "_parallel", "integrators", "fluxes"}
KERNELS = {"formula", "routine", "loop", "reduction", "line_pass"}


def test_the_right_hand_side_fits_on_a_screen():
    (function,) = [
        node
        for node in ast.parse(inspect.getsource(rates)).body
        if getattr(node, "name", "") == "evaluate"
    ]
    assert function.end_lineno - function.lineno < 25
    assert sum(isinstance(node, ast.If) for node in ast.walk(function)) <= 1


def test_no_generic_file_mentions_a_bed():
    found = [
        module
        for module, path in PATHS.items()
        if part_of(module) in GENERIC
        and re.search(r"(\b|_)beds?(\b|_)", path.read_text(encoding="utf-8"), re.IGNORECASE)
    ]
    # A balance is where a bed belongs, and the public formulas take one as an argument.
    assert [name for name in found if not re.match(r"fluxes\._(balances|public)", name)] == []


def kernels():
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            marks = {ast.unparse(one).split("(")[0] for one in getattr(node, "decorator_list", ())}
            if marks & KERNELS:
                yield f"{module}.{node.name}", node


def test_no_kernel_tests_for_the_number_of_dimensions():
    found, count = [], re.compile(r"dimensions|planar|[123]d\b|len\([\w.]*(axes|extent)\)")
    assert len(list(kernels())) > 200
    for name, kernel in kernels():
        for node in ast.walk(kernel):
            test = node if isinstance(node, ast.Compare) else getattr(node, "test", None)
            found += (
                [f"{name}: {ast.unparse(test)}"] if test and count.search(ast.unparse(test)) else []
            )
    assert found == []


def kinds_of(base):
    for kind in base.__subclasses__():
        yield from (kind, *kinds_of(kind))


def test_no_bundle_has_many_fields():
    sizes = {
        kind.__name__: len(kind._fields)
        for kind in kinds_of(Bundle)
        if kind.__module__.startswith("fvrelax.")
    }
    assert len(sizes) > 30
    assert {name: size for name, size in sizes.items() if size > 28} == {}


def test_no_folder_has_many_files():
    folders = [path.parent for path in PATHS.values() if path.name != "__init__.py"]
    sizes = {str(one.relative_to(PACKAGE)): folders.count(one) for one in folders}
    assert {name: size for name, size in sizes.items() if size > 13} == {}


def test_no_file_is_long():
    sizes = {name: path.read_bytes().count(b"\n") for name, path in PATHS.items()}
    assert {name: size for name, size in sizes.items() if size > 400} == {}
