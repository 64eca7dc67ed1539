"""Imports go one way, in the order that docs/architecture.md gives."""

import ast
import subprocess
import sys
from pathlib import Path

import fvrelax

PACKAGE = Path(fvrelax.__file__).parent
HELPERS = {"_compiled", "_checks", "_errors", "_memory", "_processors"}
MAY_IMPORT = {
    "_compiled": {"_errors", "_files"},
    "fluxes": HELPERS,
    "linear": HELPERS,
    "integrators": HELPERS,
    "systems": HELPERS | {"fluxes", "linear", "integrators"},
    "_running": HELPERS | {"integrators", "systems", "_solution"},
    "problems": HELPERS | {"fluxes", "integrators", "systems", "_running", "_solution", "_solve"},
}


def neighbours(folder):
    """The parts of the package, other than itself, that a folder imports."""
    for path in (PACKAGE / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                yield from (
                    [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                )


def test_each_layer_imports_only_those_below_it():
    found = {folder: set(neighbours(folder)) for folder in MAY_IMPORT}
    assert "linear" in found["systems"]
    assert {folder: found[folder] - allowed for folder, allowed in MAY_IMPORT.items()} == {
        folder: set() for folder in MAY_IMPORT
    }


def test_importing_the_package_loads_no_heavy_library_but_numba():
    heavy = ("matplotlib", "scipy.sparse", "scipy.optimize", "tqdm", "xarray")
    code = f"import sys, fvrelax; print([name for name in {heavy} if name in sys.modules])"
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=PACKAGE.parent
    )
    assert done.stdout.strip() == "[]"
