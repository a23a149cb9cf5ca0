"""Quantities as people write them: a number in SI units, or a string such as "50 µm"."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from numbers import Real
from typing import Any

from corona_fem.physics.constants import ATMOSPHERE, TORR

_NUMBER = r"[+-]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|[\d.,]*\d[.,]?)(?:[eEdD][+-]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)", re.ASCII)
# pint evaluates arithmetic, so it only gets names with one-digit powers.
_PLAIN_UNIT = re.compile(r"(?:1 ?/)?(?:[ /*()]*[A-Za-z_Å]+(?:(?:\^|\*\*)-?\d)?)+\)?")
_LONGEST_UNIT = 40


@dataclass(frozen=True)
class Dimension:
    """`common` units are known in any letter case, and without loading pint, which is slow.

    `exact` ones must be spelled so, because another letter case means another unit.
    """

    name: str
    unit: str
    example: str
    common: Mapping[str, float]
    exact: Mapping[str, float] = field(default_factory=dict)


_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "mil": 25.4e-6}
_VOLTS = {"v": 1.0, "kv": 1e3}
_MILLI_OR_MEGA = {"mV": 1e-3, "MV": 1e6}
_AMPERES = {"a": 1.0, "ma": 1e-3, "ua": 1e-6, "na": 1e-9}


def _per_length(units: Mapping[str, float]) -> dict[str, float]:
    return {f"{a}/{b}": x / y for a, x in units.items() for b, y in _LENGTHS.items()}


LENGTH = Dimension("length", "m", "30 mm", _LENGTHS)
VOLTAGE = Dimension("voltage", "V", "20 kV", _VOLTS, _MILLI_OR_MEGA)
FIELD = Dimension("field", "V/m", "15 MV/m", _per_length(_VOLTS), _per_length(_MILLI_OR_MEGA))
CURRENT = Dimension("current", "A", "50 uA", _AMPERES)
LINE_CURRENT = Dimension("current per length", "A/m", "0.5 mA/m", _per_length(_AMPERES))
PRESSURE = Dimension(
    "pressure",
    "Pa",
    "1 atm",
    {"pa": 1, "hpa": 1e2, "kpa": 1e3, "bar": 1e5, "mbar": 1e2, "atm": ATMOSPHERE, "torr": TORR},
    {"mPa": 1e-3, "MPa": 1e6},
)
TEMPERATURE = Dimension("temperature", "K", "300 K", {"k": 1.0})
ANGLE = Dimension("angle", "rad", "10 deg", {"rad": 1, "deg": math.pi / 180, "°": math.pi / 180})
MOBILITY = Dimension(
    "mobility",
    "m^2/(V*s)",
    "2 cm^2/(V s)",
    {
        f"{area}/{per}": size
        for area, size in (("m^2", 1.0), ("cm^2", 1e-4))
        for per in ("vs", "(vs)", "(v*s)", "v/s")
    },
)
NUMBER_DENSITY = Dimension("number density", "1/m^3", "1e9 m^-3", {"m^-3": 1.0, "/m^3": 1.0})
CHARGE_DENSITY = Dimension("charge density", "C/m^3", "35 uC/m^3", {"c/m^3": 1.0, "uc/m^3": 1e-6})

_CELSIUS, _FAHRENHEIT = ("°c", "degc", "c", "celsius", "oc"), ("°f", "degf", "f", "fahrenheit")


def plain(text: str) -> str:
    """One spelling for each of µ, superscripts, minus signs and multiplication dots."""
    text = re.sub(r"(?<=\d) ?[x×*] ?10\^?(?=[⁻⁺+-]?[\d⁰¹²³⁴-⁹])", "e", text)
    text = unicodedata.normalize("NFKC", text).strip()
    return text.translate(str.maketrans("μΜ−–·⋅", "uu--**"))


def parse_number(text: str, decimal: str | None = None) -> float:
    """A number with a decimal point or comma. `decimal` says which, if the file has shown it."""
    digits = re.sub(r"[ '’]", "", plain(text)).lower().replace("d", "e")
    if not re.fullmatch(_NUMBER, plain(text), re.ASCII):
        raise ValueError(f'"{text}" is not a number.')
    if "," in digits and "." in digits:
        decimal = max(",.", key=digits.rindex)
    if decimal is None and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(
            f'"{text}" may have a decimal comma or a thousands comma. Write it with a decimal '
            "point and no separators."
        )
    decimal = decimal or ("," if digits.count(",") == 1 else ".")
    grouping = ",.".replace(decimal, "")
    if grouping in digits and not re.fullmatch(
        rf"[+-]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{decimal}\d*)?", digits
    ):
        raise ValueError(f'"{text}" is not a number with "{decimal}" as its decimal mark.')
    try:
        return float(digits.replace(grouping, "").replace(decimal, "."))
    except ValueError:
        raise ValueError(f'"{text}" is not a number.') from None


def split_quantity(text: str) -> tuple[str, str] | None:
    """The number and the unit, if the text starts with a number."""
    match = _QUANTITY.fullmatch(plain(text))
    return (match[1], match[2]) if match else None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def common_unit(unit: str, dimension: Dimension) -> float | None:
    """The size in SI units of one of a dimension's listed units."""
    compact = _with_powers(plain(unit)).replace(" ", "").replace("**", "^")
    prefix, slash, rest = compact.partition("/")
    if (exact := dimension.exact.get(prefix + slash + rest.lower())) is not None:
        return exact
    if options := [name for name in dimension.exact if name.lower() == compact.lower()]:
        raise ValueError(f'"{unit}" may mean {" or ".join(options)}. Write the one that you mean.')
    return dimension.common.get(compact.lower())


