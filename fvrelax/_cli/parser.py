"""The commands and their options. Values are checked by the functions that receive them."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from .._inputs.checks import closest
from .._version import __version__

Options = dict[str, dict[str, Any]]
SWITCH = {"action": argparse.BooleanOptionalAction}


def whole(text: str) -> int:
    """A whole number, also as 1e6."""
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, such as 20000 or 2e4")


def real(text: str) -> float:
    """A number, also as 2/3."""
    numerator, slash, denominator = text.partition("/")
    try:
        return float(numerator) / float(denominator) if slash else float(text)
    except (ValueError, ZeroDivisionError):
        message = f"{text!r} is not a number, such as 0.5, 1e-3 or 2/3"
        raise argparse.ArgumentTypeError(message) from None


class _List(argparse.Action):
    """Numbers with spaces or commas between them."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        try:
            numbers = [self.const(text) for text in " ".join(values).replace(",", " ").split()]
        except argparse.ArgumentTypeError as error:
            raise argparse.ArgumentError(self, str(error)) from None
        self.keep(namespace, numbers)

    def keep(self, namespace: Any, numbers: list[float]) -> None:
        setattr(namespace, self.dest, numbers)


class _Lists(_List):
    """One such list for each time that the option is given."""

    def keep(self, namespace: Any, numbers: list[float]) -> None:
        setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or ()), numbers])


def _one(kind: Any, metavar: str, text: str) -> dict[str, Any]:
    return {"type": kind, "metavar": metavar, "help": text}


def _many(kind: Any, metavar: str, text: str) -> dict[str, Any]:
    return {"action": _List, "const": kind, "nargs": "+", "metavar": metavar, "help": text}


