"""What the risk service consumes, and what it keeps between one job and the next."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import TypeVar

from msgspec import Struct

from embalse.engine.processor import Context
from embalse.engine.tables import Gate, Table, fact_input, hourly_input, own_table
from embalse.facts import risk
from embalse.facts.generation import (
    AdjustedPrice,
    Availability,
    DeclaredAvailability,
    Metering,
    Offer,
)
from embalse.facts.market import DemandForecast, NationalForecast
from embalse.facts.registry import Plant, Reservoir
from embalse.facts.review import Participation
from embalse.facts.storage import ReservoirLevel
from embalse.results.available_energy import AvailableEnergy
from embalse.results.base import Result
from embalse.results.hydrology import Hydrology
from embalse.rules.risk_condition import Alerts, Evaluation

R = TypeVar("R", bound=Result)

PLANTS = fact_input(Plant, by="plant")
OFFERS = hourly_input(Offer, by="day")
ADJUSTED = hourly_input(AdjustedPrice, by="day")
DECLARED = hourly_input(DeclaredAvailability, by="day")
FORECASTS = hourly_input(DemandForecast, by="month")
NATIONAL_FORECASTS = hourly_input(NationalForecast, by="month")
OPERATOR_PRICES = hourly_input(risk.OperatorPrice, by="month")
OPERATOR_SCHEDULES = hourly_input(risk.OperatorPredispatch, by="day")
OPERATOR_PBP = fact_input(risk.OperatorPbp, by="month")
OPERATOR_POA = fact_input(risk.OperatorPoa, by="month")

_HAS_OWN_TERM_IN_ED = Gate(
    ("firm_energy",), lambda firm: firm["centrally_dispatched"] and firm["has_obligation"]
)
METERING = hourly_input(Metering, by="plant", gate=_HAS_OWN_TERM_IN_ED)
AVAILABILITY = hourly_input(Availability, by="plant", gate=_HAS_OWN_TERM_IN_ED)
FIRM_ENERGY = fact_input(risk.FirmEnergy, by="plant")
OPERATOR_EDH = fact_input(risk.OperatorEdh, by="plant")
INFLOW_SERIES = fact_input(risk.InflowSeries, by="plant")
RESERVOIRS = fact_input(Reservoir, by="reservoir")
LEVELS = fact_input(ReservoirLevel, by="month")

INFLOWS = fact_input(risk.Inflow, by="month")
MEAN_INFLOWS = fact_input(risk.MeanInflow, by="month")
PARTICIPATION = fact_input(Participation, by="role")
PROJECTIONS = fact_input(risk.DemandProjection, by="month")
ANALYSES = fact_input(risk.EnergyAnalysis)
DECLARATIONS = fact_input(risk.RiskDeclaration)


class DayPrices(Struct, frozen=True):
    """What the PBP index needs of a day's predispatch."""

    pbp: Decimal | None
    dearest_thermal: tuple[str, Decimal] | None
    provisional: bool
    assumptions: tuple[str, ...]


class DayAlerts(Struct, frozen=True):
    """What the timeline needs of a day's indices."""

    alerts: Alerts
    provisional: bool
    risk_in_doubt: bool
    """Whether what it lacks could change whether the system is in risk."""
    assumptions: tuple[str, ...]
    held: bool = False
    """Whether it lacks a fact that is held."""


PRICES = own_table("day_prices", DayPrices)
"""By month and day, for every day that has a predispatch."""
HYDROLOGY = Table("month_hydrology", Hydrology.model_validate_json)
CALENDAR = own_table("calendar", bool)
"""The days on which an evaluation can fall. Whether a weekly one does depends on those before it,
so the indices are kept for all of them, and published only for those in EVALUATIONS."""
RATINGS = own_table("ratings", tuple[Decimal, date, date, bool])
"""By day of the calendar and plant: IHdía, its window, and whether it lacks hours."""
ENERGIES = Table("plant_energies", AvailableEnergy.model_validate_json)
"""By day of the calendar and plant."""
HELD_BEYOND = own_table("held_beyond", str)
"""One row: a held reading past the last day, which would have taken the calendar further."""
ALERTS = own_table("alerts", DayAlerts)
EVALUATIONS = own_table("evaluations", Evaluation)


def stale_calendar_days(context: Context) -> Sequence[str]:
    """The days of the calendar within those that the running job was marked with."""
    first, last = context.span
    return [day for day in context.row_keys(CALENDAR, since=first) if day <= last]


def keep(context: Context, table: Table[R], group: str, row: str, result: R | None) -> bool:
    """Store a result for later jobs, or with None delete it. Says whether that changed it."""
    now = result.model_dump_json() if result else None
    before = context.get(table, group, row)
    changed = now != (before.model_dump_json() if before else None)
    if changed:
        context.put_bytes(table, group, row, now.encode() if now else None)
    return changed
