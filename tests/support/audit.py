"""Small markets whose money can be followed by hand."""

from tests.support.market import fact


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
