"""Who should be in a year's sums, and is not."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import Any

from embalse.engine.processor import Context
from embalse.engine.tables import Input
from embalse.rules.calendar import Event, is_out
from embalse_transmission.tables import GRID_ASSETS, PARTICIPATION


def events(context: Context, role: str) -> dict[str, list[Event]]:
    found = defaultdict(list)
    for fact in context.rows(PARTICIPATION, role).values():
        found[fact.code].append((fact.from_, fact.state))
    return found


def absent_transmitters(context: Context, year: int) -> list[str]:
    present = context.row_keys(GRID_ASSETS, year)
    owners = absent(context, GRID_ASSETS, "transmitter", year, present)
    return [f"grid_assets of {agent} for {year}" for agent in owners]


def absent(
    context: Context, table: Input[Any], role: str, year: int, present: Collection[str]
) -> list[str]:
    """The agents that a year lacks, of those that had a yearly fact before it and have not left."""
    said = events(context, role)
    known, earlier = set(said), year - 1
    # A year with none at all is a gap, which nothing crosses.
    while agents := context.row_keys(table, earlier):
        known.update(agents)
        earlier -= 1
    lacked = sorted(known - {*present}) if present else ()
    return [agent for agent in lacked if not is_out(said[agent], date(year, 12, 31))]
