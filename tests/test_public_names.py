"""The reference and the docstrings cover the public interface."""

import inspect
import re
from pathlib import Path

import pytest

import fvrelax as fv

REFERENCE = (Path(__file__).parent.parent / "docs" / "reference.md").read_text(encoding="utf-8")
CODE = " ".join(" ".join(re.findall(r"```.*?```|`.*?`", REFERENCE, re.DOTALL)).split())
MODULES = (fv, fv.fluxes, fv.problems)
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}


def is_in_reference(name):
    return re.search(rf"\b{name}\b", CODE) is not None


def holds_nothing_public(value):
    """As the folder `integrators` does, all of whose modules are private."""
    return inspect.ismodule(value) and all(name[0] == "_" for name in vars(value))


@pytest.mark.parametrize("module", MODULES)
def test_nothing_is_public_by_accident(module):
    visible = {name for name in vars(module) if name[0] != "_"}
    hollow = {name for name in visible if holds_nothing_public(getattr(module, name))}
    assert visible - hollow == set(module.__all__) - {"__version__"}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_in_the_reference_and_has_its_own_docstring(name):
    assert is_in_reference(name)
    assert PUBLIC[name].__doc__
    assert not PUBLIC[name].__doc__.startswith(f"{name}(")  # as a dataclass makes one up


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_public_methods_are_in_the_reference_and_have_docstrings(name):
    for member, value in inspect.getmembers(PUBLIC[name]):
        if member[0] != "_" and (inspect.isfunction(value) or isinstance(value, property)):
            assert is_in_reference(member), member
            assert inspect.getdoc(value), member


def test_the_fields_of_a_solution_are_in_the_reference():
    solution = fv.problems.sod(cells=20).solve(method="OneStep", gauges=[0.5], extremes=True)
    parts = solution, solution.history, solution.stats, solution.gauges, solution.extremes
    names = [name for part in parts for name in vars(part)]
    assert [name for name in names if name[0] != "_" and not is_in_reference(name)] == []


@pytest.mark.parametrize(
    "name", re.findall(r"^(\w+)\(", "".join(REFERENCE.split("```")[1::2]), re.M)
)
def test_the_reference_has_the_true_signature(name):
    parameters = inspect.signature(PUBLIC[name]).parameters.values()
    plain = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    assert f" {name}{plain}" in CODE
