"""What the name of a column means."""

import re

from .model import Wanted

UNIT = re.compile(r"\s*(\(.*?\)|\[.*?\])")
INDEX, TIME, OTHER = "row numbers", "time of the row", "another quantity"

# A name that holds one of these words means that quantity. The first match counts, so that
# "energy density" is an energy and "sound speed" no velocity.
_WORDS = {
    OTHER: "internal kinetic sound wavespeed celerity mach froude entropy enthalpy",
    "bed": "bed bottom bathymetry topography terrain",
    "velocity": "velocity vel speed",
    "momentum": "momentum mom discharge flowrate",
    "energy": "energy",
    "pressure": "pressure pres press",
    "density": "density dens depth",
    "x": "position distance dist chainage station coordinate coord location",
    TIME: "time",
}
# These count only as the whole name, but for a unit or a 0. Some imply an axis.
_SYMBOLS = {
    "x": "x xc pos",
    "density": "h rho ρ",
    "momentum_x": "hu uh rhou ρu",
    "momentum_y": "hv vh rhov ρv",
}
# These have a settled meaning only for a fluid. A scalar may be called anything.
_FLUID_SYMBOLS = {
    "velocity_x": "u",
    "velocity_y": "v",
    "pressure": "p",
    "energy": "e etot rhoe",
    OTHER: "temperature temp",
}
# And these only beside its density or depth.
_COMPANIONS = {"momentum": "q m", "bed": "b z zb"}
_AMOUNT, _VELOCITY = "(density|depth|rho|ρ|h)", "(velocity|vel|speed|u|v)"
_PRODUCT = re.compile(f"{_AMOUNT}(times)?{_VELOCITY}|{_VELOCITY}(times)?{_AMOUNT}")
_LEVELS = {"level", "surface", "stage", "eta", "η", "elevation", "wse"}
_INDICES = {"index", "idx", "i", "j", "id", "row", "cell", "n", "no", "nr", "unnamed"}
_UNIT_WORDS = re.compile(r"0|in|per|[ck]?m[23²³]?|[ck]?m?p?s|kg|k?pa|bar|init|initial|cent(er|re)")
_SYNONYMS = {"density": "depth", "momentum": "discharge", "velocity": "speed"}


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|0$)", " ", UNIT.sub("", name))
    return re.findall(r"[^\W_]+", spaced.lower())


def _symbol(words: list[str]) -> str:
    return "".join(words[:1] + [word for word in words[1:] if not _UNIT_WORDS.fullmatch(word)])


def _look_up(vocabulary: dict[str, str], words: list[str]) -> str | None:
    return next((key for key, known in vocabulary.items() if set(known.split()) & {*words}), None)


def _quantity(name: str, fluid: bool, companions: bool) -> str | None:
    """The quantity that a name stands for, with "_x" or "_y" if it also tells an axis."""
    words = _words(name)
    symbol = _symbol(words)
    symbols = _SYMBOLS | (_FLUID_SYMBOLS if fluid else {})
    symbols |= _COMPANIONS if companions else {}
    if found := _look_up(symbols, [symbol]):
        return found
    axis = next((word for word in words if word in ("x", "y")), "")
    is_product = _PRODUCT.fullmatch(_symbol([word for word in words if word != axis]))
    found = "momentum" if is_product else _look_up(_WORDS, [*words, symbol])
    if not found and (match := re.fullmatch(r"(.+)([xy])|([xy])(..+)", symbol)):  # vx, xmom
        axis, stem = match[2] or match[3], [match[1] or match[4]]
        found = (_look_up(_WORDS, stem) or _look_up(symbols, stem) or "").partition("_")[0]
        found = found if found in ("velocity", "momentum") else None
    if found == "x":
        return axis or "x"
    return f"{found}_{axis}" if axis and found in ("velocity", "momentum") else found


def is_familiar(name: str, wanted: Wanted) -> bool:
    """Whether a name is a sign that its line is a header."""
    own = {own.lower() for own in (*wanted.quantities, *wanted.axes, "t")}
    return name.lower() in own or _quantity(name, fluid=True, companions=True) is not None


def is_index(name: str) -> bool:
    return _symbol(_words(name)) in _INDICES


def may_be_scalar(name: str, wanted: Wanted) -> bool:
    """A scalar u may be a pressure or anything else, but a momentum betrays a fluid's table."""
    quantity = _quantity(name, fluid=False, companions=False) or ""
    return wanted.variables == ("u",) and not quantity.startswith("momentum")


def _as_wanted(quantity: str, wanted: Wanted) -> str:
    """The system's own word for a quantity, if it has one."""
    stem, _, axis = quantity.partition("_")
    if stem == "density" and wanted.variables == ("u",):
        return "u"
    suffix = f"_{axis}" if axis and len(wanted.axes) == 2 else ""
    candidates = (stem + suffix, _SYNONYMS.get(stem, stem) + suffix)
    return next((name for name in candidates if name in wanted.quantities), quantity)


def own_name(name: str, wanted: Wanted) -> str | None:
    """The quantity or axis that has this very name, give or take its unit and capitals."""
    own = (*wanted.quantities, *wanted.axes)
    for form in (name, UNIT.sub("", name)):
        if form in own:
            return form
    alike = [one for one in own if _words(one) == _words(name)]
    return alike[0] if len(set(alike)) == 1 and name != "t" else None


def meanings(names: list[str], wanted: Wanted) -> list[str | None]:
    """What each name means: something wanted, another quantity, or `None` if it is unknown."""
    fluid = len(wanted.variables) > 1 and wanted.variables[0] in ("density", "depth")
    plain = [_quantity(name, fluid, companions=False) for name in names]
    has_density = fluid and "density" in plain
    has_level = any(_LEVELS & {*_words(name)} for name in names)
    symbols = [_symbol(_words(name)) for name in names]
    # With no other density, u is the usual letter for an unknown, and v for a second one.
    u_is_density = fluid and not has_density and "u" in symbols and len(wanted.axes) == 1

    def meaning(column: int, name: str, symbol: str) -> str | None:
        if own := own_name(name, wanted):
            return own
        if name == "t" and (not wanted.axes or "x" in plain):
            return TIME
        if u_is_density and symbol in ("u", "v") and column == symbols.index(symbol):
            first = all(known == "x" for known in symbols[: symbols.index("u")])
            if first or "momentum" in str(plain):
                return wanted.variables[0] if symbol == "u" else None
        if symbol == "z" and column == 0:
            return None
        if _LEVELS & {*_words(name)} and plain[column] is None:
            return OTHER if "bed" in plain else None  # on a flat bed, the level is the depth
        quantity = _quantity(name, fluid, companions=has_density or (fluid and has_level))
        if symbol == "y" and len(wanted.axes) == 2:
            return "y"
        if quantity == "y" and len(wanted.axes) == 1 and "x" not in plain:
            return "x"
        return quantity and _as_wanted(quantity, wanted)

    return [meaning(k, *pair) for k, pair in enumerate(zip(names, symbols, strict=True))]
