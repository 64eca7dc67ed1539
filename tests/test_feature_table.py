"""The manual's table of features says just what the code accepts.

Each entry is assembled as a run would be, with every operator and sweep, but nothing is compiled.
What the runs compute is the business of each feature's own tests.
"""

import re
from pathlib import Path

import numpy as np
import pytest

import fvrelax as fv
from fvrelax._compiled.caching.crew import CREW, Crew
from fvrelax._compiled.later import later
from fvrelax._running.engine import Engine

PAGE = Path(__file__).parent.parent / "docs" / "choosing-a-scheme.md"
SECTION = PAGE.read_text(encoding="utf-8").split("## Features\n")[1].split("\n## ")[0]
HEADER, *ROWS = re.findall(r"(?m)^\| ([^-].*?) \| (.*?) \| (.*?) \|$", SECTION)
METHODS = {"`OneStep`": "OneStep", "method of lines": "MPRK43I"}
TABLE = {
    (feature, METHODS[column]): {int(digit) for digit in re.findall(r"(\d)D", cell)}
    for feature, *cells in ROWS
    for column, cell in zip(HEADER[1:], cells, strict=True)
}
DYE = fv.Species(("dye", "salt"), diffusivity=0.1)


def grid(d, **options):
    box = ((0,) * d, (1,) * d, (6,) * d) if d > 1 else (0, 1, 6)
    return fv.Grid(*box, **options)


def fluid(kind, on, **options):
    system = kind(on, **{"boundary": "wall"} | options)
    species = {"species": (0.5, 0.5)} if "species" in options else {}
    return system, system.conserved(np.ones(on.shape), 0, *[1] * (kind is fv.Euler), **species)


def gases(on, **options):
    return [
        lambda kind=kind: fluid(kind, on(), **options) for kind in (fv.Euler, fv.IsothermalEuler)
    ]


def water(on, **options):
    return [lambda: fluid(fv.ShallowWater, on(), **options)]


def scalar(kind, on, *arguments, **options):
    return [lambda: (kind(on(), *arguments, **options), np.ones(on().shape))]


def transport(on):
    return [lambda: (fv.Transport(on(), DYE, boundary="wall"), np.ones((2, *on().shape)))]


def mean(left, right):
    return (left + right) / 2


def own_law(d):
    flux, speed = ((f,) * d if d > 1 else f for f in (mean, lambda u: 1.0))
    return scalar(fv.ScalarLaw, lambda: grid(d), flux, lambda u: u * u / 2, lambda u: u, speed)


def set_ups(feature, d):
    """Functions that build a system and its data, for all that a row of the table stands for."""

    def on(**options):
        return lambda: grid(d, **options)

    ones, plain, axial = np.ones((6,) * d), on(), on(geometry="cylindrical")
    holed, round_ = on(solid=lambda x, *others: x > 0.8), on(geometry="spherical")
    calm = {"speed": 0 * ones if d == 1 else (0 * ones,) * d, "boundary": "wall"}
    side = fv.Piecewise(lambda *place: place[-1] < 0.5, "drain", fv.Outlet(1.0))
    return {
        "both gases, `Advection`": gases(plain) + scalar(fv.Advection, plain),
        "`ShallowWater`, with bed and friction": water(plain, bed=ones, manning=0.03 * ones),
        "`Transport`": transport(plain),
        "your own law": own_law(d),
        "`PorousMedium`": scalar(fv.PorousMedium, plain),
        "species in a gas": gases(plain, species=DYE),
        "species in water": water(plain, species=DYE),
        "gravity": gases(plain, potential=ones),
        "viscosity": gases(plain, viscosity=0.1, boundary=fv.NoSlip())[:1],
        '`Piecewise`, `Outlet`, `"drain"`': gases(plain, boundary=side),
        "solid cells": gases(holed) + transport(holed) + scalar(fv.Advection, holed, **calm),
        "cylindrical gas or `Transport`": gases(axial) + transport(axial),
        "cylindrical water or `Advection`": water(axial) + scalar(fv.Advection, axial, **calm),
        "spherical gas or `Transport`": gases(round_) + transport(round_),
    }[feature]


class Assembled(Exception):
    pass


@pytest.fixture
def is_accepted(monkeypatch, tmp_path):
    build = Engine.__init__

    def build_and_stop(*arguments, **options):
        build(*arguments, **options)
        raise Assembled

    monkeypatch.setattr(Engine, "__init__", build_and_stop)
    crew = Crew()
    crew.join(tmp_path, later)
    for name, value in vars(crew).items():  # a crew of one, for this test alone
        monkeypatch.setattr(CREW, name, value)

    def check(set_up, method):
        with pytest.raises((Assembled, ValueError)) as ending:
            fv.solve(*set_up(), (0, 0.01), method=method)
        return ending.type is Assembled

    return check


def test_the_table_was_read():
    assert len(ROWS) == SECTION.count("\n|") - 2 > 10


@pytest.mark.parametrize(("feature", "method"), TABLE)
def test_a_feature_is_accepted_in_just_the_dimensions_of_the_table(feature, method, is_accepted):
    for d in (1, 2, 3):
        answers = {is_accepted(set_up, method) for set_up in set_ups(feature, d)}
        assert answers == {d in TABLE[feature, method]}, f"in {d}D"
