"""The workings of trade across the border: a shortfall on the link, and an export in risk."""

from embalse.audit.claim.workings import Cell, Workbench, Workings, value_of
from embalse.quantities import KW_PER_MW, ZERO
from embalse.results.explanation import inputs
from embalse.results.exports import RiskExport
from embalse.results.link_settlement import LinkSettlement
from embalse.rules import link


def shortfall(bench: Workbench, result: LinkSettlement, concept: str) -> str:
    sheet, plant, day, hour = Workings(bench, result), result.plant, result.day, result.hour
    mw = sheet.fact(
        "commitment",
        result.commitment_mw,
        "MW",
        "link_commitment",
        "mw",
        hour,
        plant=plant,
        day=day,
    )
    metered = sheet.fact(
        "metering", result.metered_kwh, "kWh", "metering", "kwh", hour, plant=plant, day=day
    )
    country = link.OTHER_COUNTRY[result.owed_to]
    due_kwh = link.due_kwh(country, result.commitment_mw, result.colombia_share)
    if result.owed_to == "CO":
        due = sheet.step("due = MW × 1 h", f"{mw}*{KW_PER_MW}", due_kwh.normalize())
        name, unit, kind, per = "spot price", "COP/kWh", "spot_price", ""
    else:
        rationed = inputs("rationing", country="CO", day=day)
        share = sheet.given("rationed share of Colombia", result.colombia_share, "", rationed)
        formula = f"{mw}*{KW_PER_MW}*(1-{share})"
        due = sheet.step("due = (1 − rationed share) × MW × 1 h", formula, due_kwh.normalize())
        name, unit, kind, per = "Panama's spot price", "USD/MWh", "panama_price", f"/{KW_PER_MW}"
    price = sheet.fact(name, result.spot_price, unit, kind, "", hour, day=day)
    # The exact difference has six decimals at most, and a binary one has noise beyond them.
    short = sheet.step(
        "shortfall = max(0, due − metering)",
        f"MAX(0,ROUND({due}-{metered},6))",
        link.shortfall_kwh(due.value, metered.value),
    )
    formula = f"ROUND({short}*{price}{per},2)"
    return f"-{sheet.field('amount', 'charge = shortfall × spot price', formula)}"


def export(bench: Workbench, result: RiskExport, concept: str) -> str:
    sheet, day = Workings(bench, result), result.day
    own = [row for row in result.plants if row.agent == bench.agent]
    asked = inputs("export_request", importer=result.importer, day=day)
    energies = [
        sheet.given(
            "exported by the plant",
            row.kwh,
            "kWh",
            asked,
            inputs("declared_availability", plant=row.plant, day=day),
            of=f"{row.plant} {day}",
        )
        for row in own
    ]
    rest = (result.kwh or ZERO) - value_of(energies)
    others = sheet.given("exported by other agents' plants", rest, "kWh", asked)
    kwh = sheet.field("kwh", "exported by all plants", sheet.total([*energies, others]))
    price = _export_price(sheet, result, dict(zip((r.plant for r in own), energies, strict=True)))
    value = sheet.field("energy_cop", "value = kWh × price", f"ROUND({kwh}*{price},2)")
    name = "the plant's part = value × its kWh / kWh of all plants"
    parts = [
        sheet.share(name, value, energy, kwh, row.cop, f"{row.plant} {day}")
        for row, energy in zip(own, energies, strict=True)
    ]
    return sheet.total(parts)


def _export_price(sheet: Workings, result: RiskExport, own: dict[str, Cell]) -> Cell:
    """Another agent's offer is private, so a price that it sets is an input."""
    row = next((row for row in result.plants if row.sets_price and row.plant in own), None)
    if row is None:
        return sheet.given("export price", result.cop_per_kwh, "COP/kWh")
    offered, of = inputs("offer", plant=row.plant, day=result.day), f"{row.plant} {result.day}"
    offer = sheet.given("offer", row.offer_cop_per_kwh, "COP/kWh", offered, of=of)
    start = sheet.given("start-stop price", row.start_stop_cop, "COP", offered, of=of)
    generation = [own[row.plant]]
    if rest := row.generation_kwh - row.kwh:
        generation.append(sheet.given("generated for other importers", rest, "kWh", of=of))
    return sheet.field(
        "cop_per_kwh",
        "price = dearest offer + its start-stop price / its generation",
        f"ROUND({offer}+{start}/{sheet.total(generation)},6)",
    )
