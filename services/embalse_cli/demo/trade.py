"""Trade with the neighbours: the link's other modes, exports in the risk, and firmness abroad."""

from collections.abc import Iterator
from datetime import date, timedelta

from embalse_cli.demo.world import Fact, World, fact

_EVENING = range(18, 22)


def facts(world: World) -> Iterator[Fact]:
    yield fact(
        "link_design",
        commissioned=world.first_day - timedelta(300),
        cmax_mw=400,
        losses_share="0.03",
        availability_share="0.98",
    )
    yield from _day_on_curves(world.first_day + timedelta(14), rationed="PA")
    yield from _day_on_curves(world.risk_end - timedelta(2), rationed="CO")
    yield from _exports(world)
    yield from _equivalences(world)


def _day_on_curves(day: date, rationed: str) -> Iterator[Fact]:
    """One country is rationed in the evening, and prices its imports at its rationing cost."""
    evening = ["0.03" if hour in _EVENING else 0 for hour in range(24)]
    yield fact("rationing", country=rationed, day=day, share=evening)
    yield fact("link_capacity", day=day, mw=400)
    yield fact("exchange_rate", day=day, cop_per_usd="4180.50")
    curves = {
        "CO": ("cop_per_kwh", [520, 380], [560, 900], [3100, 1900]),
        "PA": ("usd_per_mwh", [150, 110], [165, 240], [850, 600]),
    }
    for country, (unit, imports, exports, rationing_cost) in curves.items():
        curve = fact("link_curve", country=country, day=day, mw=[180, 260])
        yield curve | {"side": "import", unit: imports}
        yield curve | {"side": "export", unit: exports}
        if country == rationed:
            yield curve | {"side": "import", unit: rationing_cost, "from_hour": _EVENING.start + 1}
            yield curve | {"side": "import", unit: imports, "from_hour": _EVENING.stop + 1}
    direction = "PA>CO" if rationed == "CO" else "CO>PA"
    real_kwh = [396_500 if hour in _EVENING else None for hour in range(24)]
    yield fact("link_metering", direction=direction, day=day, kwh=real_kwh)


def _exports(world: World) -> Iterator[Fact]:
    day = world.risk_day + timedelta(2)
    yield fact("link_capacity", day=day, mw=400)
    for importer, agreement, kwh in (("PA", True, 90_000), ("EC", False, 150_000)):
        yield fact(
            "importer", importer=importer, from_=world.first_day, regulatory_agreement=agreement
        )
        evening = [kwh if hour in _EVENING else 0 for hour in range(24)]
        yield fact("export_request", importer=importer, day=day, kwh=evening)
    yield fact("export_cost", importer="EC", day=day, cop=14_500_000)


def _equivalences(world: World) -> Iterator[Fact]:
    year, seller, retailer = world.first_day.year, world.of("coal")[0], world.retailers[0]
    rights = (seller.agent, "CO>PA", 300), (retailer, "CO>PA", 150), ("GENPA", "PA>CO", 320)
    for agent, direction, mw in rights:
        yield fact("link_right", agent=agent, direction=direction, year=year, mw=mw)
    about = {"plant": seller.code, "year": year}
    yield fact("annual_obligation", **about, oef_mwh=seller.capacity_mw * 7400)
    yield fact("obligation_cession", **about, agent=retailer, mwh=seller.capacity_mw * 1500)
    yield fact("firmness_sale", **about, agent=seller.agent, mw=seller.capacity_mw // 2)
    yield fact("fuel_harmonisation", day=world.first_day, fuels=["gas"])
    yield fact("panama_hydro_firmness", plant="PAN01", year=year, firm_mwh=96_000, month_days=30)
    yield fact("panama_thermal_firmness", plant="PAN02", year=year, committed_mw=40, ihf="0.09")
