"""Numbers with the digits that matter."""

from __future__ import annotations

import math

_MOST_DIGITS = 15  # of a float64
_KEPT_DIGITS = 4  # resolved digits are shown up to here even if they are zeros: 2.00 says more than 2
_FIXED = (-6, 3)  # the places of a last digit for which no exponent is written


def located(value: complex, spread: float, digits: int) -> str:
    """Return `value` with this many digits, and more if it is so large beside `spread` that they would not show it."""
    if 0 < spread < abs(value) < math.inf:
        digits = max(digits, 3 + math.ceil(math.log10(abs(value)) - math.log10(spread)))
    return f"{value:.{min(digits, _MOST_DIGITS)}g}"


def resolved(value: complex, doubt: float, longest: str) -> str:
    """Return `value` without the digits that an error of `doubt` leaves open, or `longest` if that has no more."""
    if not 0 < doubt / 3 < math.inf or not math.isfinite(abs(value)):
        return longest
    place = math.floor(math.log10(doubt / 3))  # the doubt keeps one digit, or two if the first is 1 or 2
    if isinstance(value, complex):
        real, imaginary = (_rounded(part, place) for part in (value.real, value.imag))
        text = f"{real}{'' if imaginary.startswith('-') else '+'}{imaginary}j"
    else:
        text = _rounded(value, place)
    return text if _significant(text) <= max(_significant(longest), _KEPT_DIGITS) else longest


def _rounded(value: float, place: int) -> str:
    """Return `value` down to the digit of 10^place."""
    value = round(float(value), -place) + 0.0  # which turns -0 into 0
    if _FIXED[0] <= place <= _FIXED[1] and abs(value) < 10.0**_MOST_DIGITS:
        return f"{value:.{max(0, -place)}f}"
    return f"{value:.{max(0, math.floor(math.log10(abs(value))) - place)}e}" if value else "0"


def _significant(number: str) -> int:
    return sum(character.isdigit() for character in number.partition("e")[0].lstrip("-0."))


def percent(share: float) -> str:
    """Return a share with two digits, and never as all or nothing unless it is.

    >>> percent(0.0314), percent(0.9971), percent(1e-9)
    ('3.1%', '99.7%', 'under 0.001%')
    """
    if 0 < share < 1e-5:
        return "under 0.001%"
    if 0.99 < share < 1:
        return "over 99.9%" if share > 0.999 else f"{share:.1%}"
    return f"{float(f'{100 * share:.2g}'):g}%"
