"""Three evenings of the drought on which both countries are rationed."""

from collections.abc import Iterator
from datetime import timedelta

from embalse.quantities import KW_PER_MW
from embalse_cli.demo.world import Fact, World, fact

_PANAMA = {"PAN01": ("hydro", 260, 210), "PAN02": ("gas", 180, 150)}
_EVENING = range(16, 23)


def facts(world: World) -> Iterator[Fact]:
    for code, (technology, capacity_mw, firm_mw) in _PANAMA.items():
        yield fact(
            "plant",
            plant=code,
            agent="GENPA",
            country="PA",
            technology=technology,
            capacity_mw=capacity_mw,
            firm_mw=firm_mw,
            commissioned="2012-05-01",
        )
    for number, share in enumerate(("0.04", "0.08", "0.06")):
        day = world.risk_end - timedelta(6 - number)
        for country, cut in (("CO", share), ("PA", "0.05")):
            evening = [cut if hour in _EVENING else 0 for hour in range(24)]
            yield fact("rationing", country=country, day=day, share=evening)
        yield fact("link_capacity", day=day, mw=400)
        yield fact("panama_price", day=day, usd_per_mwh=205 + 15 * number)
        for plant in (world.of("coal")[0], world.of("gas")[0]):
            yield fact("link_commitment", plant=plant.code, day=day, mw=plant.capacity_mw // 2)
        for code, (_, capacity_mw, firm_mw) in _PANAMA.items():
            # Panama's own drought deepens, until the flow turns round.
            available_mw = capacity_mw * (100 - 40 * number) // 100
            yield fact("link_commitment", plant=code, day=day, mw=firm_mw * 2 // 3)
            yield fact("availability", plant=code, day=day, mw=available_mw)
            yield fact("metering", plant=code, day=day, kwh=available_mw * KW_PER_MW * 9 // 10)
