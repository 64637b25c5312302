"""What a table's columns hold, read from type annotations, for formats that keep types."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin

from pydantic import BaseModel

Shape: TypeAlias = "type | list[Shape] | dict[str, Shape]"
"""A plain type, a list of one shape, or a record. `object` is anything else, kept as JSON text."""

Columns: TypeAlias = Mapping[str, Shape]

_PLAIN = (Decimal, date, int, bool, str)


def shape_of(annotation: Any) -> Shape:
    """Of a type that is one value or a list of them, that of the one value."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return shape_of(arguments[0])
    if origin is Literal:
        return type(arguments[0])
    if origin in (Union, UnionType):
        shapes = [shape_of(one) for one in arguments if one is not NoneType]
        return shapes[0] if all(one in (shapes[0], [shapes[0]]) for one in shapes) else object
    if origin in (tuple, list):
        return [shape_of(arguments[0])]
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return columns_of(annotation)
    return annotation if annotation in _PLAIN else object


def columns_of(model: type[BaseModel]) -> dict[str, Shape]:
    return {f.alias or name: shape_of(f.annotation) for name, f in model.model_fields.items()}


def typed(shape: Shape, value: Any) -> Any:
    """A value from JSON, where decimals and days are text. A list or a record stays as it is."""
    if value is None or shape not in (Decimal, date):
        return value
    return Decimal(value) if shape is Decimal else date.fromisoformat(value)
