"""A day's deliveries by one plant that holds EVE, and its offer."""

from embalse.facts.series import Series
from embalse.results.eve_storage import EveOffer
from embalse.rules.eve_delivery import Draw, draw_down, stance_in_risk
from embalse.rules.eve_storage import reserve_of
from embalse_eve.day import Day
from embalse_eve.state import Holding, doubts
from embalse_eve.tables import METERING, SPOT


def deliver(day: Day, plant: str, opening: Holding) -> tuple[EveOffer | None, list[Draw], Holding]:
    """The plant's offer if the day is in risk, its draws, and what it holds after them."""
    metering = day.context.get(METERING, day.date, plant)
    offer = _offer(day, plant, opening) if day.period else None
    draws, lots = list[Draw](), list(opening.lots)
    if metering and (offer is None or offer.delivers):
        draws, lots = draw_down(opening.lots, metering.values)

    missing = list(opening.missing)
    if offer and metering and any(metering.values):
        # With no remnant it delivers whatever the prices are.
        by_water = day.period_doubts + day.water(plant).missing
        missing += offer.missing if offer.remnant_kwh > 0 else by_water
    if (offer is None or offer.delivers) and _lacks_metering(day, metering, draws, bool(lots)):
        missing.append(f"metering of {plant} for {day.date}")
    if offer and metering is None and day.offer_cop_per_kwh(plant) is None:
        offer = None
    return offer, draws, Holding(tuple(lots), doubts(missing))


def seller_offer(day: Day, plant: str, opening: Holding, sale_doubts: tuple[str, ...]) -> EveOffer:
    """The POA, which keeps a seller out of the dispatch. Earlier lots deliver as on any day."""
    offer = _offer(day, plant, opening)
    if not opening.lots:
        lacks = [f"POA for {day.date}"] if offer.poa is None else day.predispatch_doubts
        idle = {"stance": "holds_back", "delivers": False, "missing": lacks, "assumptions": ()}
        offer = offer.model_copy(update=idle)
    return offer.model_copy(
        update={
            "sells": True,
            "cop_per_kwh": offer.poa,
            "missing": doubts(offer.missing, sale_doubts),
            "assumptions": tuple(sorted({*offer.assumptions, "eve_seller_offer"})),
        }
    )


def _lacks_metering(day: Day, metering: Series | None, draws: list[Draw], has_lots: bool) -> bool:
    if metering is None:
        # A spot price shows that the day has been operated, so its metering is due.
        return day.context.get(SPOT, day.date) is not None
    # Hours after the last lot ran out would have delivered nothing.
    hours = metering.values if has_lots else metering.values[: max(draws[-1].kwh_by_hour)]
    return None in hours


def _offer(day: Day, plant: str, opening: Holding) -> EveOffer:
    water = day.water(plant)
    reserve = reserve_of(water.readings, opening.kwh)
    offered, dispatched = day.offer_cop_per_kwh(plant), day.predispatch_kwh(plant)
    poa = day.predispatch.poa if day.predispatch else None
    stance = stance_in_risk(reserve, offered, poa, dispatched)

    assumptions = ["eve_unknown_level"] if water.lacks_level else []
    if reserve.remnant_kwh > 0:
        assumptions.append("eve_dear_offer_delivers" if stance == "delivers" else "eve_holds_back")
    missing = [*opening.missing, *day.period_doubts, *water.missing, *day.predispatch_doubts]
    if stance != "offers_at_poa":
        missing += day.offer_doubts(plant)
    if poa is None:
        missing.append(f"POA for {day.date}")
    return EveOffer(
        plant=plant,
        day=day.date,
        stance=stance,
        delivers=stance != "holds_back",
        cop_per_kwh=poa if stance == "offers_at_poa" else offered,
        offered_cop_per_kwh=offered,
        poa=poa,
        opening_kwh=opening.kwh,
        remnant_kwh=reserve.remnant_kwh,
        predispatch_kwh=dispatched,
        reservoirs=tuple(reading.reservoir for reading in water.readings),
        missing=doubts(missing),
        assumptions=tuple(sorted(assumptions)),
    )
