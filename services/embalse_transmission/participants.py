"""Who should be in a year's sums, and is not."""

from collections import defaultdict
from datetime import date

from embalse.engine.processor import Context
from embalse.rules.calendar import Event, is_out
from embalse_transmission.tables import GRID_ASSETS, PARTICIPATION


def events(context: Context, role: str) -> dict[str, list[Event]]:
    found = defaultdict(list)
    for fact in context.rows(PARTICIPATION, role).values():
        found[fact.code].append((fact.from_, fact.state))
    return found


def absent_transmitters(context: Context, year: int) -> list[str]:
    """The `grid_assets` that a year lacks, of owners who had some before it and have not left."""
    present, said = context.row_keys(GRID_ASSETS, year), events(context, "transmitter")
    known, earlier = set(said), year - 1
    # A year with no owner at all is a gap, which nothing crosses.
    while owners := context.row_keys(GRID_ASSETS, earlier):
        known.update(owners)
        earlier -= 1
    absent = (a for a in sorted(known - {*present}) if not is_out(said[a], date(year, 12, 31)))
    return [f"grid_assets of {agent} for {year}" for agent in absent] if present else []
