"""Gives each asset's income for each year that has been opened."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import fact_input
from embalse.facts.transmission import TransmissionAsset
from embalse.results.grid_income import AssetIncome, Span
from embalse.rules.grid_income import Service, expected_entry, pro_rata_cop, service_in
from embalse_transmission.income import ASSET_INCOMES, regulated_income, total
from embalse_transmission.tables import BIDS, TENDERS, YEARS
from embalse_transmission.tenders import hearing
from embalse_transmission.valuation import PRICE_INDEX, UNIT_COSTS, UNITS, lacking, value_asset

ASSETS = fact_input(TransmissionAsset)

calculation = Calculation()


@calculation.on(ASSETS, UNITS, TENDERS, BIDS)
def asset_changed(context: Context, asset: str, *rest: str) -> None:
    _mark(context, context.row_keys(YEARS), [asset])


@calculation.on(YEARS)
def year_changed(context: Context, year: str) -> None:
    _mark(context, [year], context.row_keys(ASSETS))


@calculation.on(UNIT_COSTS)
def cost_changed(context: Context, unit: str, year: str) -> None:
    if later := context.row_keys(YEARS, since=int(year) + 1):
        _mark(context, later, [a for a in context.row_keys(ASSETS) if context.get(UNITS, a, unit)])


@calculation.on(PRICE_INDEX)
def index_changed(context: Context, month: str) -> None:
    if month.endswith("-12"):
        _mark(context, context.row_keys(YEARS, since=int(month[:4]) + 1), context.row_keys(ASSETS))


def _mark(context: Context, years: Iterable[str], assets: Iterable[str]) -> None:
    for year in years:
        for asset in assets:
            context.stale(asset_income, year, asset)


@calculation.job
def asset_income(context: Context, year: str, code: str) -> list[AssetIncome]:
    asset = context.get(ASSETS, "", code)
    income = _income(context, asset, int(year)) if asset and context.get(YEARS, "", year) else None
    income = income and context.doubted(income)
    if income != context.get(ASSET_INCOMES, year, code):
        stored = income.model_dump_json().encode() if income else None
        context.put_bytes(ASSET_INCOMES, year, code, stored)
        context.stale(regulated_income, year)
    return [income] if income else []


def _income(context: Context, asset: TransmissionAsset, year: int) -> AssetIncome | None:
    tendered = hearing(context, asset.asset) if asset.origin == "tender" else None
    bid_years = tendered.parameters.whole("tender_years") if tendered else 0
    entry = expected_entry(year, asset.planned, asset.commissioned)
    expected = service_in(year, entry, asset.retired, bid_years)
    real = service_in(year, asset.commissioned, asset.retired, bid_years)
    if not any((*expected, *real)):
        return None

    tender, winner = (tendered.tender, tendered.award.winner) if tendered else (None, None)
    # A project awarded in its year of entry had no bid when that year's income was set.
    estimated = bool(
        expected.bid_days and tender and entry and tender.decided_on.year == entry.year == year
    )
    on_formula = expected.formula_days or real.formula_days or estimated
    valuation = value_asset(context, asset.asset, year) if on_formula else None
    formula_cop = valuation.ia_cop if valuation else None

    def spans(service: Service, basis: Literal["bid", "estimate"]) -> list[Span]:
        found = []
        for number, days in service.bid_days.items():
            bid_cop = winner.incomes_cop[number - 1] if winner else None
            found.append(
                Span(basis=basis, days=days, yearly_cop=bid_cop if basis == "bid" else formula_cop)
            )
        if service.formula_days:
            found.append(Span(basis="formula", days=service.formula_days, yearly_cop=formula_cop))
        return found

    missing = {*lacking(valuation, year)} if valuation else set()
    assumptions = {"asset_days"}
    if expected.bid_days or real.bid_days:
        assumptions.add("tender_income_as_bid")
        if not (tender and winner):
            missing.add("a winning tender_bid" if tender else "tender")
    if asset.commissioned is None:
        missing.add("commissioned")
    if entry != asset.commissioned:
        assumptions.add("asset_expected_entry")
    if valuation and any(unit.ipp for unit in valuation.units):
        assumptions.add("unit_cost_indexing")
    expected_spans, real_spans = (
        spans(expected, "estimate" if estimated else "bid"),
        spans(real, "bid"),
    )
    re_cop, rc_cop = _earned(year, expected_spans)
    real_re_cop, real_rc_cop = _earned(year, real_spans)
    return AssetIncome(
        asset=asset.asset,
        year=year,
        agent=asset.agent,
        re_cop=re_cop,
        rc_cop=rc_cop,
        adjusted_cop=total([real_re_cop, real_rc_cop]),
        expected=tuple(expected_spans),
        real=tuple(real_spans),
        valuation=valuation,
        missing=tuple(sorted(missing)),
        assumptions=tuple(sorted(assumptions)),
    )


def _earned(year: int, spans: list[Span]) -> tuple[Decimal | None, Decimal | None]:
    """RE and RC. Each is unknown if any of its yearly incomes is."""

    def over(part: list[Span]) -> Decimal | None:
        known = [(span.yearly_cop, span.days) for span in part if span.yearly_cop is not None]
        return pro_rata_cop(year, known) if len(known) == len(part) else None

    on_formula = [span for span in spans if span.basis == "formula"]
    return over(on_formula), over([span for span in spans if span.basis != "formula"])