PROBLEM: Options = {
    "cells": _many(whole, "N", "the number of cells along x, or along each of up to three axes"),
    "t_end": _one(real, "T", "the end time"),
    "flux": _one(str, "MEAN", "of advection: log, geometric, harmonic or arithmetic"),
    "speed": _many(real, "A", "of advection; one for all axes, or one for each"),
    "positive": {**SWITCH, "help": "whether the advected quantity must stay positive"},
    "sound_speed": _one(real, "C", "of isothermal Euler"),
    "heat_ratio": _one(real, "RATIO", "of the ideal gas: the ratio of its specific heats"),
    "viscosity": _one(real, "MU", "of the ideal gas: its dynamic viscosity"),
    "prandtl": _one(real, "PR", "of a viscous gas: its Prandtl number"),
    "overdrive": _one(real, "F", "of a detonation: its squared speed over that of the slowest"),
    "gravity": _one(real, "G", "of shallow water"),
    "manning": _one(real, "N", "of shallow water: Manning's coefficient of friction"),
    "exponent": _one(real, "M", "of the porous medium"),
    "order": _one(whole, "P", "in space: 2, 4 or 6"),
    "dissipation": _one(str, "KIND", "sharp, limited, rusanov, smooth or none"),
    "boundary": {
        **_one(
            str,
            "SIDE",
            "periodic, wall, outflow, drain, noslip, outlet=PRESSURE or inflow=STATE, where an "
            "entry of STATE may be none; or two for each axis: left, right, bottom, top, back "
            "and front",
        ),
        "nargs": "+",
    },
}
STEPPING: Options = {
    "method": _one(str, "NAME", "such as OneStep or 'MPDeC(4)'; `fvrelax list` has them all"),
    "alpha": _one(real, "X", "of MPRK22, MPRK43I and MPSSPRK2"),
    "beta": _one(real, "X", "of MPRK43I and MPSSPRK2"),
    "gamma": _one(real, "X", "of MPRK43II; for a gas, see --heat-ratio"),
    "method_order": _one(whole, "K", "of MPDeC"),
    "patankar": _one(str, "MODE", "always, when_needed or never"),
    "relaxation": {**SWITCH, "help": "insist on relaxation, or turn it off"},
    "update": _one(str, "NAME", "auto, linear, patankar, patankar_frozen or geometric"),
    "solver": _one(str, "NAME", "auto, newton, secant, regula_falsi or bisection"),
    "dt": _one(real, "DT", "a fixed step, or the first one with --rtol"),
    "cfl": _one(real, "CFL", "the CFL number"),
    "rtol": _one(real, "TOL", "the relative tolerance of error control"),
    "atol": _many(real, "TOL", "the absolute tolerance, or one for each variable"),
    "dt_max": _one(real, "DT", "the longest step; inf lifts the default cap"),
    "breaks": _many(real, "T", "times at which rates, sources or inflows jump"),
}
SUPERVISION: Options = {
    "progress": {**SWITCH, "help": "show a progress bar; by default on a terminal"},
    "max_steps": _one(whole, "N", "stop after this many steps"),
    "max_seconds": _one(real, "SECONDS", "stop after this time"),
    "threads": _one(whole, "N", "by default as many as help"),
}
RANKS: Options = {
    "mpi": {"action": "store_true", "help": "split a 2D or 3D grid among the ranks of mpiexec"},
}
SAVING: Options = {
    "t_eval": _many(real, "T", "save exactly these times"),
    "save_every": _one(whole, "K", "save every K-th step"),
    "output": {
        **_one(
            str,
            "FILE",
            "write .npz, .zarr, .csv, .nc or .vtkhdf, also if the run stops; may repeat",
        ),
        "action": "append",
    },
    "checkpoint_every": _one(real, "SECONDS", "save the last state during the run too"),
}
WATCHING: Options = {
    "gauge": {
        **_many(real, "X", "follow the flow at the point X, X,Y or X,Y,Z; may be repeated"),
        "action": _Lists,
    },
    "extremes": {"action": "store_true", "help": "keep the least and greatest values of each cell"},
}
REPORT: Options = {
    "plot": _one(str, "FILE", "draw the result, as .png, .pdf or .svg; .gif animates a run"),
    "json": {"action": "store_true", "help": "print the result as one JSON object"},
}
INITIAL: Options = {
    "initial": _one(str, "FILE", "your own initial data: a table, .npy, .npz or .nc"),
    "columns": {
        **_one(
            str,
            "QUANTITY=COLUMN,...",
            "which column of --initial is which, by name or by number from 1, as in "
            "density=rho_mean,pressure=4",
        ),
        "action": "extend",
        "nargs": "+",
    },
}
GRIDS: Options = {"cells": _many(whole, "N", "the grids, by their cells along x")}
BENCH: Options = {
    "cells": _many(whole, "N", "the grids"),
    "seconds": _one(real, "SECONDS", "the time for each measurement"),
    "threads": {**_one(whole, "N", "by default 1"), "default": 1},
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _is_value(word: str) -> bool:
    """Whether a word can continue a list: numbers, boundary conditions, or pairs such as x=1."""
    try:
        for number in word.replace(",", " ").split():
            real(number)
    except argparse.ArgumentTypeError:
        is_pair = bool(re.match(r"[^-=][^=]*=", word))
        return is_pair or word.lower().startswith(
            ("periodic", "wall", "outflow", "drain", "outlet", "inflow", "noslip")
        )
    return True


class _Command(argparse.ArgumentParser):
    """A command whose subject may follow a list, and which knows what a misspelled option meant."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words = list(args)
        for word in words[: words.index("--") if "--" in words else None]:
            self._check_spelling(word.partition("=")[0])
        if words and words[0].startswith("-"):
            words = self._close_lists(words)
        return super().parse_known_args(words, namespace)

    def _check_spelling(self, word: str) -> None:
        known = [name for name in self._option_string_actions if name.startswith("--")]
        if re.fullmatch(r"--?[^\W\d][\w-]+", word) and word not in known:
            close = closest(word.lstrip("-").replace("_", "-"), [name[2:] for name in known])
            hint = f"did you mean --{close}?" if close else "--help lists the options"
            self.error(f"there is no option {word}; {hint}")

    def _close_lists(self, words: Sequence[str]) -> list[str]:
        """Join each list to its option, or argparse would take the subject for one more entry."""
        closed: list[str] = []
        in_list = False
        for word in words:
            if in_list and _is_value(word):
                closed[-1] += f"{' ' if '=' in closed[-1] else '='}{word}"
            else:
                closed.append(word)
                in_list = getattr(self._option_string_actions.get(word), "nargs", None) == "+"
        return closed


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fvrelax",
        description="Positive, conservative and entropy-stable solvers.",
        epilog="Exit status: 0 done, 1 the run failed, 2 bad arguments, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"fvrelax {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, parser_class=_Command)

    def add(usage: str, text: str, **groups: Options) -> argparse.ArgumentParser:
        name, _, subject = usage.partition(" ")
        command = commands.add_parser(
            name,
            help=text,
            description=f"{text[0].upper()}{text[1:]}.",
            usage=f"fvrelax {usage} [options]",
            allow_abbrev=False,
            prog=f"fvrelax {name}",
        )
        # By default argparse takes -1e-3 for an option.
        command._negative_number_matcher = re.compile(r"-\.?\d")
        if subject.isalpha():
            command.add_argument(subject.lower(), metavar=subject)
        for title, options in groups.items():
            group = command.add_argument_group(title)
            for option, settings in options.items():
                group.add_argument(flag(option), **settings)
        return command

    shared = {"limits": SUPERVISION | RANKS, "results": SAVING | REPORT}
    add("list", "list the problems and the methods", results={"json": REPORT["json"]})
    add(
        "run PROBLEM",
        "solve a problem",
        problem=PROBLEM | INITIAL,
        stepping=STEPPING,
        watching=WATCHING,
        **shared,
    )
    add(
        "resume FILE",
        "continue a saved run, and update FILE unless --output names another",
        problem={"t_end": PROBLEM["t_end"]},
        **shared,
    )
    add("plot FILE", "draw a saved run").add_argument(
        "--output", "--plot", metavar="IMAGE", help="by default FILE, with .png; .gif animates"
    )
    add(
        "converge PROBLEM",
        "measure errors and orders on a sequence of grids",
        problem=PROBLEM | GRIDS,
        stepping=STEPPING,
        limits=SUPERVISION,
        results=REPORT,
    )
    add("bench", "measure the cost of a step on this machine", work=BENCH, results=REPORT)
    add(
        "compile [PROBLEM ...]",
        "fill the kernel cache ahead of time, on all processors",
        results={"json": REPORT["json"]},
    ).add_argument("problems", nargs="*", metavar="PROBLEM", help="by default all of them")
    return parser
