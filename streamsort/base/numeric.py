"""Numeric arguments as plain Python numbers, whichever library made them."""

import math
import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction

from streamsort.base.errors import InputError


def real_number(option: str, value: object) -> int | float:
    """The number that `value` prints as, so numpy's float32 0.9 is 0.9.

    Text may have a decimal comma. A whole number that a float cannot hold stays exact.
    """
    if type(value) is int and abs(value) < 1 << 64:
        return value
    written = str(float(value) if isinstance(value, bool | Fraction) else value).strip()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", written):
        raise InputError(f"{option} {written} could be two numbers. Write it without the comma.")
    try:
        exact = Decimal(written.replace(",", "."))
        nearest = float(exact)
    except (InvalidOperation, ValueError):
        nearest = math.nan
    if math.isnan(nearest):
        raise InputError(f"{option} {value!r} is not a number. Write it like 0.9.")
    is_long_integer = re.fullmatch(r"[-+]?\d{16,20}", written) and exact != nearest
    return int(exact) if is_long_integer else nearest


def whole_number(option: str, value: object, least: int = 1, most: int | None = None) -> int:
    try:
        number = real_number(option, value)
    except InputError:
        number = math.nan
    if not float(number).is_integer():
        raise InputError(f"{option} must be a whole number, not {value!r}.")
    if number < least or (most is not None and number > most):
        allowed = f"at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{option} must be {allowed}, not {value}.")
    return int(number)
