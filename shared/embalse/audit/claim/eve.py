"""The workings of EVE: a delivery's commitment, and a retailer's part of the month."""

from datetime import date
from decimal import Decimal

from embalse.audit.claim.workings import Cell, Workbench, Workings, value_of
from embalse.days import HOURS, add_months, days_between, days_in, month_end, month_start
from embalse.quantities import ZERO
from embalse.results.eve_sale import EveLot
from embalse.results.eve_value import EveDelivery, EveMonth
from embalse.results.explanation import Between, inputs


def delivery(bench: Workbench, result: EveDelivery, concept: str) -> str:
    sheet = Workings(bench, result)
    drawn = _drawn(sheet, result)
    kwh = sheet.field("kwh", "delivered = Σ kWh of its hours", sheet.total(drawn))
    price, days, rate = _lot_price(sheet, result), _days(sheet, result), _rate(sheet, result)
    year = sheet.parameter("eve_days_per_year", result.days_per_year)
    commitment = sheet.field(
        "commitment_cop",
        "commitment = kWh × price × (1 + r)^(days / days in a year)",
        f"ROUND({kwh}*{price}*(1+{rate})^({days}/{year}),2)",
    )
    day, field = result.day, "cop_per_kwh"
    spots = [
        sheet.fact(
            "spot price", h.spot_cop_per_kwh, "COP/kWh", "spot_price", field, h.hour, day=day
        )
        for h in result.hours
    ]
    terms = "+".join(f"{energy}*{spot}" for energy, spot in zip(drawn, spots, strict=True))
    market = sheet.field("market_cop", "market = Σ kWh × spot price", f"ROUND({terms},2)")
    sheet.field("delta_cop", "ΔPEVE = commitment − market", f"ROUND({commitment}-{market},2)")
    return str(commitment)


def own_deltas(bench: Workbench) -> list[Cell]:
    return [c for at, c in bench.fields.items() if (at[0], at[2]) == ("eve_delivery", "delta_cop")]


def month(bench: Workbench, result: EveMonth, concept: str) -> str:
    sheet = Workings(bench, result)
    [share] = (row for row in result.shares if row.agent == bench.agent)
    days = Between(month_start(result.month), month_end(result.month))
    net = _net(sheet, result)
    own = _own_demand(sheet, result, share.demand_kwh)
    rest = (result.demand_kwh or ZERO) - share.demand_kwh
    others = sheet.given("demand of all other retailers", rest, "kWh")
    demand = sheet.field("demand_kwh", "demand of all retailers", f"{own}+{others}")
    most = sheet.parameter("eve_charge_limit_cop_per_kwh")
    losses = sheet.parameter("losses_recognised_share", result.recognised_share)
    costs = sheet.given(
        "cost of restrictions", result.restrictions_cop, "COP", inputs("restrictions", day=days)
    )
    limit = sheet.field(
        "limit_cop",
        "limit = the limit on each kWh × commercial demand, or for relief the cost of restrictions",
        f"ROUND(IF({net}>=0,{most}*{demand}*(1+{losses}),MAX(0,N({costs}))),2)",
    )
    charged = sheet.field(
        "charged_cop", "charged = net, within ± the limit", f"MAX(-{limit},MIN({net},{limit}))"
    )
    sheet.field("carry_cop", "carry = net − charged", f"ROUND({net}-{charged},2)")
    name = "the agent's part = charged × its demand / demand of all retailers"
    bench.kept["eve_share",] = part = sheet.share(name, charged, own, demand, share.cop)
    return f"-{part}"


def _drawn(sheet: Workings, result: EveDelivery) -> list[Cell]:
    """Each hour's metering, less what older lots took of it, as far as the lot lasts."""
    bench, plant, day = sheet.bench, result.plant, result.day
    left = bench.kept.get(("left", plant, result.lot_day)) or _opening(sheet, result)
    drawn: list[Cell] = []
    for hour in result.hours:
        key, kwh = ("unused", plant, day, hour.hour), hour.kwh
        reading = bench.sources.reading("metering", {"plant": plant, "day": day}, "kwh", hour.hour)
        unused = bench.kept.get(key) or (
            reading
            and sheet.fact(
                "metering", reading.value, "kWh", "metering", "kwh", hour.hour, plant=plant, day=day
            )
        )
        if left and unused and min(unused.value, left.value - value_of(drawn)) == kwh:
            formula = f"ROUND(MIN({unused},{left}-{sheet.total(drawn)}),3)"
            name = "delivered = min(metering, what is left of the lot)"
            drawn.append(sheet.step(name, formula, kwh, hour.hour))
        else:
            drawn.append(sheet.given("delivered", kwh, "kWh", hour=hour.hour))
        if unused and unused.value > kwh:
            name, formula = "metering left for later lots", f"ROUND({unused}-{drawn[-1]},3)"
            bench.kept[key] = sheet.step(name, formula, unused.value - kwh, hour.hour)
    if left:
        bench.kept["left", plant, result.lot_day] = sheet.step(
            "left of the lot", f"ROUND({left}-{sheet.total(drawn)},3)", left.value - result.kwh
        )
    return drawn


