"""Settles each day's losses, and gives each retailer's commercial demand."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from embalse.days import HOURS, HOURS_PER_DAY
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import hourly_input
from embalse.facts.market import Losses, SpotPrice
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.facts.series import UNKNOWN, Series, value_at
from embalse.quantities import ZERO, split
from embalse.results.losses import CommercialDemand, LossAllocation, LossSettlement, LossShare
from embalse.rules import Parameters
from embalse.rules.losses import commercial_demand_kwh, excess_losses_cop, excess_losses_kwh
from embalse_transmission.participants import absent_transmitters
from embalse_transmission.tables import DEMAND, GRID_ASSETS, PARTICIPATION

LOSSES = hourly_input(Losses, by="month")
SPOT_PRICES = hourly_input(SpotPrice, by="month")

calculation = Calculation()


@calculation.on(LOSSES)
def losses_changed(context: Context, day: str) -> None:
    context.stale(settle_losses, day)


@calculation.on(SPOT_PRICES)
def price_changed(context: Context, day: str) -> None:
    if context.get(LOSSES, day[:7], day):
        context.stale(settle_losses, day)


@calculation.on(DEMAND)
def demand_changed(context: Context, agent: str, day: str) -> None:
    context.stale(commercial_demand, day, agent)
    if context.get(DEMAND, day, WHOLE_SYSTEM):
        context.stale(commercial_demand, day, WHOLE_SYSTEM)
    price_changed(context, day)


@calculation.on(GRID_ASSETS, PARTICIPATION)
def owners_changed(context: Context, *key: str) -> None:
    context.stale(reopen_losses)


@calculation.job
def reopen_losses(context: Context) -> None:
    """One year's owners say who is absent from the later ones."""
    for month in context.groups(LOSSES):
        for day in context.row_keys(LOSSES, month):
            context.stale(settle_losses, day)


@calculation.job
def settle_losses(context: Context, when: str) -> list[LossSettlement | LossAllocation]:
    losses = context.get(LOSSES, when[:7], when)
    if losses is None:
        return []
    day = date.fromisoformat(when)
    demand, prices = context.rows(DEMAND, day), context.get(SPOT_PRICES, when[:7], when)
    parameters = context.rules.on(day)
    absent = context.due(DEMAND, day) - demand.keys() if demand else ()
    demand |= dict.fromkeys(sorted(absent), UNKNOWN)
    hours = [
        _hour(day, hour, losses_kwh, demand, value_at(prices, hour), parameters)
        for hour, losses_kwh in zip(HOURS, losses.values, strict=True)
        if losses_kwh is not None
    ]
    with context.noting():
        assets = context.rows(GRID_ASSETS, day.year - 1)
        weights = {agent: owned.replacement_cop for agent, owned in assets.items()}
        absent_owners = absent_transmitters(context, day.year - 1)
        allocation = context.doubted(_allocation(day, hours, weights, absent_owners))
    return [*hours, allocation]


@calculation.job
def commercial_demand(context: Context, when: str, agent: str) -> Iterator[CommercialDemand]:
    demand = context.get(DEMAND, when, agent)
    if demand is None or (agent == WHOLE_SYSTEM and _has_retailers(context, when)):
        return
    day = date.fromisoformat(when)
    parameters = context.rules.on(day)
    hourly = [
        kwh if kwh is None else commercial_demand_kwh(kwh, parameters) for kwh in demand.values
    ]
    yield CommercialDemand(
        agent=agent,
        day=day,
        kwh=sum((kwh for kwh in hourly if kwh is not None), ZERO),
        demand_kwh=sum(demand.known, ZERO),
        recognised_share=parameters.number("losses_recognised_share"),
        hourly_kwh=tuple(hourly),
        missing=() if demand.is_complete else ("demand for some hours",),
    )


def _has_retailers(context: Context, day: str) -> bool:
    return any(agent != WHOLE_SYSTEM for agent in context.row_keys(DEMAND, day))


def _total_demand_kwh(
    demand: dict[str, Series], hour: int, parameters: Parameters
) -> tuple[Decimal | None, list[str]]:
    """The system's own figure, which includes exports, else the retailers'; and what it lacks."""
    stated = {agent: series.at(hour) for agent, series in demand.items()}
    system = stated.get(WHOLE_SYSTEM)
    known = [kwh for agent, kwh in stated.items() if kwh is not None and agent != WHOLE_SYSTEM]
    if system is not None:
        # The retailers' may be commercial demand. Beyond that, one of the two is wrong.
        agree = sum(known, ZERO) <= commercial_demand_kwh(system, parameters)
        return system, [] if agree else [f"demand of {WHOLE_SYSTEM} that covers the retailers'"]
    if not known:
        return None, ["demand"]
    return sum(known, ZERO), [f"demand of {agent}" for agent in stated if stated[agent] is None]


def _hour(
    day: date,
    hour: int,
    losses_kwh: Decimal,
    demand: dict[str, Series],
    spot: Decimal | None,
    parameters: Parameters,
) -> LossSettlement:
    demand_kwh, lacks = _total_demand_kwh(demand, hour, parameters)
    excess = None if demand_kwh is None else excess_losses_kwh(losses_kwh, demand_kwh, parameters)
    missing = lacks if spot is not None else ["spot_price", *lacks]
    return LossSettlement(
        day=day,
        hour=hour,
        excess_kwh=excess,
        cop=None if excess is None or spot is None else excess_losses_cop(excess, spot),
        losses_kwh=losses_kwh,
        demand_kwh=demand_kwh,
        recognised_share=parameters.number("losses_recognised_share"),
        spot_cop_per_kwh=spot,
        missing=tuple(missing),
    )


def _allocation(
    day: date, hours: list[LossSettlement], weights: dict[str, Decimal], absent: list[str]
) -> LossAllocation:
    valued = [hour.cop for hour in hours if hour.cop is not None]
    total = sum(valued, ZERO) if valued else None
    missing = sorted({f"{name} for some hours" for hour in hours for name in hour.missing})
    if len(hours) < HOURS_PER_DAY:
        missing.append("losses for some hours")
    if not any(weights.values()):
        missing.append(f"grid_assets for {day.year - 1}")
    missing += absent
    return LossAllocation(
        day=day,
        cop=total,
        hours_valued=len(valued),
        replacement_cop=sum(weights.values(), ZERO) if weights else None,
        shares=tuple(
            LossShare(agent=agent, replacement_cop=weights[agent], cop=cop)
            for agent, cop in ({} if total is None else split(total, weights)).items()
        ),
        missing=tuple(missing),
    )
