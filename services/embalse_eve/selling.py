"""A day's sales: the operator's, or else our selection."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from embalse.days import HOURS
from embalse.engine.findings import finding_on
from embalse.facts.storage import EveSale
from embalse.keys import join
from embalse.quantities import ZERO, energy
from embalse.results.eve_sale import Considered, EveLot, EveSelection
from embalse.results.explanation import figure
from embalse.results.finding import Finding
from embalse.rules.eve_sale import Candidate, lot_kwh, need_kwh, select_sellers
from embalse.rules.eve_storage import reserve_of
from embalse_eve.day import Day
from embalse_eve.state import Book, Holding, doubts
from embalse_eve.tables import CAPS, METERING, REQUIREMENTS, SALES

_STANDS = 'The lot stands, unless the rules say eve_lot_quantity = "net_of_metering".'


@dataclass
class _Choice:
    rows: list[Considered] = field(default_factory=list)
    lots: list[EveLot] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    assumptions: set[str] = field(default_factory=set)


def sell(day: Day, opening: Book) -> tuple[EveSelection | None, list[EveLot]]:
    context, period = day.context, day.period
    sales = context.rows(SALES, day.date).values()
    requirement = context.get(REQUIREMENTS, "", day.date) if period else None
    if not sales and requirement is None:
        return None, []

    sold_before = opening.period_sold_kwh if period and opening.period_day == period.day else ZERO
    latest_cap = context.latest(CAPS, "", day.date) if period else None
    cap = latest_cap[1].kwh if latest_cap else None
    thermal = day.predispatch.thermal_kwh if day.predispatch else None
    need = None
    if requirement and thermal is not None:
        need = need_kwh(requirement.kwh, thermal, requirement.rationing_kwh, day.parameters)

    choice = _Choice(missing=[f"plant {s.plant}" for s in sales if not day.plant(s.plant)])
    if sales:
        _book(day, [sale for sale in sales if day.plant(sale.plant)], choice)
    else:
        choice.missing += day.period_doubts + day.predispatch_doubts
        if requirement and requirement.rationing_kwh:
            choice.assumptions.add("eve_need")
        if need is not None:
            _select(day, opening, choice, need, sold_before, cap)
    _weigh_metering(day, choice)

    sold = energy(sum((lot.kwh for lot in choice.lots), ZERO))
    selection = EveSelection(
        day=day.date,
        source="operator" if sales else "computed",
        requirement_kwh=requirement.kwh if requirement else None,
        thermal_kwh=thermal,
        rationing_kwh=requirement.rationing_kwh if requirement else None,
        need_kwh=need,
        sold_kwh=sold,
        unmet_kwh=None if need is None else energy(max(ZERO, need - sold)),
        period_day=period.day if period else None,
        period_sold_kwh=sold_before + sold if period else None,
        cap_kwh=cap,
        cap_left_kwh=None if cap is None else energy(cap - sold_before - sold),
        plants=tuple(choice.rows),
        missing=doubts(choice.missing),
        assumptions=tuple(sorted(choice.assumptions)),
    )
    return selection, choice.lots


def sellers(selection: EveSelection | None) -> dict[str, Considered]:
    """The plants that sold, even if nothing stands of a lot."""
    rows = selection.plants if selection else ()
    return {row.plant: row for row in rows if row.kwh and row.outcome in ("taken", "declared")}


def dispatched_sellers(day: Day, selection: EveSelection | None) -> Iterator[Finding]:
    """A warning for each seller that generated on the day that it was to hold its water back."""
    for plant, sale in sellers(selection).items():
        metering = day.context.get(METERING, day.date, plant)
        if metering and (kwh := energy(sum(metering.known, ZERO))):
            yield finding_on(
                day.context,
                "metering",
                join(plant, day.date),
                check="dispatched_seller",
                field="kwh",
                hours=tuple(hour for hour in HOURS if metering.at(hour)),
                value=kwh,
                limit=energy(0),
                parameter="eve_lot_quantity",
                problem=f"it generated {figure(kwh)} kWh on the day that it sold "
                f"{figure(sale.kwh)} kWh to be stored",
                advice="Check the metering and the sale. "
                + (_STANDS if sale.netted_kwh is None else "The lot is net of this metering."),
            )


def _weigh_metering(day: Day, choice: _Choice) -> None:
    """The sellers were chosen beforehand, so what one then generates calls in no other."""
    nets = day.parameters.word("eve_lot_quantity") == "net_of_metering"
    lots, netted = [], {}
    for lot in choice.lots:
        metering = day.context.get(METERING, day.date, lot.plant)
        metered = sum(metering.known, ZERO) if metering else ZERO
        kwh = lot_kwh(lot.kwh, metered, day.parameters)
        changes: dict[str, object] = {"kwh": kwh}
        if nets:
            changes["netted_kwh"] = netted[lot.plant] = energy(lot.kwh - kwh)
            if kwh and not (metering and metering.is_complete):
                changes["missing"] = (*lot.missing, f"metering of {lot.plant} for {day.date}")
                choice.missing.append(f"metering of {lot.plant} for {day.date}")
        elif metered:
            changes["assumptions"] = tuple(sorted({*lot.assumptions, "eve_dispatched_seller"}))
        if kwh:
            lots.append(lot.model_copy(update=changes))
    choice.lots = lots
    choice.rows = [r.model_copy(update={"netted_kwh": netted.get(r.plant)}) for r in choice.rows]


def _book(day: Day, sales: list[EveSale], choice: _Choice) -> None:
    if day.period is None:
        choice.assumptions.add("eve_sale_outside_risk")
    for sale in sales:
        row = Considered(
            plant=sale.plant, outcome="declared", kwh=sale.kwh, cop_per_kwh=sale.cop_per_kwh
        )
        choice.rows.append(row)
        if sale.kwh:
            lot = EveLot(
                plant=sale.plant,
                day=day.date,
                kwh=sale.kwh,
                cop_per_kwh=sale.cop_per_kwh,
                source="operator",
                outside_risk=day.period is None,
                assumptions=tuple(choice.assumptions),
            )
            choice.lots.append(lot)


def _select(
    day: Day,
    opening: Book,
    choice: _Choice,
    need: Decimal,
    sold_before: Decimal,
    cap: Decimal | None,
) -> None:
    candidates, unpriced = _candidates(day, opening)
    if need:
        choice.missing += (doubt for row in unpriced for doubt in day.offer_doubts(row.plant))
    for candidate, outcome in select_sellers(candidates, need, sold_before, cap):
        code, reserve, water = candidate.plant, candidate.reserve, day.water(candidate.plant)
        reached = outcome not in ("need_met", "cap_exceeded")
        # A run-of-river plant has no level to wait for. Any other doubt about a plant that was
        # reached is also a doubt about every plant behind it.
        if reached and day.has_reservoir(code):
            choice.missing += water.missing + day.offer_doubts(code)
            choice.missing += opening.holdings.get(code, Holding()).missing
        elif reached:
            choice.missing += day.unplaced_water
        if reached and water.lacks_level:
            choice.assumptions.add("eve_unknown_level")
        known = bool(water.readings)
        row = Considered(
            plant=code,
            outcome="no_reservoir" if reached and not known else outcome,
            kwh=candidate.predispatch_kwh,
            cop_per_kwh=candidate.offer_cop_per_kwh,
            level_kwh=reserve.level_kwh if known else None,
            npv_kwh=reserve.npv_kwh if known else None,
            remnant_kwh=reserve.remnant_kwh if known else None,
        )
        choice.rows.append(row)
        if outcome == "taken":
            lot = EveLot(
                plant=code,
                day=day.date,
                kwh=candidate.predispatch_kwh,
                cop_per_kwh=candidate.offer_cop_per_kwh,
                source="computed",
                outside_risk=False,
                # A lot is its seller's alone, so it names no other plant.
                missing=(f"a final eve_selection for {day.date}",) if choice.missing else (),
                assumptions=tuple(sorted(choice.assumptions)),
            )
            choice.lots.append(lot)
    choice.rows += unpriced


def _candidates(day: Day, opening: Book) -> tuple[list[Candidate], list[Considered]]:
    """The hydro plants in the predispatch: those with an offer, and those without."""
    candidates, unpriced = [], []
    for code, kwh in sorted((day.dispatched or {}).items()):
        plant = day.plant(code)
        if not kwh or plant is None or plant.technology != "hydro":
            continue
        offer = day.offer(code)
        if offer is None:
            unpriced.append(Considered(plant=code, outcome="no_offer", kwh=kwh, cop_per_kwh=None))
            continue
        reserve = reserve_of(day.water(code).readings, opening.holdings.get(code, Holding()).kwh)
        candidates.append(Candidate(code, max(offer.known), kwh, reserve, offer.tie_break))
    return candidates, unpriced
