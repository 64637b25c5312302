"""Values an asset at its replacement cost."""

from collections.abc import Iterator
from datetime import date

from embalse.engine.processor import Context
from embalse.engine.tables import fact_input
from embalse.facts.transmission import AssetUnits, ProducerPriceIndex, UnitCost
from embalse.results.grid_income import Valuation, ValuedUnit
from embalse.rules import grid_income

UNITS = fact_input(AssetUnits, by="asset")
UNIT_COSTS = fact_input(UnitCost, by="unit")
PRICE_INDEX = fact_input(ProducerPriceIndex)


def value_asset(context: Context, asset: str, year: int) -> Valuation:
    """For a year's income, so at 31 December of the year before."""
    parameters = context.rules.on(date(year, 1, 1))
    units = [_valued(context, held, year - 1) for held in context.rows(UNITS, asset).values()]
    costed = [(unit, unit.cost_cop) for unit in units if unit.cost_cop is not None]
    cre = salt = caea = income = None
    if units and len(costed) == len(units):
        cre = grid_income.replacement_cost_cop((u.quantity, cost) for u, cost in costed)
        salt = grid_income.replacement_cost_cop((u.salt_quantity, cost) for u, cost in costed)
        caea = grid_income.caea_cop(cre, parameters)
        income = grid_income.annual_income_cop(cre, year, parameters, salt_cre_cop=salt)
    return Valuation(
        cre_cop=cre,
        salt_cre_cop=salt,
        caea_cop=caea,
        ia_cop=income,
        aom_share=grid_income.aom_share(year, parameters),
        aom_salt_share=grid_income.aom_share(year, parameters, salt_pollution=True),
        units=tuple(units),
    )


def lacking(valuation: Valuation, year: int) -> Iterator[str]:
    if not valuation.units:
        yield "asset_units"
    for unit in valuation.units:
        if unit.adopted_year is None:
            yield f"unit_cost of {unit.unit} for {year - 1} or earlier"
        for when, index in zip((unit.adopted_year, year - 1), unit.ipp or (), strict=False):
            if index is None:
                yield f"producer_price_index for {when}-12"


def _valued(context: Context, held: AssetUnits, valued_in: int) -> ValuedUnit:
    latest = context.latest(UNIT_COSTS, held.unit, valued_in)
    adopted = latest[1] if latest else None
    cost, ipp = adopted.cop if adopted else None, None
    if adopted and adopted.year < valued_in:
        then, now = (context.get(PRICE_INDEX, "", f"{y}-12") for y in (adopted.year, valued_in))
        ipp = then.index if then else None, now.index if now else None
        cost = None
        if then and now:
            cost = grid_income.indexed_cost_cop(adopted.cop, then.index, now.index)
    return ValuedUnit(
        unit=held.unit,
        quantity=held.quantity,
        salt_quantity=held.salt_quantity,
        adopted_year=adopted.year if adopted else None,
        adopted_cop=adopted.cop if adopted else None,
        ipp=ipp,
        cost_cop=cost,
    )
