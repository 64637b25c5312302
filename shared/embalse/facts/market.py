"""Demand, prices and costs of the market as a whole."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from embalse.facts.base import Fact, HourlyFact
from embalse.facts.fields import (
    MAX_KWH,
    MAX_MONEY,
    Code,
    HourlyKwh,
    HourlyPrice,
    Hours,
    Month,
    hourly,
    quantity,
)
from embalse.quantities import ENERGY_PLACES, MONEY_PLACES, PRICE_PLACES


class Demand(HourlyFact):
    """A retailer's demand, referred to 220 kV."""

    KEY = ("agent", "day")
    VALUE = "kwh"

    kind: Literal["demand"] = "demand"
    agent: Code = Field(
        description="`SIN` is the whole system: the base for losses, never added to the retailers'."
    )
    kwh: HourlyKwh


class DemandForecast(HourlyFact):
    """The demand that the plants which offer have to meet."""

    KEY = ("day",)
    VALUE = "kwh"

    kind: Literal["demand_forecast"] = "demand_forecast"
    kwh: HourlyKwh


class NationalForecast(HourlyFact):
    """The whole country's demand. Plants that declare and make no offer serve it first."""

    KEY = ("day",)
    VALUE = "kwh"

    kind: Literal["national_forecast"] = "national_forecast"
    kwh: HourlyKwh


class SpotPrice(HourlyFact):
    """Colombia's national spot price (precio de bolsa)."""

    KEY = ("day",)
    VALUE = "cop_per_kwh"

    kind: Literal["spot_price"] = "spot_price"
    cop_per_kwh: HourlyPrice


class Losses(HourlyFact):
    """Real losses of the national grid. They may be negative."""

    KEY = ("day",)
    VALUE = "kwh"

    kind: Literal["losses"] = "losses"
    kwh: Annotated[Hours, hourly(quantity(ENERGY_PLACES, MAX_KWH, least=-MAX_KWH, unit="kWh"))]


class Restrictions(HourlyFact):
    """The cost of restrictions. It may be negative."""

    KEY = ("day",)
    VALUE = "cop"

    kind: Literal["restrictions"] = "restrictions"
    cop: Annotated[Hours, hourly(quantity(MONEY_PLACES, MAX_MONEY, least=-MAX_MONEY, unit="COP"))]


class InterestRate(Fact):
    """The certified effective annual rate for consumer credit: 0.1878 is 18.78 %."""

    KEY = ("month",)

    kind: Literal["interest_rate"] = "interest_rate"
    month: Month
    effective_annual: Annotated[Decimal, quantity(PRICE_PLACES, 1, unit="(0.1878 is 18.78 %)")]
