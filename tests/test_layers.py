"""Imports go one way, and no folder reaches into another's private members."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import fvrelax

PACKAGE = Path(fvrelax.__file__).parent

# Each part may import only from the rows above its own, as docs/architecture.md explains.
LAYERS = [
    {"_version", "_support"},
    {"_compiled"},
    {"_inputs", "_parallel"},
    {"_linear", "fluxes", "integrators"},
    {"_mesh", "_systems"},
    {"_reactions"},
    {"_species"},
    {"_operators"},
    {"_laws"},
    {"_equations"},
    {"_results"},
    {"_running"},
    {"_solve", "_step"},
    {"problems"},
    {"_convergence", "_bench"},
    {"_cli"},
    {"__init__", "__main__"},
]
LAYER = {part: k for k, parts in enumerate(LAYERS) for part in parts}

# Members of named tuples and of Numba's classes, whose names may also occur in the package.
FOREIGN = {"_asdict", "_replace", "_fields", "_make", "_numba_type_", "_reduce", "_strict"}


def name_of(path):
    parts = path.relative_to(PACKAGE).with_suffix("").parts
    return ".".join(parts[:-1] if parts[-1] == "__init__" and len(parts) > 1 else parts)


PATHS = {name_of(path): path for path in sorted(PACKAGE.rglob("*.py"))}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in PATHS.items()}


def part_of(module):
    return module.partition(".")[0]


def running_nodes(node):
    """All but what only a type checker reads."""
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from running_nodes(child)


def imported_names(module, walk=ast.walk):
    """(module, name) for each import from the package, also those inside functions."""
    folder = ("fvrelax", *PATHS[module].relative_to(PACKAGE).parent.parts)
    for node in walk(TREES[module]):
        if isinstance(node, ast.Import):
            pairs = [(alias.name.split("."), "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = folder[: len(folder) + 1 - node.level] if node.level else ()
            source = [*base, *filter(None, (node.module or "").split("."))]
            pairs = [(source, alias.name) for alias in node.names]
        else:
            continue
        for (package, *source), name in pairs:
            if package == "fvrelax":
                inner = ".".join([*source, name])
                yield (inner, "") if inner in PATHS else (".".join(source) or "__init__", name)


IMPORTS = {module: {source for source, _ in imported_names(module)} for module in PATHS}


def test_the_imports_are_found_wherever_they_stand():
    assert {"_inputs.checks", "integrators._methods.methods"} <= IMPORTS["_systems.model"]
    assert "_bench" in IMPORTS["_cli.commands"]  # inside a function
    assert set().union(*IMPORTS.values()) <= set(PATHS)


def test_each_layer_imports_only_those_below_it():
    assert {part_of(module) for module in PATHS} <= set(LAYER)
    upwards = [
        f"{module} imports {source}"
        for module, sources in IMPORTS.items()
        for source in sources
        if part_of(source) != part_of(module) and LAYER[part_of(source)] >= LAYER[part_of(module)]
    ]
    assert upwards == []


def test_there_is_no_circle_of_imports():
    """Only the methods of `Solution` may reach back into their own folder, when they are called."""
    graph = {one: {source for source, _ in imported_names(one, running_nodes)} for one in PATHS}
    graph["_results.solution"] -= {
        f"_results.{node.module}"
        for function in ast.walk(TREES["_results.solution"])
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.ImportFrom) and node.level == 1
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] * (ast.unparse(node.value) in ("self", "cls"))


def test_no_folder_uses_the_private_members_of_another():
    owners = {}
    for module, tree in TREES.items():
        for name in filter(is_private, defined_names(tree)):
            owners.setdefault(name, set()).add(part_of(module))
    assert owners["_record"] == {"_results"}

    found = []
    for module, tree in TREES.items():
        used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        used |= {node.arg for node in ast.walk(tree) if isinstance(node, ast.keyword)}
        found += [
            f"{module} uses {name} of {sorted(owners[name])}"
            for name in (used & owners.keys()) - FOREIGN
            if part_of(module) not in owners[name]
        ]
        found += [
            f"{module} imports {name} from {source}"
            for source, name in imported_names(module)
            if is_private(name) and part_of(source) != part_of(module)
        ]
    assert found == []


def test_importing_the_package_loads_no_heavy_library_but_numba():
    heavy = ("matplotlib", "scipy.sparse", "scipy.optimize", "tqdm", "xarray", "zarr", "mpi4py")
    code = f"import sys, fvrelax; print([name for name in {heavy} if name in sys.modules])"
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=PACKAGE.parent
    )
    assert done.stdout.strip() == "[]"
