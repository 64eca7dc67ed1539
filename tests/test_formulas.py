"""An equation's formulas stay in its own file."""

import ast
from pathlib import Path

import fvrelax

PACKAGE = Path(fvrelax.__file__).parent


def parameters_read(folder):
    """Formulas get an equation's parameters as `p`."""
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "p":
                yield node.attr


def test_the_schemes_read_no_parameter_but_the_one_that_all_equations_have():
    folders = "fluxes", "_mesh", "_operators/method_of_lines", "_operators/one_step"
    assert {name for folder in folders for name in parameters_read(folder)} == {"dry"}
    assert {"g", "kappa"} <= set(parameters_read("_equations"))