def _with_powers(unit: str) -> str:
    return re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", unit)


def unit_size(unit: str, dimension: Dimension) -> float:
    """The size of a unit in SI units."""
    if (size := common_unit(unit, dimension)) is not None:
        return size
    spelled = _with_powers(plain(unit))
    spelled = "1" + spelled if spelled.startswith("/") else spelled
    advice = f'Give a {dimension.name}, such as "{dimension.example}".'
    if len(spelled) <= _LONGEST_UNIT and _is_plain(spelled):
        for spelling in (spelled, spelled.lower()):
            try:
                quantity = _registry().Quantity(1.0, spelling)
            except Exception:  # pint's parser raises many kinds
                continue
            if quantity.check(_registry().Quantity(1.0, dimension.unit).dimensionality):
                return float(quantity.to(dimension.unit).magnitude)
            raise ValueError(f'"{unit}" is not a unit of {dimension.name}. {advice}')
    raise ValueError(f'"{unit}" is not a known unit. {advice}')


def _is_plain(unit: str) -> bool:
    return _PLAIN_UNIT.fullmatch(re.sub(r"[A-Za-z_]+", "a", unit)) is not None


def to_si(value: object, dimension: Dimension) -> float:
    """A quantity in SI units. Raises ValueError with the cause and the fix."""
    advice = f'Give a number in {dimension.unit} or a string such as "{dimension.example}".'
    if hasattr(value, "magnitude") and hasattr(value, "units"):  # a pint quantity
        value = f"{value.magnitude} {value.units}"
    if isinstance(value, str):
        if (parts := split_quantity(value)) is None:
            raise ValueError(f'"{value}" does not start with a number. {advice}')
        number, unit = parse_number(parts[0]), parts[1]
        scale = unit.lower().replace(" ", "").replace("degree_", "")
        if dimension is TEMPERATURE and scale in _CELSIUS + _FAHRENHEIT:
            number = 273.15 + (number if scale in _CELSIUS else (number - 32) / 1.8)
        elif unit:
            number *= unit_size(unit, dimension)
        # So that "50 um", "0.05 mm" and 5e-5 are the same number.
        number = float(f"{number:.14g}")
    elif isinstance(value, Real) and not isinstance(value, bool):
        # By way of text, an integer too large for a float becomes infinite and does not raise.
        number = float(str(value)) if isinstance(value, int) else float(value)
    else:
        raise ValueError(f"{value!r} is not a {dimension.name}. {advice}")
    if not math.isfinite(number):
        raise ValueError(f"{value} is not a finite {dimension.name}. {advice}")
    return number
