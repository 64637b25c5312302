"""The workings of a transmitter's account: its part of the losses, and its regulated income."""

from calendar import isleap
from collections.abc import Sequence
from decimal import Decimal

from embalse.audit.claim.workings import Cell, Workbench, Workings
from embalse.days import HOURS
from embalse.quantities import ZERO
from embalse.results.explanation import inputs
from embalse.results.grid_income import AssetIncome, TransmitterIncome, Valuation, ValuedUnit
from embalse.results.losses import LossAllocation, LossSettlement

INCOME_FIELDS = {
    "transmission_assets": "re_cop",
    "transmission_bids": "rc_cop",
    "transmission_correction": "k_cop",
}
_INCOME_NAMES = {"re_cop": "RE, from assets on the formula", "rc_cop": "RC, from winning bids"}


def losses(bench: Workbench, result: LossAllocation, concept: str) -> str:
    sheet, year = Workings(bench, result), result.day.year - 1
    [share] = (row for row in result.shares if row.agent == bench.agent)
    found = (bench.result(LossSettlement, result.day, hour) for hour in HOURS)
    hours = [hour for hour in found if hour and hour.cop is not None]
    name = "value of the day's excess losses"
    if sum(hour.cop or ZERO for hour in hours) == result.cop:
        sheets = [Workings(bench, hour) for hour in hours]
        formulas = list(map(_hour_of_losses, sheets, hours))
        values = [
            one.field("cop", "value = excess × spot price", formula)
            for one, formula in zip(sheets, formulas, strict=True)
        ]
        total = sheet.field("cop", name, f"ROUND({sheet.total(values)},2)")
    else:
        total = sheet.given(name, result.cop, "COP")
    name, cost = "replacement cost of the agent's assets", share.replacement_cop
    own = sheet.fact(
        name, cost, "COP", "grid_assets", "replacement_cop", agent=bench.agent, year=year
    )
    name, rest = (
        "replacement cost of all other transmitters",
        (result.replacement_cop or ZERO) - cost,
    )
    others = bench.input(name, str(year), rest, "COP", f"the sum of their grid_assets for {year}")
    whole = sheet.field("replacement_cop", "replacement cost of the grid", f"{own}+{others}")
    name = "the agent's part = value × its replacement cost / that of the grid"
    return f"-{sheet.share(name, total, own, whole, share.cop)}"


def _hour_of_losses(sheet: Workings, result: LossSettlement) -> str:
    day, hour = result.day, result.hour
    lost = sheet.fact("losses", result.losses_kwh, "kWh", "losses", "kwh", hour, day=day)
    demand = sheet.given(
        "demand of the system",
        result.demand_kwh,
        "kWh",
        inputs("demand", day=day),
        of=str(day),
        hour=hour,
    )
    price = result.spot_cop_per_kwh
    spot = sheet.fact("spot price", price, "COP/kWh", "spot_price", "cop_per_kwh", hour, day=day)
    share = sheet.parameter("losses_recognised_share", result.recognised_share)
    # The inner rounding clears the binary noise of the subtraction, which would hide a tie.
    formula = f"ROUND(ROUND({lost}-{share}*{demand},8),3)"
    excess = sheet.field("excess_kwh", "excess = losses − share × demand", formula)
    return f"ROUND({excess}*{spot},2)"


def income(bench: Workbench, result: TransmitterIncome, concept: str) -> str:
    sheet = Workings(bench, result)
    if concept in INCOME_FIELDS:
        return str(_term(sheet, result, INCOME_FIELDS[concept]))
    terms = [_term(sheet, result, field) for field in INCOME_FIELDS.values()]
    due = sheet.field("m_cop", "M = RE + RC + K", f"ROUND({sheet.total(terms)},2)")
    earned = _earned(sheet, result, result.earned_cop, result.year)
    bench.fields[result.kind, result.key, "earned_cop"] = earned
    return str(sheet.step("true-up = A − M", f"ROUND({earned}-{due},2)", earned.value - due.value))


def _term(sheet: Workings, result: TransmitterIncome, field: str) -> Cell:
    if cell := sheet.written(field):
        return cell
    if field == "k_cop":
        return _correction(sheet, result)
    bench, name, cop = sheet.bench, _INCOME_NAMES[field], getattr(result, field)
    assets = [
        one for code in result.assets if (one := bench.result(AssetIncome, code, result.year))
    ]
    earning = [asset for asset in assets if getattr(asset, field)]
    if sum(getattr(asset, field) for asset in earning) != cop:
        return sheet.given(name, cop, "COP")
    cells = [_asset_term(Workings(bench, asset), asset, field) for asset in earning]
    return sheet.field(field, name, f"ROUND({sheet.total(cells)},2)")


