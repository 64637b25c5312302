"""Exact arithmetic: rounding, splitting, and the precision that every rule works at."""

from collections.abc import Callable, Mapping
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from fractions import Fraction
from functools import wraps
from math import lcm
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

# Decimal places of each kind of quantity.
ENERGY_PLACES = 3
PRICE_PLACES = 6
MONEY_PLACES = 2

ZERO = Decimal(0)
KW_PER_MW = 1000

# Wide enough that sums and products of inputs at their limits lose no digit, even after
# a century of interest at the highest rate.
EXACT = Context(prec=80, rounding=ROUND_HALF_UP)

_UNITS = [Decimal(1).scaleb(-places) for places in range(19)]


def exact(rule: Callable[P, T]) -> Callable[P, T]:
    """Run a rule at full precision, whatever the caller's decimal context is."""

    @wraps(rule)
    def at_full_precision(*args: P.args, **kwargs: P.kwargs) -> T:
        with localcontext(EXACT):
            return rule(*args, **kwargs)

    return at_full_precision


def rounded(value: Decimal | Fraction | int, places: int) -> Decimal:
    """Round half away from zero. Pass a quotient as a Fraction, so that a tie is seen as one."""
    if isinstance(value, (Decimal, int)):
        return EXACT.plus(EXACT.quantize(value, _UNITS[places]))  # plus() turns -0 into 0
    return rounded_ratio(value.numerator, value.denominator, places)


def rounded_ratio(numerator: int, denominator: int, places: int) -> Decimal:
    """numerator / denominator, rounded half away from zero. The denominator is positive."""
    units = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return EXACT.multiply(units if numerator >= 0 else -units, _UNITS[places])


def money(value: Decimal | Fraction | int) -> Decimal:
    """Rounded to the centavo or cent."""
    return rounded(value, MONEY_PLACES)


def energy(value: Decimal | Fraction | int) -> Decimal:
    """Rounded to the 3 decimals of a kWh or a MW."""
    return rounded(value, ENERGY_PLACES)


def price(value: Decimal | Fraction | int) -> Decimal:
    """Rounded to the 6 decimals of a price or a ratio."""
    return rounded(value, PRICE_PLACES)


def split(
    amount: Decimal, weights: Mapping[str, Decimal], places: int = MONEY_PLACES
) -> dict[str, Decimal]:
    """Share an amount in proportion to weights, so that the parts add up to it.

    Largest remainder on the magnitude, ties to the lower code. Codes that weigh nothing get no
    part, so the answer is empty when nothing has weight.
    """
    positive = {code: w.as_integer_ratio() for code, w in sorted(weights.items()) if w > 0}
    scale = lcm(*(denominator for _, denominator in positive.values()))
    wholes = {code: top * (scale // bottom) for code, (top, bottom) in positive.items()}
    total = sum(wholes.values())
    units = abs(Fraction(amount)) * 10**places
    if units.denominator != 1:
        raise ValueError(f"cannot split {amount} into parts of {places} decimals")
    shares = {code: divmod(units.numerator * weight, total) for code, weight in wholes.items()}
    spare = int(units) - sum(whole for whole, _ in shares.values())
    favoured = set(sorted(shares, key=lambda code: -shares[code][1])[:spare])
    sign = -1 if amount < 0 else 1
    return {
        code: EXACT.multiply(sign * (whole + (code in favoured)), _UNITS[places])
        for code, (whole, _) in shares.items()
    }
