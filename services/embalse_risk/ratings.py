"""IHdía on the days of the calendar.

The outage service publishes it for every plant and day. ED needs it for a few plants on a few days,
so it is worked out here by the same rules, from facts that a gate lets through.
"""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

from embalse.days import days_between
from embalse.engine.processor import Context
from embalse.facts.registry import Plant
from embalse.results.available_energy import Rated
from embalse.rules import Parameters, outage
from embalse.rules.outage_hours import History, Index, tally_day
from embalse_risk.tables import AVAILABILITY, METERING, PLANTS, RATINGS


def days_behind(day: date, parameters: Parameters) -> tuple[date, date]:
    """The first and last day whose hours can be in the IHdía of a day."""
    end = outage.window_end(day, parameters)
    return outage.earliest_day(end, parameters), end


class Rater:
    """Rates one plant on some days. It reads the plant's history at most once."""

    def __init__(self, context: Context, code: str, days: Sequence[date]) -> None:
        self._context, self._code, self._days = context, code, days

    def on(self, day: date) -> tuple[Rated, bool]:
        """The plant's rating, and whether it lacks some of the hours behind it."""
        context, parameters = self._context, self._context.rules.on(day)
        end = outage.window_end(day, parameters)
        plant = self._plant(end)
        if plant.technology not in outage.INDEXED_TECHNOLOGIES:
            plant = self._plant(day)
        rating = context.get(RATINGS, day, self._code)
        if rating is None:
            window = outage.outage_window(plant, self._history, end, parameters)
            rated = outage.rate(Index.IHDIA, plant, self._history, window, parameters)
            lacking = rated.needs_hours and window.missing_hours > 0
            rating = rated.value, min(window.first, end), end, lacking
            context.put(RATINGS, day, self._code, rating)
        ihdia, first, last, lacks_hours = rating
        return Rated(
            capacity_mw=plant.capacity_mw,
            ihdia=ihdia,
            window_from=first,
            window_to=last,
            kwh_per_day=outage.edt_kwh(plant.capacity_mw, ihdia),
        ), lacks_hours

    @cached_property
    def _history(self) -> History:
        context, code = self._context, self._code
        ends = [end for day in self._days for end in days_behind(day, context.rules.on(day))]
        wanted = {code: [str(day) for day in days_between(min(ends), max(ends))]}
        metering = context.fetch(METERING, wanted)[code]
        tallies = []
        for text, hours in context.fetch(AVAILABILITY, wanted)[code].items():
            day = date.fromisoformat(text)
            tallies.append(
                (day, tally_day(metering.get(text), hours, self._plant(day).capacity_mw))
            )
        return History(tallies)

    def _plant(self, day: date) -> Plant:
        plant = self._context.in_force(PLANTS, self._code, day)
        assert plant is not None, "only registered plants are rated"
        return plant
