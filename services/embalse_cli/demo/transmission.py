"""A tender, and two years of the transmitters' regulated income."""

from collections.abc import Iterator
from datetime import date

from embalse_cli.demo.world import Fact, World, fact

_LINE, _PROJECT = "KM 230 KV", "LINEA NUEVA"
_MILLION = 10**6


def facts(world: World) -> Iterator[Fact]:
    rng, year = world.random("transmission"), world.first_day.year
    yield fact("transmission_year", year=year - 1, dtf_percent="10.4")
    yield fact("transmission_year", year=year)
    yield fact("unit_cost", unit=_LINE, year=year - 2, cop=900 * _MILLION)
    yield fact("producer_price_index", month=f"{year - 2}-12", index=175)
    yield fact("producer_price_index", month=f"{year - 1}-12", index=184)
    for agent in world.transmitters:
        asset, km = f"RED {agent}", rng.randint(400, 3000)
        yield fact(
            "transmission_asset",
            asset=asset,
            agent=agent,
            origin="existing",
            commissioned="1992-01-01",
        )
        yield fact("asset_units", asset=asset, unit=_LINE, quantity=km, salt_quantity=km // 10)
        # A kilometre is allowed about 115 million a year.
        earned_cop = km * rng.randint(111, 118) * _MILLION
        yield fact("transmission_earned", agent=agent, year=year - 1, cop=earned_cop)

    yield fact("tender", tender=_PROJECT, decided_on=date(year - 3, 11, 15))
    winner, *_ = bidders = [*world.transmitters[:2], "ISA"]
    for number, agent in enumerate(bidders):
        incomes_cop = [(30_000 + 2500 * number) * _MILLION] * 25
        yield fact("tender_bid", tender=_PROJECT, agent=agent, incomes_cop=incomes_cop, policy=True)
    yield fact(
        "transmission_asset",
        asset=_PROJECT,
        agent=winner,
        origin="tender",
        planned=world.first_day,
        commissioned=world.risk_end,
    )
    for agent in world.retailers:
        yield fact(
            "annual_demand", agent=agent, year=year - 1, kwh=rng.randint(900, 14_000) * _MILLION
        )
