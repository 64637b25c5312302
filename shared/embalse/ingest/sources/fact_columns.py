"""How each field of a fact is written in a cell. It all follows from the fact's JSON Schema."""

import ast
import json
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from embalse.errors import excerpt
from embalse.facts.catalog import fact_kinds
from embalse.tabular.errors import RowError
from embalse.tabular.notation import Notation, decimal_text
from embalse.tabular.rows import Cell
from embalse.tabular.words import fold

_FLAGS = dict.fromkeys(("true", "verdadero", "si", "yes", "1"), True) | dict.fromkeys(
    ("false", "falso", "no", "0"), False
)
_NOT_A_RATIO = re.compile(r"wh|mw|cop|usd|mbtu|percent")


@dataclass(frozen=True)
class Column:
    name: str
    nature: str
    """`number`, `whole`, `day`, `month`, `flag` or `text`: of the field, or of its items."""
    required: bool = False
    is_list: bool = False
    may_be_list: bool = False
    choices: tuple[str, ...] = ()
    about: str = ""

    def read(self, cell: Cell, notation: Notation) -> Any:
        """The field's value in JSON's terms. Raises RowError."""
        try:
            if not self.is_list and not (self.may_be_list and re.search(r"[|;\[]", str(cell))):
                return self._read_one(cell, notation)
            items = self._items(cell)
            return [None if item == "" else self._read_one(item, notation) for item in items]
        except RowError as error:
            raise RowError(f"{self.name}: {error}") from None

    def _items(self, cell: Cell) -> list[Cell]:
        if not isinstance(cell, str):
            return [cell]
        if cell.startswith("["):
            return _bracketed(cell)
        items = [item.strip() for item in re.split(r"[|;,]" if self.choices else r"[|;]", cell)]
        return [item for item in items if item or self.may_be_list or self.nature != "text"]

    def _read_one(self, cell: Cell, notation: Notation) -> Any:
        if self.nature == "day":
            return notation.day(cell).isoformat()
        if self.nature == "month":
            return notation.month(cell)
        if self.nature == "flag":
            return _FLAGS.get(fold(str(cell)), str(cell))
        if self.nature == "text":
            return str(cell)
        is_percent = str(cell).endswith("%") and not _NOT_A_RATIO.search(self.name)
        number = notation.number(str(cell).rstrip("% ") if is_percent else cell)
        if number is None:
            raise RowError(f"{excerpt(cell)} is not a number")
        number = number.scaleb(-2) if is_percent else number
        is_whole = self.nature == "whole" and abs(number) < 10**18 and number == int(number)
        return int(number) if is_whole else decimal_text(number)


@cache
def columns_of(kind: str) -> dict[str, Column]:
    """A kind's columns by folded heading, with its key first and its rank last."""
    model = fact_kinds()[kind]
    schema = model.model_json_schema()
    required = set(schema.get("required", ())) - set(model.KEY_DEFAULTS)
    fields = schema["properties"]
    first = [name for name in (*model.KEY, "hour") if name in fields]
    last = ["version", "revision"]
    order = [*first, *(name for name in fields if name not in (*first, *last, "kind")), *last]
    columns = [_column(name, fields[name], name in required) for name in order]
    return {fold(column.name): column for column in (*columns, Column("void", "flag"))}


def _column(name: str, schema: dict[str, Any], required: bool) -> Column:
    forms = _forms(schema)
    arrays = [form for form in forms if form.get("type") == "array"]
    singles = [form for form in forms if form not in arrays]
    form = (singles or _forms(arrays[0].get("items", {})))[0]
    nature = {"number": "number", "integer": "whole", "boolean": "flag"}.get(form.get("type", ""))
    if form.get("format") == "date":
        nature = "day"
    elif re.fullmatch(form.get("pattern", ""), "2024-01"):
        nature = "month"
    return Column(
        name,
        nature or "text",
        required,
        is_list=not singles,
        may_be_list=bool(singles and arrays),
        choices=tuple(form.get("enum", ())),
        about=schema.get("description", ""),
    )


def _forms(schema: dict[str, Any]) -> list[dict[str, Any]]:
    if "anyOf" in schema:
        return [form for option in schema["anyOf"] for form in _forms(option)]
    return [] if schema.get("type") == "null" else [schema]


def _bracketed(text: str) -> list[Cell]:
    """A list as JSON writes it, or as pandas does."""
    try:
        try:
            items = json.loads(text, parse_float=Decimal)
        except ValueError:
            items = ast.literal_eval(text)
        cells = ("" if item is None else item for item in items)
        return [Decimal(str(c)) if type(c) in (int, float, Decimal) else str(c) for c in cells]
    except (ValueError, SyntaxError, TypeError, ArithmeticError, RecursionError, MemoryError):
        raise RowError(f"{excerpt(text)} is not a list: separate its items with |") from None