def _correction(sheet: Workings, result: TransmitterIncome) -> Cell:
    if (last := result.correction) is None:
        return sheet.field("k_cop", "K = 0 in a first year", "0")
    year = result.year - 1
    name, of = "MA, the income with the real entries", f"{result.agent} {year}"
    adjusted = sheet.given(name, last.adjusted_cop, "COP", of=of)
    earned = _earned(sheet, result, last.earned_cop, year)
    dtf = sheet.fact("DTF", last.dtf_percent, "%", "transmission_year", "dtf_percent", year=year)
    formula = f"ROUND(ROUND({adjusted}-{earned},2)*(100+{dtf})/100,2)"
    return sheet.field("k_cop", "K = (MA − A) × (1 + DTF / 100)", formula)


def _earned(sheet: Workings, result: TransmitterIncome, cop: Decimal | None, year: int) -> Cell:
    name, kind = "A, the income really earned", "transmission_earned"
    return sheet.fact(name, cop, "COP", kind, "cop", agent=result.agent, year=year)


def _asset_term(sheet: Workings, asset: AssetIncome, field: str) -> Cell:
    terms: list[str] = []
    for span in asset.expected:
        if (span.basis == "formula") != (field == "re_cop"):
            continue
        if span.basis != "bid" and asset.valuation:
            yearly = _yearly(sheet, asset, asset.valuation)
        else:
            bid = inputs("tender_bid", tender=asset.asset, agent=asset.agent)
            yearly = sheet.given("yearly income, as bid", span.yearly_cop, "COP", bid)
        registered = inputs("transmission_asset", asset=asset.asset)
        of = f"{asset.asset} {asset.year} ({span.basis} {len(terms) + 1})"
        terms.append(f"{yearly}*{sheet.given('days in service', span.days, '', registered, of=of)}")
    formula = f"ROUND(({'+'.join(terms)})/{365 + isleap(asset.year)},2)"
    return sheet.field(field, "income = Σ yearly income × days / days of the year", formula)


def _yearly(sheet: Workings, asset: AssetIncome, valuation: Valuation) -> Cell:
    if cell := sheet.bench.kept.get(("yearly", asset.key)):
        return cell
    costs = [_unit_cost(sheet, asset, unit) for unit in valuation.units]
    name = "CRE = Σ units × unit cost"
    cre = _replacement(sheet, asset, valuation.units, costs, "quantity", name, valuation.cre_cop)
    upkeep = f"{cre}*{sheet.parameter('asset_aom_share', valuation.aom_share)}"
    if valuation.salt_cre_cop:
        name, cop = "the part of CRE under salt pollution", valuation.salt_cre_cop
        salt = _replacement(sheet, asset, valuation.units, costs, "salt_quantity", name, cop)
        plain = sheet.parameter("asset_aom_share", valuation.aom_share)
        salty = sheet.parameter("asset_aom_salt_share", valuation.aom_salt_share)
        upkeep = f"({cre}-{salt})*{plain}+{salt}*{salty}"
    other = sheet.parameter("asset_non_electric_share")
    rate, years = sheet.parameter("asset_discount_rate"), sheet.parameter("asset_annuity_years")
    annuity = f"IF({rate}=0,1/{years},{rate}/(1-(1+{rate})^(-{years})))"
    sheet.bench.kept["yearly", asset.key] = cell = sheet.step(
        "IA = CRE × (1 + %ANE) × rate / (1 − (1 + rate)^−years) + CRE × %AOM",
        f"ROUND({cre}*(1+{other})*{annuity}+{upkeep},2)",
        valuation.ia_cop or ZERO,
    )
    return cell


def _replacement(
    sheet: Workings,
    asset: AssetIncome,
    units: Sequence[ValuedUnit],
    costs: Sequence[Cell],
    field: str,
    name: str,
    cop: Decimal | None,
) -> Cell:
    label = "units" if field == "quantity" else "units under salt pollution"
    terms = []
    for unit, cost in zip(units, costs, strict=True):
        held, of = (
            inputs("asset_units", asset=asset.asset, unit=unit.unit),
            f"{asset.asset} {unit.unit}",
        )
        terms.append(f"{sheet.given(label, getattr(unit, field), '', held, of=of)}*{cost}")
    return sheet.step(name, f"ROUND({'+'.join(terms)},2)", cop or ZERO)


def _unit_cost(sheet: Workings, asset: AssetIncome, unit: ValuedUnit) -> Cell:
    year = unit.adopted_year or asset.year
    cost = sheet.fact(
        "unit cost", unit.adopted_cop, "COP", "unit_cost", "cop", unit=unit.unit, year=year
    )
    if unit.ipp is None:
        return cost
    then, now = (
        sheet.fact("IPP", index, "", "producer_price_index", "index", month=f"{when}-12")
        for index, when in zip(unit.ipp, (year, asset.year - 1), strict=True)
    )
    name = "unit cost = adopted cost × IPP now / IPP then"
    return sheet.step(name, f"ROUND({cost}*{now}/{then},2)", unit.cost_cop or ZERO)
