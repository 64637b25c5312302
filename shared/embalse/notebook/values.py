"""A notebook's values as a file would hold them. No float becomes a number that it was not."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
from math import isnan
from typing import Any

from embalse.errors import excerpt

FLOAT_DIGITS = 15
"""Any decimal of this many digits survives a 64-bit float."""
NOISY_BELOW = 10**9
"""Below it, 15 digits reach the sixth decimal, and no fact keeps more: the rest is noise."""
FLOATS_BELOW = 10**13
"""From here on, 15 digits do not reach the centavo."""

ADVICE = "use text or Decimal, as `pandas.read_csv(..., dtype=str)` gives"
# As NumPy, pandas and Arrow name them, alone or inside a list or a category.
_NARROW_FLOAT = re.compile(r"float(32|16)|\b(half)?float\b", re.IGNORECASE)
_ABSENT = ("NAType", "NaTType")


class UnfitValueError(ValueError):
    """The message says what is wrong, and the caller where."""


def plain(value: Any) -> Any:
    """None, a bool, an int, a Decimal, text, or a list or a dict of them."""
    if value is None or type(value) in (str, int, bool):
        return value
    if type(value).__name__ in _ABSENT:
        return None
    if hasattr(value, "dtype") and hasattr(value, "tolist"):
        return _from_numpy(value)
    if isinstance(value, float):
        return _from_float(value)
    if isinstance(value, Decimal):
        return None if value.is_nan() else value
    if isinstance(value, datetime):
        is_day = value.tzinfo is None and value.time() == time()
        return value.date().isoformat() if is_day else value.isoformat()
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, date | str) or type(value).__name__ == "Period":
        return str(value)
    raise UnfitValueError(f"{excerpt(value)} is a {type(value).__name__}, which no fact holds")


def check_float_type(dtype: object) -> None:
    """A narrow float has lost digits before it gets here, and nothing shows which."""
    if _NARROW_FLOAT.search(str(dtype)):
        raise UnfitValueError(f"its type, {dtype}, keeps about 7 digits or fewer: {ADVICE}")


def _from_numpy(value: Any) -> Any:
    check_float_type(value.dtype)
    if value.dtype.kind == "M":
        value = value.astype("datetime64[us]")
    return plain(value.tolist())


def _from_float(value: float) -> Decimal | int | None:
    if isnan(value):
        return None
    number = Decimal(f"{value:.{FLOAT_DIGITS}g}")
    if abs(value) >= (FLOATS_BELOW if float(number) == value else NOISY_BELOW):
        raise UnfitValueError(f"{value!r} is too long for a float to keep exactly: {ADVICE}")
    return int(number) if number == int(number) else number
