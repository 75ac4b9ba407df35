"""Check settings from Python, stock.toml or the command line against a model's field types."""

import dataclasses
import math
import numbers
import types
import typing
from collections.abc import Mapping
from typing import Any, Literal

from clyde.errors import UserError, unknown

_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def checked(model: type, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings as the types that `model` declares, or a UserError naming the bad one."""
    hints = typing.get_type_hints(model)
    known = [field.name for field in dataclasses.fields(model) if field.name[0] != "_"]
    result = {}
    for name, value in settings.items():
        if name not in known:
            raise UserError(unknown("setting", name, known))
        try:
            result[name] = _convert(value, hints[name])
        except TypeError:
            raise UserError(f"{name} must be {_describe(hints[name])}, not {value!r}.") from None
    return result


def _convert(value: Any, kind: Any) -> Any:
    origin, options = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        for option in options:
            try:
                return _convert(value, option)
            except TypeError:
                continue
    elif origin is Literal:
        if value in options:
            return value
    elif origin is tuple:
        items = list(value) if isinstance(value, list | tuple) else [value]
        kinds = [options[0]] * len(items) if options[-1] is Ellipsis else options
        if len(items) == len(kinds):
            return tuple(_convert(item, each) for item, each in zip(items, kinds, strict=True))
    elif kind in (int, float):
        wanted = numbers.Integral if kind is int else numbers.Real
        if isinstance(value, wanted) and not isinstance(value, bool) and not math.isnan(value):
            return kind(value)
    elif kind is Any or isinstance(value, origin or kind):
        return value
    raise TypeError


def _describe(kind: Any) -> str:
    origin, options = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return " or ".join(_describe(option) for option in options if option is not type(None))
    if origin is Literal:
        return " or ".join(repr(option) for option in options)
    if origin is tuple:
        length = "" if options[-1] is Ellipsis else f" of {len(options)}"
        return f"a list{length}, each {_describe(options[0])}"
    return _WORDS.get(kind, "a table")
