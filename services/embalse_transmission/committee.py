"""Seats the planning committee for each year that follows one with `grid_assets`."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from embalse.days import HOURS_PER_DAY, days_between, month_end, month_start, months_between
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import fact_input, own_table
from embalse.facts.registry import Plant
from embalse.facts.risk import WHOLE_SYSTEM
from embalse.facts.series import UNKNOWN
from embalse.facts.transmission import AnnualDemand
from embalse.results.tenders import Candidate, PlanningCommittee
from embalse.rules.calendar import is_out
from embalse.rules.tenders import committee_seats
from embalse_transmission.participants import absent, absent_transmitters, events
from embalse_transmission.tables import DEMAND, GRID_ASSETS, PARTICIPATION

PLANTS = fact_input(Plant, by="plant")
ANNUAL_DEMAND = fact_input(AnnualDemand, by="year")
# By year and month: each retailer's kWh, and how many hours they cover.
MONTHLY_DEMAND = own_table("monthly_demand", dict[str, tuple[Decimal, int]])

calculation = Calculation()


@calculation.on(GRID_ASSETS)
def assets_changed(context: Context, agent: str, year: str) -> None:
    for month in months_between(f"{year}-01", f"{year}-12"):
        context.stale(sum_demand, month)
    plant_changed(context)


@calculation.on(DEMAND)
def demand_changed(context: Context, agent: str, day: str) -> None:
    # A year's assets are valued once it has ended, so the year in course costs nothing here.
    if context.row_keys(GRID_ASSETS, day[:4]):
        context.stale(sum_demand, day[:7])


@calculation.on(PLANTS, PARTICIPATION, ANNUAL_DEMAND)
def plant_changed(context: Context, *key: str) -> None:
    for year in context.groups(GRID_ASSETS):
        context.stale(seat_committee, year)


@calculation.job
def sum_demand(context: Context, month: str) -> None:
    sums: dict[str, tuple[Decimal, int]] = {}
    for day in days_between(month_start(month), month_end(month)):
        demand = context.rows(DEMAND, day)
        silent = context.due(DEMAND, day) - demand.keys() if demand else ()
        for agent, series in (demand | dict.fromkeys(sorted(silent), UNKNOWN)).items():
            kwh, hours = sums.get(agent, (Decimal(0), 0))
            sums[agent] = sum(series.known, kwh), hours + len(series.known)
    sums.pop(WHOLE_SYSTEM, None)
    context.put(MONTHLY_DEMAND, month[:4], month, sums or None)
    context.stale(seat_committee, month[:4])


@calculation.job
def seat_committee(context: Context, year_before: str) -> Iterator[PlanningCommittee]:
    assets = context.rows(GRID_ASSETS, year_before)
    if not assets:
        return
    close = date(int(year_before), 12, 31)
    parameters = context.rules.on(date(close.year + 1, 1, 1))
    demand_kwh, incomplete = _demand_kwh(context, close)
    unstated = absent(context, ANNUAL_DEMAND, "retailer", close.year, demand_kwh)
    sizes = {
        "generator": _capacity_mw(context, close),
        "retailer": demand_kwh,
        "transmitter": {agent: owned.replacement_cop for agent, owned in assets.items()},
    }
    seats = {activity: committee_seats(sizes[activity], parameters) for activity in sizes}
    lacks = {
        f"plant in service at {close}": not sizes["generator"],
        f"annual_demand, or demand for every hour, of {close.year}": incomplete or not demand_kwh,
        f"demand of {', '.join(incomplete)}": 0 < len(incomplete) < len(demand_kwh),
        f"annual_demand of {', '.join(unstated)} for {close.year}": bool(unstated),
        **dict.fromkeys(absent_transmitters(context, close.year), True),
    }
    tied = any(_is_tied(sizes[activity], seats[activity]) for activity in sizes)
    yield PlanningCommittee(
        year=close.year + 1,
        generators=tuple(seats["generator"]),
        retailers=tuple(seats["retailer"]),
        transmitters=tuple(seats["transmitter"]),
        candidates=tuple(
            Candidate(agent=agent, activity=activity, size=size)
            for activity in sizes
            for agent, size in sorted(sizes[activity].items())
        ),
        missing=tuple(lack for lack, found in lacks.items() if found),
        assumptions=("committee_tie",) if tied else (),
    )


def _capacity_mw(context: Context, day: date) -> dict[str, Decimal]:
    capacity: dict[str, Decimal] = defaultdict(Decimal)
    for code in context.groups(PLANTS):
        plant = context.in_force(PLANTS, code, day)
        if plant and plant.country == "CO" and plant.commissioned <= day:
            capacity[plant.agent] += plant.capacity_mw
    return capacity


def _demand_kwh(context: Context, close: date) -> tuple[dict[str, Decimal], list[str]]:
    """Each retailer's demand in the year, and those that lack some of their hours."""
    demand: dict[str, Decimal] = defaultdict(Decimal)
    covered: Counter[str] = Counter()
    for sums in context.rows(MONTHLY_DEMAND, close.year).values():
        for agent, (kwh, hours) in sums.items():
            demand[agent] += kwh
            covered[agent] += hours
    stated = {agent: fact.kwh for agent, fact in context.rows(ANNUAL_DEMAND, close.year).items()}
    days, said = (
        list(days_between(close.replace(month=1, day=1), close)),
        events(context, "retailer"),
    )
    lacking = [
        agent
        for agent in sorted(demand.keys() - stated)
        if covered[agent] < HOURS_PER_DAY * sum(not is_out(said[agent], day) for day in days)
    ]
    return {agent: kwh for agent, kwh in demand.items() if covered[agent]} | stated, lacking


def _is_tied(sizes: dict[str, Decimal], seated: list[str]) -> bool:
    return bool(seated) and any(sizes[a] == sizes[seated[-1]] for a in sizes.keys() - seated)
