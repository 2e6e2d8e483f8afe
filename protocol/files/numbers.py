"""Numbers and money, read exactly."""

import re
from decimal import ROUND_HALF_EVEN, Context, Decimal
from numbers import Real

from rolecall.protocol.errors import InputError
from rolecall.protocol.files.names import quoted, tidy
from rolecall.protocol.files.text import Warn, ignore
from rolecall.protocol.job import MAX_MONEY, MINOR_UNITS

LONGEST_NUMBER = 60
EXACT = Context(prec=200, rounding=ROUND_HALF_EVEN, traps=[])
"""Arithmetic that loses no digit of a number that was read, whatever context the caller has set."""

_PLAIN = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,4})?", re.IGNORECASE)
_COMMA = re.compile(r"[0-9]+,[0-9]+")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([ ,._'\u2019])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_DOTTED_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{2}0")
_CURRENCY = re.compile(r"[$\u00a2-\u00a5\u20a0-\u20bf]|^[A-Z]{3} ?[0-9]|[0-9] ?[A-Z]{3}$")


def as_number(value: object) -> Decimal | None:
    """The number that a value spells, if it spells one."""
    if isinstance(value, str):
        return _spelt(tidy(value).replace("\u2212", "-"))
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return None
    number = Decimal(value) if isinstance(value, int | Decimal) else Decimal(repr(float(value)))
    return number if number.is_finite() else None


def _spelt(text: str) -> Decimal | None:
    if len(text) > LONGEST_NUMBER:
        return None
    sign, digits = (text[0], text[1:].lstrip()) if text.startswith(("+", "-")) else ("", text)
    if _PLAIN.fullmatch(digits):
        return Decimal(sign + digits)
    if _THOUSANDS_OR_DECIMALS.fullmatch(digits):
        raise _ambiguous(text, ",")
    if _COMMA.fullmatch(digits):
        return Decimal(sign + digits.replace(",", "."))
    if match := _GROUPED.fullmatch(digits):
        return Decimal(f"{sign}{match[1].replace(match[2], '')}.{match[3] or 0}")
    return None


def _ambiguous(text: str, mark: str) -> InputError:
    decimal = text.replace(mark, ".").rstrip("0").rstrip(".")
    return InputError(
        f"{quoted(text)} is ambiguous: the {mark!r} could mark thousands or decimals",
        f"Write {text.replace(mark, '')} or {decimal}",
    )


def whole_units(number: Decimal, scale: int, limit: int) -> tuple[int, bool] | None:
    """The nearest whole number to `number * scale` and whether that is exact; None beyond the limit."""
    scaled = EXACT.multiply(number, scale)
    if scaled.copy_abs() > limit:
        return None
    whole = EXACT.to_integral_value(scaled)
    return int(whole), whole == scaled


def decimal_text(units: int, scale: int) -> str:
    """`units / scale` in full, with no exponent. The scale is a power of ten."""
    whole, part = divmod(abs(units), scale)
    return f"{'-' * (units < 0)}{whole}" + f".{str(scale + part)[1:]}".rstrip("0").rstrip(".")


def json_number(units: int, scale: int) -> int | float:
    return units / scale if units % scale else units // scale


def money(minor_units: int) -> int | float:
    """An amount as a JSON number, whole if it is whole."""
    return json_number(minor_units, MINOR_UNITS)


def read_money(value: object, warn: Warn = ignore) -> int:
    """An amount in minor units."""
    if type(value) is int and 0 <= value * MINOR_UNITS <= MAX_MONEY:
        return value * MINOR_UNITS
    if isinstance(value, str) and _DOTTED_THOUSANDS.fullmatch(value.strip()):
        raise _ambiguous(value.strip(), ".")
    number = as_number(value)
    if number is None:
        if isinstance(value, str) and _CURRENCY.search(value):
            mend = "Write the number alone: a group keeps all its amounts in one currency"
            raise InputError(f"the amount {quoted(value)} names a currency", mend)
        raise InputError(f"{quoted(value)} is not an amount of money", "Write a number, such as 700 or 12.50")
    if number < 0:
        raise InputError(f"the amount {quoted(number)} is negative", "Write 0 or more")
    units = whole_units(number, MINOR_UNITS, MAX_MONEY)
    if units is None:
        raise InputError(f"the amount {quoted(number)} is above the limit of {money(MAX_MONEY):,}")
    amount, exact = units
    if not exact:
        warn(f"the amount {quoted(value)} was rounded to {money(amount)}: amounts have two decimals")
    return amount
