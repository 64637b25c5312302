"""Small markets whose money can be followed by hand."""

from embalse.audit.moments import Patience
from embalse.audit.statements.closes import close_month
from tests.support.market import fact, plant


def losses_day(day, kwh=25):
    """With 25 kWh lost an hour, 10 are in excess: T1 pays 18,000 COP for the day and T2 6,000."""
    return [
        fact("demand", agent="R1", day=day, kwh=1000),
        fact("spot_price", day=day, cop_per_kwh=100),
        fact("losses", day=day, kwh=kwh),
    ]


def grid(*days):
    owners = [
        fact("grid_assets", agent="T1", year=2023, replacement_cop=3_000_000),
        fact("grid_assets", agent="T2", year=2023, replacement_cop=1_000_000),
    ]
    return owners + [item for day in days for item in losses_day(day)]


def dearer_hour(day, version="TXF"):
    """Hour 5 costs 500 instead of 100: T1 pays 3,000 COP more, and T2 1,000."""
    return fact("spot_price", day=day, hour=5, cop_per_kwh=500, version=version)


def stored_energy():
    """H1 sells 2,400 kWh on 28 February, and delivers half on the 29th and half on 1 March."""
    days = ("2024-02-29", "2024-03-01")
    return [
        plant("H1", agent="G1"),
        fact("eve_sale", plant="H1", day="2024-02-28", kwh=2400, cop_per_kwh=200),
        fact("interest_rate", month="2024-03", effective_annual=0),
        fact("interest_rate", month="2024-04", effective_annual=0),
        *(fact("metering", plant="H1", day=day, kwh=50) for day in days),
        *(fact("spot_price", day=day, cop_per_kwh=100) for day in days),
    ]


def close(market, month, version):
    return close_month(market.system, month, version, Patience(600))[0]
