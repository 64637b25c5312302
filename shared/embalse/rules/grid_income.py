"""What the assets of the national grid earn, and the regulated income of their owners."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from embalse.days import add_months
from embalse.quantities import ZERO, exact, money
from embalse.rules.rulebook import Parameters

__all__ = [
    "Service",
    "annual_income_cop",
    "aom_share",
    "caea_cop",
    "correction_cop",
    "expected_entry",
    "indexed_cost_cop",
    "pro_rata_cop",
    "regulated_income_cop",
    "replacement_cost_cop",
    "service_in",
]


class Service(NamedTuple):
    """An asset's days in service in a calendar year, by what pays for them."""

    formula_days: int
    bid_days: dict[int, int]
    """By year of operation, counted from 1."""


def indexed_cost_cop(cost_cop: Decimal, ipp_then: Decimal, ipp_now: Decimal) -> Decimal:
    """A unit cost, brought up to date by the IPP. CREG 218/1997, art. 4a.III."""
    return money(Fraction(cost_cop) * Fraction(ipp_now) / Fraction(ipp_then))


@exact
def replacement_cost_cop(units: Iterable[tuple[Decimal, Decimal]]) -> Decimal:
    """CRE, from pairs of a quantity and its unit cost. CREG 218/1997, art. 4a.III."""
    return money(sum((quantity * cost_cop for quantity, cost_cop in units), ZERO))


def aom_share(year: int, parameters: Parameters, *, salt_pollution: bool = False) -> Decimal:
    """%AOM for a year of income, as a share. CREG 218/1997, art. 4a.III."""
    rows = parameters.table("asset_aom_salt_share" if salt_pollution else "asset_aom_share")
    return Decimal(rows[max((row for row in rows if int(row) <= year), default=min(rows))])


def caea_cop(cre_cop: Decimal, parameters: Parameters) -> Decimal:
    """CAEA: the yearly equivalent of CRE plus %ANE. CREG 218/1997, art. 4a.III."""
    return money(_caea(cre_cop, parameters))


@exact
def annual_income_cop(
    cre_cop: Decimal, year: int, parameters: Parameters, *, salt_cre_cop: Decimal = ZERO
) -> Decimal:
    """IA = CAEA + CRE × %AOM, where `salt_cre_cop` is the part of CRE under salt pollution.

    CREG 218/1997, art. 4a.III; art. 5 for expansions.
    """
    upkeep = (cre_cop - salt_cre_cop) * aom_share(year, parameters)
    upkeep += salt_cre_cop * aom_share(year, parameters, salt_pollution=True)
    return money(_caea(cre_cop, parameters) + Fraction(upkeep))


def expected_entry(year: int, planned: date | None, commissioned: date | None) -> date | None:
    """An asset's entry into service, as seen on the eve of a year. CREG 218/1997, annex 1."""
    opening = date(year, 1, 1)
    if planned is None or (commissioned and commissioned < opening):
        return commissioned
    return max(planned, opening)


def service_in(
    year: int, entry: date | None, retired: date | None = None, bid_years: int = 0
) -> Service:
    """An asset earns its bid for `bid_years`, then the formula, and nothing from `retired` on.

    CREG 218/1997, arts. 4a.II, 4a.III and 6, and annex 1.
    """
    if entry is None:
        return Service(0, {})
    opening, close = date(year, 1, 1), min(date(year + 1, 1, 1), retired or date.max)

    def days(after_years: int, before: date) -> int:
        since = max(add_months(entry, 12 * after_years), opening)
        return max(0, (min(before, close) - since).days)

    age = year - entry.year
    bid_days = {
        number: count
        for number in (age, age + 1)
        if 1 <= number <= bid_years and (count := days(number - 1, add_months(entry, 12 * number)))
    }
    return Service(days(bid_years, close), bid_days)


def pro_rata_cop(year: int, spans: Sequence[tuple[Decimal, int]]) -> Decimal:
    """What pairs of a yearly income and its days earn in a year. CREG 218/1997, annex 1."""
    days_in_year = (date(year + 1, 1, 1) - date(year, 1, 1)).days
    return money(sum((Fraction(cop) * days for cop, days in spans), Fraction(0)) / days_in_year)


@exact
def correction_cop(adjusted_cop: Decimal, earned_cop: Decimal, dtf_percent: Decimal) -> Decimal:
    """K = (MA − A) × (1 + DTF / 100), from last year's figures. CREG 218/1997, annex 1."""
    return money((adjusted_cop - earned_cop) * (100 + dtf_percent) / 100)


@exact
def regulated_income_cop(re_cop: Decimal, rc_cop: Decimal, k_cop: Decimal = ZERO) -> Decimal:
    """M = RE + RC + K, for the grid or one owner. CREG 218/1997, arts. 6 and 8, and annex 1."""
    return money(re_cop + rc_cop + k_cop)


def _caea(cre_cop: Decimal, parameters: Parameters) -> Fraction:
    rate = Fraction(parameters.number("asset_discount_rate"))
    years = parameters.whole("asset_annuity_years")
    annuity = rate / (1 - (1 + rate) ** -years) if rate else Fraction(1, years)
    non_electric = Fraction(parameters.number("asset_non_electric_share"))
    return Fraction(cre_cop) * (1 + non_electric) * annuity
