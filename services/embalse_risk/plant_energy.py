"""Works out what one plant adds to ED on one day."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from embalse.days import ONE_DAY, days_between, month_of, shift_month
from embalse.engine.processor import Context
from embalse.quantities import ZERO
from embalse.results.available_energy import AvailableEnergy, Stored
from embalse.rules.hydro_energy import HORIZON_MONTHS, historical_series, hydro_energy
from embalse.rules.risk_indices import mean_generation, thermal_energy
from embalse_risk.ratings import Rater
from embalse_risk.reservoirs import owes_level, reservoirs_of, unregistered_reservoirs
from embalse_risk.tables import FIRM_ENERGY, INFLOW_SERIES, METERING, OPERATOR_EDH, PLANTS

_LACKS_HOURS = "metering or availability for some hours of the window of IHdía"
_RATING_READINGS = ("outage_index_formula", "outage_idle_hours")


def available_energy(
    context: Context, code: str, day: date, rater: Rater
) -> AvailableEnergy | None:
    """None for a plant that does not count in ED."""
    firm, plant = context.in_force(FIRM_ENERGY, code, day), context.in_force(PLANTS, code, day)
    if firm is None or (firm.centrally_dispatched and not firm.has_obligation):
        return None
    result: Callable[..., AvailableEnergy] = partial(AvailableEnergy, plant=code, day=day)
    if plant is None:
        return result(term=None, basis=None, kwh_per_day=None, missing=(f"plant {code}",))
    if plant.country != "CO" or day < plant.commissioned:
        return None
    enficc = partial(result, basis="enficc", kwh_per_day=_every_month(firm.enficc_kwh_per_day))
    if not firm.centrally_dispatched:
        return enficc(term="edpndc")
    if plant.is_thermal:
        return _thermal(context, code, day, rater)
    if plant.technology != "hydro":
        return enficc(term="edpndc", assumptions=("ed_other_technologies",))
    if given := _operator_edh(context, code, day):
        readings = ("edh_operator_validity",)
        return result(term="edh", basis="operator", kwh_per_day=given, assumptions=readings)
    reservoirs = reservoirs_of(context, code, day)
    found = _modelled(context, code, day, rater, reservoirs) if reservoirs else enficc(term="edh")
    unplaced = (f"reservoir {other}" for other in unregistered_reservoirs(context, day))
    return found.model_copy(update={"missing": (*found.missing, *unplaced)})


def _thermal(context: Context, code: str, day: date, rater: Rater) -> AvailableEnergy:
    parameters = context.rules.on(day)
    rule = parameters.word("ed_thermal_energy")
    rated, lacks_hours = rater.on(day)
    first = day - timedelta(parameters.whole("ed_generation_days"))
    week = [str(each) for each in days_between(first, day - ONE_DAY)]
    metered = context.fetch(METERING, {code: week})[code].values()
    totals = [sum(hours.known, ZERO) for hours in metered if hours.is_complete]
    gst_kwh = mean_generation(totals)
    kwh = thermal_energy(rated.kwh_per_day, gst_kwh, parameters)
    missing = [_LACKS_HOURS] if lacks_hours and rule != "gst" else []
    if len(totals) < len(week) and rule != "edt":
        missing.append("metering for some of the days of GsT")
    return AvailableEnergy(
        plant=code,
        day=day,
        term="thermal",
        basis="thermal",
        kwh_per_day=None if kwh is None else _every_month(kwh),
        rated=rated,
        gst_kwh=gst_kwh,
        gst_from=first,
        thermal_rule=rule,
        missing=tuple(missing),
        assumptions=("ed_formula", "edt_formula", *_RATING_READINGS),
    )


def _operator_edh(context: Context, code: str, day: date) -> tuple[Decimal, ...] | None:
    if found := context.latest(OPERATOR_EDH, code, day):
        month, figures = month_of(found[1].day), found[1].kwh_per_day
        if month == month_of(day):
            return tuple(figures)
        if shift_month(month, 1) == month_of(day):
            return *figures[1:], figures[-1]
    return None


def _modelled(
    context: Context, code: str, day: date, rater: Rater, reservoirs: tuple[Stored, ...]
) -> AvailableEnergy:
    rated, lacks_hours = rater.on(day)
    years = {fact.year: fact.kwh for fact in context.rows(INFLOW_SERIES, code).values()}
    series = historical_series(years, month_of(day))
    missing = [f"reservoir_level of {row.reservoir}" for row in reservoirs if row.level_kwh is None]
    if not series:
        missing.append("operator_edh, or inflow_series that span 12 months from this time of year")
    modelled = None
    if not missing:
        level_kwh = sum((row.level_kwh or ZERO for row in reservoirs), ZERO)
        capacity_kwh = sum((row.capacity_kwh for row in reservoirs), ZERO)
        modelled = hydro_energy(
            month_of(day), level_kwh, capacity_kwh, rated.kwh_per_day, list(series.values())
        )
    known = (row.reservoir for row in reservoirs if row.level_kwh is not None)
    missing += (f"reservoir_level of {r} for {day}" for r in known if owes_level(context, r, day))
    return AvailableEnergy(
        plant=code,
        day=day,
        term="edh",
        basis="model",
        kwh_per_day=tuple(modelled.edh) if modelled else None,
        rated=rated,
        reservoirs=reservoirs,
        series_years=tuple(series),
        edico_kwh=modelled.edico if modelled else None,
        edacp_kwh=tuple(modelled.edacp) if modelled else (),
        missing=(*missing, _LACKS_HOURS) if lacks_hours else tuple(missing),
        assumptions=("edh_reservoir_model", *_RATING_READINGS),
    )


def _every_month(kwh_per_day: Decimal) -> tuple[Decimal, ...]:
    return (kwh_per_day,) * HORIZON_MONTHS
