"""What the dashboard shows that takes a sum or many queries. These routes are not public API."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

from fastapi import APIRouter, Query, Response

from embalse.audit.visibility import Json
from embalse.days import HOURS_PER_DAY, LAST_DAY, days_between, month_end, month_of, month_start
from embalse.engine.fact_store import FactStore
from embalse.facts.fields import Day, Month
from embalse.quantities import energy, exact, rounded
from embalse_gateway.access import MAX_UPLOAD_BYTES
from embalse_gateway.console.reading import Read, Reading
from embalse_gateway.dependencies import CurrentSystem, Reader
from embalse_gateway.pages import json_response

router = APIRouter()

PLANTS_IN_A_MAP = 30

Days = Annotated[int, Query(ge=1, le=366)]


@router.get("/context")
def context(system: CurrentSystem, caller: Reader) -> Response:
    """Who is looking, and what can change with no result being published."""
    operator = caller.agent is None
    return json_response(
        {
            "name": caller.name,
            "agent": caller.agent,
            "upload_limit_bytes": MAX_UPLOAD_BYTES,
            "latest_days": system.books.latest_days(),
            "arrivals": sum(FactStore(system.store).arrivals()) if operator else None,
            "rejections": system.books.rejection_count() if operator else None,
            "counts": system.books.counts() if operator else None,
        }
    )


@router.get("/backlog")
def backlog(system: CurrentSystem, caller: Reader) -> int:
    """On its own because it asks the log: the books can be read while Kafka is down."""
    return sum(shard.backlog for shard in system.status())


@router.get("/eve")
def eve(read: Read, days: Days = 90, to: Day | None = None) -> Response:
    """Each plant's balance at the start and the end of a period, and on the days that it moved."""
    closing = read.latest_of_each_plant("eve_balance", to)
    if not closing:
        return json_response(None)
    last = to or max(date.fromisoformat(balance["day"]) for balance in closing)
    first = last - timedelta(days - 1)
    return json_response(
        {
            "from": first,
            "to": last,
            "opening": read.latest_of_each_plant("eve_balance", first - timedelta(1)),
            "moves": read.between("eve_balance", first, last),
            "closing": closing,
            "total_kwh": _total_kwh(closing),
        }
    )


@exact
def _total_kwh(balances: list[Json]) -> Decimal:
    return energy(sum(Decimal(balance["kwh"]) for balance in balances))


@router.get("/availability")
def availability(
    read: Read, days: Days = 90, to: Day | None = None, skip: Annotated[int, Query(ge=0)] = 0
) -> Response:
    """Some plants, highest IHdía first, with their indices and their real availability by day."""
    ranked = read.latest_of_each_plant("outage_index", to)
    if not ranked:
        return json_response(None)
    ranked.sort(key=lambda index: Decimal(index["ihdia"]), reverse=True)
    last = to or max(date.fromisoformat(index["day"]) for index in ranked)
    first = last - timedelta(days - 1)
    plants = [
        {"latest": index, "days": _plant_days(read, index["plant"], first, last)}
        for index in ranked[skip : skip + PLANTS_IN_A_MAP]
    ]
    paging = {"total": len(ranked), "skip": skip, "size": PLANTS_IN_A_MAP}
    return json_response({"from": first, "to": last, "plants": plants} | paging)


@exact
def _plant_days(read: Reading, plant: str, first: date, last: date) -> list[Json]:
    """Each index, with the share of capacity that was available on the last day of its window."""
    indices = read.between("outage_index", first, last, plant=plant)
    ends = [date.fromisoformat(index["window_to"]) for index in indices]
    available_mw = dict(read.hours("availability", plant, ends))
    rows = []
    for index, end in zip(indices, ends, strict=True):
        hours, share = available_mw.get(end), None
        if hours:
            share = rounded(Fraction(sum(hours)) / len(hours) / Fraction(index["capacity_mw"]), 4)
        shown = {name: index[name] for name in ("day", "window_to", "ihdia", "status")}
        rows.append(shown | {"available_share": share})
    return rows


@router.get("/gaps")
def gaps(read: Read, month: Month | None = None) -> Response:
    """The hours of a month, up to the latest day with data, that each plant has no value for."""
    kinds = ("metering", "availability")
    latest = [day for kind, day in read.books.latest_days().items() if kind in kinds]
    if not latest:
        return json_response(None)
    month = month or month_of(max(latest))
    first, last = month_start(month), min(month_end(month), max(latest))
    plants = []
    read.viewer.owners.histories("plant")  # One read, and not one for each plant.
    for plant in read.viewer.plants():
        registered = read.viewer.owners.on("plant", plant, LAST_DAY)
        if registered is None:
            continue
        days = list(days_between(max(first, date.fromisoformat(registered["commissioned"])), last))
        lacking = {kind: _lacking(read, kind, plant, days) for kind in kinds}
        if incomplete := sorted({day for hours in lacking.values() for day in hours}):
            totals = {kind: sum(hours.values()) for kind, hours in lacking.items()}
            index = read.latest("outage_index", plant=plant)
            plants.append({"plant": plant, "days": incomplete, "index": index} | totals)
    return json_response({"month": month, "plants": plants})


def _lacking(read: Reading, kind: str, plant: str, days: list[date]) -> dict[date, int]:
    known = ((day, len(values)) for day, values in read.hours(kind, plant, days))
    return {day: HOURS_PER_DAY - hours for day, hours in known if hours < HOURS_PER_DAY}
