"""What every table of a case is made of: checked quantities, loose spelling, clear errors."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from corona_fem.case import units
from corona_fem.errors import InputError

# The folder that a case's relative paths start from.
CASE_FOLDER: ContextVar[Path] = ContextVar("case_folder", default=Path())


def canonical(word: str) -> str:
    """ "Wire-to-Cylinder" and "wire to cylinder" both mean wire_to_cylinder."""
    return re.sub(r"[\s_-]+", "_", word.strip().lower())


def unknown(what: str, word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = get_close_matches(canonical(word), known, 1, 0.5)
    advice = f'Did you mean "{close[0]}"?' if close else f"Use one of: {', '.join(known)}."
    return f'unknown {what} "{word}". {advice}'


class Section(BaseModel):
    """A frozen table whose keys may be in any letter case, and must all be known."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        checked = {}
        for key, value in table.items():
            name = canonical(str(key))
            if name not in cls.model_fields:
                raise ValueError(unknown("key", str(key), cls.model_fields))
            if name in checked:
                raise ValueError(f'the key "{name}" is given twice. Keep one.')
            checked[name] = value
        return checked


def _one_of(what: str, word: Any, known: Iterable[str]) -> str:
    # "full scale", "Full-Scale" and "fullscale" are all clear.
    spellings = {name.replace("_", ""): name for name in known}
    if (name := spellings.get(canonical(str(word)).replace("_", ""))) is None:
        raise ValueError(unknown(what, str(word), spellings.values()))
    return name


def choice(*options: str) -> BeforeValidator:
    return BeforeValidator(lambda word: _one_of("value", word, options))


def tagged(key: str, union: Any, default: str | None = None) -> BeforeValidator:
    """Picks the member of a union of sections whose literal `key` the table names."""
    members = {get_args(each.model_fields[key].annotation)[0]: each for each in get_args(union)}

    def pick(table: Any) -> Any:
        if isinstance(table, Section):
            return table
        if not isinstance(table, Mapping):
            raise ValueError(f"must be a table with a {key}.")
        given = [value for name, value in table.items() if canonical(str(name)) == key]
        if not given and default is None:
            misspelt = get_close_matches(key, [str(name) for name in table], 1)
            if misspelt:
                raise ValueError(unknown("key", misspelt[0], [key]))
            raise ValueError(f'the key "{key}" is missing. Use one of: {", ".join(members)}.')
        name = _one_of(key, given[0] if given else default, members)
        rest = {each: value for each, value in table.items() if canonical(str(each)) != key}
        return members[name].model_validate({**rest, key: name})

    return BeforeValidator(pick)


def within(
    dimension: units.Dimension, low: float, high: float, example: str = ""
) -> Callable[[Any], float]:
    def check(value: Any) -> float:
        number = units.to_si(value, dimension)
        if not low <= number <= high:
            bare = "" if isinstance(value, str) else f" A bare number is in {dimension.unit}."
            raise ValueError(
                f"{number:g} {dimension.unit} is outside the range from {low:g} to {high:g} "
                f'{dimension.unit}.{bare} Write it like "{example or dimension.example}".'
            )
        return number

    return check


def _applied_voltage(value: Any) -> float:
    if units.to_si(value, units.VOLTAGE) < 0:
        raise ValueError(
            f"{value} is negative, and only positive corona is modelled. Give the emitter's "
            "voltage as a positive one."
        )
    return within(units.VOLTAGE, 0.0, 5e6)(value) + 0.0


def _angle(value: Any) -> float:
    bare = not isinstance(value, str) or value.strip()[-1:].isdigit()
    number = units.to_si(value, units.ANGLE)
    if bare and number != 0 and (number == round(number) or abs(number) > 6.3):
        raise ValueError(f'a bare angle is in radians. Write "{number:g} deg" or "{number:g} rad".')
    return number


def _name(value: Any) -> str:
    if not isinstance(value, str) or not 0 < len(value.strip()) <= 100 or not value.isprintable():
        raise ValueError("a name is a string of 1 to 100 printable characters.")
    return value


def _path(value: Any) -> Path:
    if not isinstance(value, str | Path) or not str(value).isprintable():
        raise ValueError(
            'a file name is a string, such as "data/run.csv". Use "/" between folders.'
        )
    return (CASE_FOLDER.get() / Path(str(value).replace("\\", "/")).expanduser()).absolute()


def _plain_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number.")
    return units.parse_number(value) if isinstance(value, str) else value


def listed(value: Any) -> Any:
    """A single value stands for a list of one."""
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    return [value] if single else list(value)


Length = Annotated[float, BeforeValidator(within(units.LENGTH, 1e-6, 200.0))]
EmitterRadius = Annotated[float, BeforeValidator(within(units.LENGTH, 1e-6, 0.1, "50 um"))]
Radius = Annotated[float, BeforeValidator(within(units.LENGTH, 1e-6, 2.0, "15 mm"))]
Coordinate = Annotated[float, BeforeValidator(within(units.LENGTH, -200.0, 200.0))]
Point = tuple[Coordinate, Coordinate]
Angle = Annotated[float, BeforeValidator(_angle)]
AppliedVoltage = Annotated[float, BeforeValidator(_applied_voltage)]
Potential = Annotated[float, BeforeValidator(within(units.VOLTAGE, -5e6, 5e6))]
Number = Annotated[float, BeforeValidator(_plain_number)]
Name = Annotated[str, BeforeValidator(_name)]
File = Annotated[Path, BeforeValidator(_path)]
LengthUnit = Annotated[
    float,
    BeforeValidator(
        lambda unit: within(units.LENGTH, 1e-9, 1.0, "mm")(
            f"1 {unit}" if isinstance(unit, str) and not units.split_quantity(unit) else unit
        )
    ),
]


def explain(error: ValidationError) -> InputError:
    """One line for each mistake, each starting with its key."""
    lines = []
    for mistake in error.errors(include_url=False)[:10]:
        key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in mistake["loc"])
        message = {
            "missing": "is missing. Add it.",
            "model_type": "must be a table of keys.",
        }.get(mistake["type"], mistake["msg"].removeprefix("Value error, ").rstrip(".?") + ".")
        if mistake["msg"].endswith("?"):
            message = message[:-1] + "?"
        lines.append(f"{key[1:]}: {message}" if key else message)
    return InputError("\n".join(lines))
