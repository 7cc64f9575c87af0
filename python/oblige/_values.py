"""Plain Python values, to Arrow's types and from them."""

from __future__ import annotations

import datetime as dt
import math
import uuid
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from ._errors import InputError

_PLAIN = {str, int, float, bool, bytes}
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.timezone.utc)


def plain(value: Any) -> Any:
    """Give a scalar as one of Python's basic types, and `None` for a gap. Others stay."""
    kind = type(value)
    if kind.__name__ in ("NAType", "NaTType"):
        return None
    if kind.__module__ == "numpy" and getattr(value, "ndim", None) == 0:
        if kind.__name__ in ("float16", "float32") and abs(value) >= 2**11:
            return value  # It may have lost digits, which a plain float would hide.
        if kind.__name__ == "datetime64":
            return None if str(value) == "NaT" else str(value)
        value = value.item()
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, Decimal):
        text = format(value, "f")
        return None if value.is_nan() else text.rstrip("0").rstrip(".") if "." in text else text
    if isinstance(value, uuid.UUID):
        return str(value)
    if isinstance(value, str):
        return str.__str__(value)
    return int(value) if isinstance(value, int) and not isinstance(value, bool) else value


def spelled(value: str | float | bytes) -> str:
    """Give a plain value as a text file would have it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.decode() if isinstance(value, bytes) else str(value)


def may_have_lost_digits(value: object) -> bool:
    return isinstance(value, float) and abs(value) >= 2**53


def column(label: str, name: str, values: Sequence[Any]) -> tuple[str, str, Sequence[Any]]:
    """Give a column's name, kind and values, as `Table.of_columns` takes them."""
    kinds = set(map(type, values)) - {type(None)}
    if {kind.__name__ for kind in kinds} == {"float32"}:
        return name, "float32", values
    if len(kinds) > 1 or not kinds <= _PLAIN:
        values = list(map(plain, values))
        kinds = set(map(type, values)) - {type(None)}
    if not kinds <= _PLAIN or (bytes in kinds and len(kinds) > 1):
        return name, "other", values
    if kinds == {int}:
        present = [value for value in values if value is not None]
        least, most = min(present), max(present)
        if least >= -(2**63) and most < 2**63:
            return name, "int", values
        if least >= 0 and most < 2**64:
            return name, "uint", values
    elif len(kinds) <= 1:
        return name, kinds.pop().__name__ if kinds else "str", values
    elif kinds == {int, float} and all(abs(v) < 2**53 for v in values if type(v) is int):
        return name, "float", values
    # Text holds integers of any size, and mixed values.
    for row, value in enumerate(values, 1):
        if may_have_lost_digits(value):
            raise InputError(
                f"{label}, row {row}: column {name} has {value}, too large for floating point to "
                "keep its digits; give it as an integer or as text"
            )
    return name, "str", [None if value is None else spelled(value) for value in values]


# The native part calls these for the Arrow types that it cannot convert itself.


def uuid_of(value: bytes, _: None) -> uuid.UUID:
    return uuid.UUID(bytes=value)


def decimal_of(digits: int, scale: str) -> Decimal:
    return Decimal(f"{digits}e{-int(scale)}")


def date_of(days: int, _: None) -> dt.date:
    return _EPOCH.date() + dt.timedelta(days=days)


def time_of(milliseconds: int, zone: str | None) -> dt.datetime:
    time = _EPOCH + dt.timedelta(milliseconds=milliseconds)
    return time if zone else time.replace(tzinfo=None)