def _opening(sheet: Workings, result: EveDelivery) -> Cell | None:
    """What is left of a lot when the claim first draws on it. None if another agent sold it."""
    bench, plant, sold_on = sheet.bench, result.plant, result.lot_day
    if (lot := bench.result(EveLot, plant, sold_on)) is None:
        return None
    sold = Workings(bench, lot).fact(
        "EVE sold", lot.kwh, "kWh", "eve_sale", "kwh", plant=plant, day=sold_on
    )
    bench.fields[lot.kind, lot.key, "kwh"] = sold
    where = {"plant": plant, "lot_day": str(sold_on)}
    found = bench.books.scan(result.kind, where, first=sold_on, last=result.day)
    deliveries = (EveDelivery.model_validate_json(published) for _, published in found)
    if not (earlier := sum((one.kwh for one in deliveries if one.day < result.day), ZERO)):
        return sold
    gone = sheet.given("delivered from the lot on earlier days", earlier, "kWh")
    return sheet.step("left of the lot", f"ROUND({sold}-{gone},3)", lot.kwh - earlier)


def _lot_price(sheet: Workings, result: EveDelivery) -> Cell:
    bench, plant, day = sheet.bench, result.plant, result.lot_day
    lot, name, price = bench.result(EveLot, plant, day), "price of the lot", result.lot_cop_per_kwh
    if lot is None:
        return sheet.given(name, price, "COP/kWh")
    sale = Workings(bench, lot)
    if lot.source == "operator":
        cell = sale.fact(name, price, "COP/kWh", "eve_sale", "cop_per_kwh", plant=plant, day=day)
    else:
        cell = sale.given(name, price, "COP/kWh", inputs("offer", plant=plant, day=day))
    bench.fields[lot.kind, lot.key, "cop_per_kwh"] = cell
    return cell


def _days(sheet: Workings, result: EveDelivery) -> Cell:
    until, last = _date(result.day), result.day
    if result.period_end is not None:
        end = sheet.given("end of the lot's risk period", result.period_end, "")
        months = sheet.parameter("eve_interest_months")
        until = f"MIN({until},EDATE({end},{months}))"
        last = min(last, add_months(result.period_end, int(months.value)))
    if (last - result.lot_day).days != result.interest_days:
        return sheet.given("days of interest", result.interest_days, "")
    name = "days of interest, from the sale to the delivery, or to their limit after the period"
    return sheet.field("interest_days", name, f"{until}-{_date(result.lot_day)}")


def _date(day: date) -> str:
    return f"DATE({day.year},{day.month},{day.day})"


def _rate(sheet: Workings, result: EveDelivery | EveMonth) -> Cell:
    name, rate, month = "effective annual rate", result.effective_annual, result.rate_month or ""
    return sheet.fact(name, rate, "", "interest_rate", "effective_annual", month=month)


def _net(sheet: Workings, result: EveMonth) -> Cell:
    own = own_deltas(sheet.bench)
    others = sheet.given("ΔPEVE of all other agents", result.delta_cop - value_of(own), "COP")
    total = f"ROUND({sheet.total([*own, others])},2)"
    terms = [sheet.field("delta_cop", "ΔPEVE of all deliveries", total)]
    if result.opening_carry_cop:
        carry = sheet.given("carry from the month before", result.opening_carry_cop, "COP")
        rate, year = (
            _rate(sheet, result),
            sheet.parameter("eve_days_per_year", result.days_per_year),
        )
        interest = sheet.field(
            "interest_cop",
            "interest = carry × ((1 + r)^(days of the month / days in a year) − 1)",
            f"ROUND({carry}*((1+N({rate}))^({days_in(result.month)}/{year})-1),2)",
        )
        terms += [carry, interest]
    return sheet.field(
        "net_cop", "net = ΔPEVE + carry + interest", f"ROUND({sheet.total(terms)},2)"
    )


def _own_demand(sheet: Workings, result: EveMonth, kwh: Decimal) -> Cell:
    """Hour by hour, unless the month left some out, as it does those of a held day."""
    agent, first, last = sheet.bench.agent, month_start(result.month), month_end(result.month)
    hours = [
        (day, hour, reading.value)
        for day in days_between(first, last)
        for hour in HOURS
        if (
            reading := sheet.bench.sources.reading("demand", {"agent": agent, "day": day}, "", hour)
        )
    ]
    if sum(value for _, _, value in hours) != kwh:
        used = inputs("demand", agent=agent, day=Between(first, last))
        return sheet.given("the agent's demand", kwh, "kWh", used)
    cells = [
        sheet.fact("demand", value, "kWh", "demand", "kwh", hour, agent=agent, day=day)
        for day, hour, value in hours
    ]
    return sheet.step("the agent's demand", f"ROUND({sheet.total(cells)},3)", kwh)
