"""The demand that a day's offers have to meet: a plain forecast, or a national one made net."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from embalse.days import HOURS, ONE_DAY
from embalse.engine.processor import Context
from embalse.facts.series import Series, value_at
from embalse.quantities import ZERO, energy
from embalse.rules.predispatch import net_forecast
from embalse_risk.tables import DECLARED, FORECASTS, NATIONAL_FORECASTS, OFFERS, PLANTS


class Forecast(NamedTuple):
    net: Series
    without_offer_kwh: Decimal | None = None
    """None unless some hour comes from a national forecast."""
    missing: tuple[str, ...] = ()


def neighbours(day: str) -> Iterator[str]:
    return (str(date.fromisoformat(day) + step) for step in (-ONE_DAY, ONE_DAY))


def forecast_for(context: Context, day: str, offering: Collection[str]) -> Forecast:
    """In an hour that has both, the plain forecast holds."""
    plain, whole = (context.get(table, day[:7], day) for table in (FORECASTS, NATIONAL_FORECASTS))
    stated = [value_at(plain, hour) for hour in HOURS]
    national = [value_at(whole, hour) if stated[hour - 1] is None else None for hour in HOURS]
    hours = [hour for hour in HOURS if national[hour - 1] is not None]
    if not hours:
        return Forecast(Series(stated))

    without_offer = {
        code: series
        for code, series in context.rows(DECLARED, day).items()
        if code not in offering and not _is_foreign(context, code, day)
    }
    net = net_forecast(national, (series.values for series in without_offer.values()))
    declared = context.row_keys(DECLARED, day)
    silent = context.due(DECLARED, date.fromisoformat(day)) - {*declared, *offering}
    absent = (code for code in sorted(silent) if declared and not _is_foreign(context, code, day))
    missing = [f"declared_availability of {code} for some or all hours" for code in absent]
    for code, series in without_offer.items():
        if any(series.at(hour) is None for hour in hours):
            missing.append(f"declared_availability of {code} for some or all hours")
        # With no offer at all, one line says so.
        if offering and _should_offer(context, code, day, max(series.known)):
            missing.append(f"offer of {code} for some or all hours")
    return Forecast(
        Series([own if own is not None else left for own, left in zip(stated, net, strict=True)]),
        energy(sum(filter(None, national), ZERO) - sum(filter(None, net), ZERO)),
        tuple(missing),
    )


def _is_foreign(context: Context, code: str, day: str) -> bool:
    plant = context.in_force(PLANTS, code, day)
    return plant is not None and plant.country != "CO"


def _should_offer(context: Context, code: str, day: str, declared_mw: Decimal) -> bool:
    """A plant whose offer was never loaded must not pass for one that runs at any price."""
    parameters = context.rules.on(date.fromisoformat(day))
    if declared_mw <= parameters.number("predispatch_minor_plant_mw"):
        return False
    plant = context.in_force(PLANTS, code, day)
    is_large = declared_mw > parameters.number("predispatch_run_of_river_mw")
    if (plant and plant.is_thermal) or (is_large and (not plant or plant.technology == "hydro")):
        return True
    return any(context.get(OFFERS, other, code) for other in neighbours(day))
