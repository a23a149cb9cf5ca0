"""Frozen result types to and from JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from corona_fem.runtime.arrays import Floats


def plain(value: Any) -> Any:
    """Dictionaries, lists and numbers. JSON has no infinity, so that becomes null."""
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any, indent: int | None = 2) -> str:
    return json.dumps(plain(value), indent=indent, ensure_ascii=False) + "\n"


def restore(kind: Any, data: Any) -> Any:
    """The value of a type from its plain form. Raises TypeError, KeyError or ValueError."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Floats:
        return np.array(data, dtype=float)
    if origin is UnionType:
        (inner,) = (each for each in arguments if each is not NoneType)
        return None if data is None else restore(inner, data)
    if origin is tuple:
        return tuple(restore(arguments[0], each) for each in data)
    if origin is Mapping:
        return {key: restore(arguments[1], each) for key, each in dict(data).items()}
    if isinstance(kind, type) and is_dataclass(kind):
        hints, data = get_type_hints(kind), dict(data)
        return kind(**{key: restore(hints[key], data[key]) for key in hints if key in data})
    if kind is float:
        return math.inf if data is None else float(data)
    if kind is not Any and not isinstance(data, kind):
        raise TypeError(f"{data!r} is not of type {kind.__name__}")
    return data
