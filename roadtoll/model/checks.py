"""Checks of single values that users give."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from roadtoll.errors import InputError

_TRUE = {"yes", "true", "t", "y", "1", "1.0"}
_FALSE = {"no", "false", "f", "n", "0", "0.0", "", "none", "nan"}


def is_absent(value: object) -> bool:
    """Whether an optional attribute is left out, which tables spell as a blank or as NaN."""
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float) and math.isnan(value))


def as_flag(value: object) -> bool | None:
    """Read a yes-or-no attribute as OSM, GraphML and tables spell it. None if it is neither."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    text = str(value).strip().lower()
    return True if text in _TRUE else False if text in _FALSE else None


def number(value: Any, what: str, *, positive: bool = False, signed: bool = False) -> float:
    """A finite number, by default 0 or more."""
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result) or (result < 0 and not signed) or (positive and result == 0):
        limit = "" if signed else " above 0" if positive else ", 0 or more"
        raise InputError(f"{what} is {value!r}. Give a finite number{limit}.")
    return result


def whole_number(value: Any, what: str, *, least: int = 1) -> int:
    """An integer of at least `least`."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{what} is {value!r}. Give a whole number, {least} or more.")
    return int(value)
