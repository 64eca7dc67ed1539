"""What the name of a column means: a quantity's own name or an alias, and else nothing.

A word inside a longer name never gives a column a role. It is a *hint*, which can only deny one.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .model import AXES, Wanted

BRACKETS = re.compile(r"\s*(\(.*?\)|\[.*?\])")
OTHER = "another quantity"

# Patterns for a whole name, in lower case and without its unit, blanks and punctuation.
_AMOUNT, _SPEED = "(density|depth|rho|ρ|h)", "(velocity|vel|speed)"
ALIASES = {
    "x": "pos(ition)?|dist(ance)?(along.+)?|chainage|station|location|coord(inate)?|cent(er|re)"
    "|(?<=[xyz])c?",
    "density": "(mass|number)?density|dens|rho|ρ|(total)?depth|h",
    "momentum": "mom|momentum(density)?|(unit|specific)?discharge(per.*width)?|flowrate"
    f"|{_AMOUNT}(times)?{_SPEED}|{_SPEED}(times)?{_AMOUNT}",
    "momentum_x": f"{_AMOUNT}(times)?u|uh",
    "momentum_y": f"{_AMOUNT}(times)?v|vh",
    "velocity": _SPEED,
    "pressure": "(static|absolute)?pressure|pres|press",
    "energy": "(total)?energy(density)?|etot(al)?|rhoe",
    "bed": "(bed|bottom|terrain)(level|elevation|height)?|bathymetry|topography",
}
# Single letters have a settled meaning only in the right company.
IN_A_GAS = {"pressure": "p", "energy": "e", OTHER: "t"}
IN_A_FLUID = {"velocity_x": "u", "velocity_y": "v"}
IN_SPACE = {"velocity_z": "w", "momentum_z": f"{_AMOUNT}(times)?w"}
BESIDE_A_DEPTH = {"bed": "b|z|zb"}
BESIDE_A_DENSITY = {"momentum": "q|m"} | {
    prefix + axis: f"({symbol}){number}v?"  # astrophysical codes number their axes
    for prefix, symbol in {"": "x", "momentum_": "m|mom", "velocity_": "v|vel"}.items()
    for number, axis in enumerate(AXES, 1)
}
# Words that leave a quantity what it is, and words that make it another.
FILLER = "(initial|init|mean|average|depthaveraged|water|flow|fluid|gas|cell(cent(er|re))?)*"
_TAIL = "(0|initial|init|cent(er|re)|of(the)?(water|flow|fluid|gas))*"
_FOREIGN = re.compile(
    r"\b(err(or)?|std|stdev|sigma|variance|uncertainty|rms|residual|drop|diff(erence)?|delta|change"
    r"|gradient|ratio|log|perturbation|fluctuation|internal|kinetic|sound|celerity|wavespeed|mach"
    r"|froude|entropy|enthalpy|temp(erature)?|j kg|barg|psig|pressure gauge)\b"
)
_HINTS = {"level": "level|surface|stage|eta|η|elevation|wse", "momentum": "flux|current"}
_UNIT_WORD = re.compile(r"in|per|[ckm]?m[23²³]?|[ck]?m?p?s|ft|kg|[hkm]?pa|m?bar|atm|psi")
NOT_SI = re.compile(
    r"\b([cdkmµμu]m|ft|feet|inch|yd|mi|mph|knots?|cfs|[hkmg]pa|m?bar|atm|psia?|torr|mmhg|m?g|lb"
    r"|[km]j|erg|dyn)[23²³]?\b|\bl s\b|\bm[23²³]? (h|min)\b"
)
_SYNONYMS = {"density": "depth", "momentum": "discharge", "velocity": "speed"}


class Meaning(NamedTuple):
    quantity: str | None = None  # in the system's own word, if it has one
    hints: frozenset[str] = frozenset()


def parse(name: str) -> tuple[list[str], str]:
    """The words of a name, and its unit, which stands in brackets or at the end."""
    words = re.findall(r"[^\W_]+", BRACKETS.sub("", name).lower())
    unit = re.findall(r"[^\W_]+", "".join(BRACKETS.findall(name)).lower())
    while len(words) > 1 and _UNIT_WORD.fullmatch(words[-1]):
        unit.insert(0, words.pop())
    return words, " ".join(unit)


def own_name(name: str, wanted: Wanted) -> str | None:
    """The quantity or axis that has this very name, give or take its unit and capitals."""
    own = {*wanted.quantities, *wanted.axes}
    alike = own & {name, BRACKETS.sub("", name)} or {
        q for q in own if parse(q)[0] == parse(name)[0]
    }
    return alike.pop() if len(alike) == 1 else None


def _look_up(word: str, tables: Sequence[dict[str, str]]) -> str | None:
    """The quantity, with its axis if it has one: "xmom" is "momentum_x", and "yc" is "y"."""
    for quantity, pattern in (item for table in tables for item in table.items()):
        stem, _, axis = quantity.partition("_")
        mark = "[xyz]?" if stem in ("x", "momentum", "velocity") else ""
        match = re.fullmatch(f"{FILLER}(?P<a>{mark})({pattern})(?P<b>{mark}){_TAIL}", word)
        if match and not (match["a"] and match["b"]):
            axis = match["a"] or match["b"] or axis
            return (axis or "x") if stem == "x" else f"{stem}_{axis}".rstrip("_")
    return None


def _meaning(name: str, tables: Sequence[dict[str, str]]) -> Meaning:
    words, unit = parse(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name))
    if _FOREIGN.search(" ".join([*words, unit])):
        return Meaning(OTHER)
    each = [_look_up(word, tables) for word in words]
    stems = {quantity and quantity.partition("_")[0] for quantity in each}
    # A word may be followed by its symbol, as in "depth h".
    if found := _look_up("".join(words), tables) or (len(stems) == 1 and each[-1]):
        return Meaning(found)
    hints = {*stems, *(_look_up(word, [_HINTS]) for word in words)}
    return Meaning(None, frozenset(filter(None, hints - {*AXES})))


def _aliases_for(names: Sequence[str], wanted: Wanted) -> list[dict[str, str]]:
    """The words that always count, and the letters that do so beside these names."""
    tables = [IN_A_GAS, ALIASES] if "pressure" in wanted.primitives else [ALIASES]
    if not wanted.is_fluid:
        return tables
    tables += [IN_SPACE] * (len(wanted.axes) == 3)
    found = [_meaning(name, tables) for name in names]
    stems = {word.partition("_")[0] for one in found for word in (one.quantity or "", *one.hints)}
    place = next((k for k, one in enumerate(found) if one.quantity not in wanted.axes), 0)
    place = place or int(len(names) == len(wanted.variables) + 1)
    first = "".join(parse("".join(names[place : place + 1]))[0])  # where a density would stand
    if stems & {"density", "level"}:
        beds = BESIDE_A_DEPTH if "bed" in wanted.fields else {}
        return [IN_A_FLUID, BESIDE_A_DENSITY, beds, *tables]
    if first == "d" or "pressure" in stems & {*wanted.primitives}:
        return [IN_A_FLUID, BESIDE_A_DENSITY, {"density": "d"}, *tables]
    # With no other density, u is the usual letter for an unknown, and v for a second one.
    if "momentum" in stems:
        return [*tables, {"density": "u"}]
    return tables if first in ("u", "u0", "v") else [*tables, IN_A_FLUID]


def _as_wanted(quantity: str, wanted: Wanted) -> str:
    stem, _, axis = quantity.partition("_")
    if stem == "density" and wanted.variables == ("u",):
        return "u"
    suffix = f"_{axis}" if axis and len(wanted.axes) > 1 else ""
    candidates = (stem + suffix, _SYNONYMS.get(stem, stem) + suffix)
    return next((name for name in candidates if name in wanted.quantities), quantity)


def meanings(names: Sequence[str], wanted: Wanted) -> list[Meaning]:
    """What each name of a header means, for this system and beside the other names."""
    tables = _aliases_for(names, wanted)
    found = [_meaning(name, tables) for name in names]
    for k, name in enumerate(names):
        # In front, z and t are likelier to be coordinates. And R numbers columns as V1, V2, V3.
        if "".join(parse(name)[0]) in (f"v{k + 1}", *("z", "t") * (k == 0)):
            found[k] = Meaning()
    present = [one.quantity for one in found]

    def settled(name: str, quantity: str | None, hints: frozenset[str]) -> Meaning:
        own = own_name(name, wanted)
        is_altered = _FOREIGN.search(f"{own} {parse(name)[1]}") and not _FOREIGN.search(str(own))
        if own and (own == name or not (own in names or is_altered)):  # as "energy [J/kg]" is
            return Meaning(own)
        stem, _, axis = (quantity or "").partition("_")
        is_across = len(wanted.axes) == 1 and axis in AXES[1:] and f"{stem}_x" in present
        if is_across or ("level" in hints and "bed" in present):  # it is a depth only with no bed
            return Meaning(OTHER)
        word = quantity and _as_wanted(quantity, wanted)
        if wanted.is_fluid:
            is_beyond = word in AXES[len(wanted.axes) :] or (axis, len(wanted.axes)) == ("z", 1)
            return Meaning() if is_beyond else Meaning(word, hints)
        # A scalar may be called anything, but a momentum betrays the table of a fluid.
        is_spare = len(names) > 2 or "density" in present or "u" in map(str.lower, names)
        if word in (*wanted.axes, *(wanted.quantities if is_spare else wanted.variables)):
            return Meaning(word)
        return Meaning(OTHER if stem == "momentum" else None)

    return [settled(name, *one) for name, one in zip(names, found, strict=True)]


def may_be(meaning: Meaning, role: str, wanted: Wanted) -> bool:
    """Whether the hints in an unknown name leave room for the role that its position gives it."""
    stems = {_as_wanted("density" if hint == "level" else hint, wanted) for hint in meaning.hints}
    # Energies and pressures come in many kinds, so any further word makes them another quantity.
    return not stems or role.partition("_")[0] in {*stems, *wanted.axes} - {"energy", "pressure"}
