"""Frozen result types to and from JSON. JSON has no infinity, so that is stored as null."""

import copy
import json
import math
from collections.abc import Mapping
from functools import cache, reduce
from operator import getitem
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python


def plain(value: Any) -> Any:
    """Dictionaries, lists and numbers."""
    return to_jsonable_python(value, inf_nan_mode="null", fallback=_plain_container)


def _plain_container(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else value.tolist()


def to_json(value: Any, indent: int | None = 2) -> str:
    return json.dumps(plain(value), indent=indent, ensure_ascii=False) + "\n"


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def restore(kind: Any, data: Any) -> Any:
    """The value of a type from its plain form. Raises KeyError or ValueError.

    Unknown keys are ignored, and missing ones take their defaults.
    """
    try:
        return _adapter(kind).validate_python(data)
    except ValidationError as error:
        mistakes = error.errors()
    data = copy.deepcopy(data)
    for mistake in mistakes:
        place, value = mistake["loc"], mistake["input"]
        name = ".".join(map(str, place))
        if mistake["type"] == "missing":
            raise KeyError(name)
        if mistake["type"] != "float_type" or value is not None:
            raise ValueError(f"{name or 'it'} cannot be {value!r:.40}")
        # Only the type tells an infinity from a None.
        reduce(getitem, place[:-1], data)[place[-1]] = math.inf
    return _adapter(kind).validate_python(data)
