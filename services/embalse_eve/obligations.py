"""Counts each day's EVE towards the plants' firm obligations."""

from collections.abc import Iterator
from datetime import date

from embalse.engine.processor import Calculation, Context
from embalse.quantities import energy
from embalse.results.eve_sale import FirmObligation
from embalse.rules.firm_obligation import cover_obligations
from embalse_eve.state import SOLD, Sold, doubts
from embalse_eve.tables import CONTRACTS, OBLIGATIONS, PLANTS

calculation = Calculation()


@calculation.on(OBLIGATIONS, CONTRACTS)
def obligation_changed(context: Context, subject: str, day: str) -> None:
    context.stale(firm_obligations, day)


@calculation.on(PLANTS)
def plant_changed(context: Context, plant: str, since: str) -> None:
    context.stale(reopen_obligations)


@calculation.job
def reopen_obligations(context: Context) -> None:
    for day in context.groups(OBLIGATIONS):
        context.stale(firm_obligations, day)


@calculation.job
def firm_obligations(context: Context, day: str) -> Iterator[FirmObligation]:
    sold = context.get(SOLD, "", day) or Sold({}, ())
    contracts = context.rows(CONTRACTS, day).values()
    owed = {
        code: obligation.kwh
        for code, obligation in context.rows(OBLIGATIONS, day).items()
        if context.in_force(PLANTS, code, day)
    }

    def may_yet_sell(code: str) -> tuple[str, ...]:
        plant = context.in_force(PLANTS, code, day)
        return sold.missing if plant and plant.technology == "hydro" else ()

    for code, cover in cover_obligations(owed, sold.kwh, contracts).items():
        sellers = [contract.seller for contract in contracts if contract.buyer == code]
        unknown = any(seller in sold.kwh and seller not in owed for seller in sellers)
        yield FirmObligation(
            plant=code,
            day=date.fromisoformat(day),
            evea_kwh=cover.evea_kwh,
            odefr_kwh=cover.odefr_kwh,
            obligation_kwh=owed[code],
            sold_kwh=sold.kwh.get(code, energy(0)),
            given_kwh=cover.given_kwh,
            received_kwh=cover.received_kwh,
            missing=doubts(
                [f"obligation of a plant that backs it, for {day}"] if unknown else [],
                *map(may_yet_sell, [code, *sellers]),
            ),
            assumptions=("firm_obligation_formula",),
        )
