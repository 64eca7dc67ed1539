"""How far the results of another checkout differ from those of this one.

    python benchmarks/agreement.py OTHER [--only TEXT]

Every named problem runs for a few steps on a small grid, with a spread of options. Each checkout
has its own process. The figure is the largest difference of a variable, over its largest value.
"""

import argparse
import inspect
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent.parent
STEPS = 25
AGREE = 1e-12

SCHEMES = [
    {"dissipation": "sharp"},
    {"dissipation": "limited"},
    {"dissipation": "rusanov", "order": 4},
    {"dissipation": "smooth", "order": 4},
    {"dissipation": None, "order": 6},
]
METHODS = [{"method": "MPRK22", "cfl": 0.3}, {"relaxation": False}, {"rtol": 1e-3}]


def cases():
    import fvrelax as fv

    for name in fv.problems.__all__[1:]:
        make = getattr(fv.problems, name)
        if "cells" not in inspect.signature(make).parameters:
            for options in ({}, {"method": "MPRK22"}, {"method": "MPRK43I"}):
                yield name, {}, options
            continue
        small = {"cells": 36 if "comm" in inspect.signature(make).parameters else 1100}
        yield name, small, {}
        if name != "barenblatt":
            yield from ((name, small | scheme, {}) for scheme in SCHEMES)
            yield from ((name, small, method) for method in METHODS)


def record(path: str, only: str) -> None:
    import fvrelax as fv

    warnings.simplefilter("ignore")
    results = {}
    for name, own, options in cases():
        label = " ".join([name, *(f"{k}={v}" for k, v in (own | options).items())])
        if only in label:
            try:
                solution = getattr(fv.problems, name)(**own).solve(max_steps=STEPS, **options)
            except fv.SolveError as error:
                solution = error.solution
            except ValueError:
                continue  # the problem does not take these options
            state = solution.last.u.reshape(-1, *solution.last.u.shape[-1:])
            results[label] = solution.last.t, state, solution.history.entropy
    Path(path).write_bytes(pickle.dumps(results))


def results_of(checkout: Path, only: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "results"
        command = [sys.executable, __file__, str(checkout), "--only", only, "--record", str(path)]
        subprocess.run(command, env={**os.environ, "PYTHONPATH": str(checkout)}, check=True)
        return pickle.loads(path.read_bytes())


def difference(one: tuple, other: tuple) -> float:
    pairs = [(np.nan_to_num(a), np.nan_to_num(b)) for a, b in zip(one, other, strict=True)]
    if any(a.shape != b.shape for a, b in pairs):
        return np.inf
    return max(np.abs(a - b).max() / (np.abs(a).max() or 1.0) for a, b in pairs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("--only", default="", help="run the cases whose label has this text")
    parser.add_argument("--record", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.record:
        return record(given.record, given.only)
    other, this = (results_of(checkout, given.only) for checkout in (given.other.resolve(), HERE))
    differences = {label: difference(other[label], this[label]) for label in this if label in other}
    for label, value in differences.items():
        if not value <= AGREE:
            print(f"{value:8.1e}  {label}")
    agree = sum(value <= AGREE for value in differences.values())
    print(f"{agree} of {len(differences)} runs agree to {AGREE:g}")


if __name__ == "__main__":
    main()
