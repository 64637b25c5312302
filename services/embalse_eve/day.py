"""One day's inputs, as the sale and the delivery both see them."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

from embalse.engine.processor import Context
from embalse.engine.runs import runs
from embalse.facts.registry import Plant
from embalse.facts.series import Series
from embalse.quantities import energy
from embalse.results.risk_period import period_on
from embalse.rules.eve_storage import Reading
from embalse_eve.reuse import MARKET, reused
from embalse_eve.tables import LEVELS, OFFERS, PERIODS, PLANTS, PREDISPATCH, RESERVOIRS


@dataclass
class Water:
    """A plant's reservoirs."""

    readings: list[Reading] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    measured_today: bool = False
    lacks_level: bool = False
    """Whether a reservoir has no level at all, not even an earlier one."""


class Day:
    def __init__(self, context: Context, day: date) -> None:
        self.context = context
        self.date = day
        self.runs = runs(context)
        self.parameters = context.rules.on(day)
        self.period = period_on(context.rows(PERIODS).values(), day)
        self.predispatch = context.get(PREDISPATCH, day)

    def plant(self, code: str) -> Plant | None:
        return self.context.in_force(PLANTS, code, self.date)

    def offer(self, plant: str) -> Series | None:
        """Its own. A price that the operator put in its place is none."""
        left_out = self.predispatch.left_out if self.predispatch else ()
        if any(row.plant == plant and row.reason == "adjusted_price" for row in left_out):
            return None
        return self.context.get(OFFERS, self.date, plant)

    def offer_cop_per_kwh(self, plant: str) -> Decimal | None:
        offer = self.offer(plant)
        return max(offer.known) if offer else None

    def offer_doubts(self, plant: str) -> list[str]:
        offer = self.offer(plant)
        return [] if offer and offer.is_complete else [f"offer of {plant} for {self.date}"]

    def predispatch_kwh(self, plant: str) -> Decimal | None:
        return None if self.dispatched is None else self.dispatched.get(plant, energy(0))

    @cached_property
    def dispatched(self) -> dict[str, Decimal] | None:
        if self.predispatch is None or self.predispatch.thermal_kwh is None:
            return None
        return {row.plant: row.kwh for row in self.predispatch.plants}

    @cached_property
    def period_doubts(self) -> list[str]:
        if self.period and self.period.missing:
            return [f"a final risk_period for {self.period.day}"]
        return []

    @cached_property
    def predispatch_doubts(self) -> list[str]:
        if self.dispatched is None:
            return [f"predispatch for {self.date}"]
        provisional = self.predispatch and self.predispatch.missing
        return [f"a final predispatch for {self.date}"] if provisional else []

    def water(self, plant: str) -> Water:
        """With no reservoir registered, there are no readings and that is what is missing."""
        return self._waters.get(plant) or Water(
            missing=[f"a reservoir of {plant}", *self.unplaced_water],
            lacks_level=True,
        )

    @cached_property
    def unplaced_water(self) -> list[str]:
        """A reservoir that is held, or has a level and no registration, may be any plant's."""
        context, lacks = self.context, self.context.doubts_in(RESERVOIRS)
        for code in context.groups(LEVELS):
            if not context.row_keys(RESERVOIRS, code):
                days = [day for day in context.row_keys(LEVELS, code) if day <= str(self.date)]
                if days and self.runs.joins(date.fromisoformat(days[-1]), self.date):
                    lacks.append(f"reservoir {code}")
        return lacks

    def has_reservoir(self, plant: str) -> bool:
        return plant in self._waters

    @cached_property
    def _waters(self) -> dict[str, Water]:
        return reused(self.context, self.date, MARKET, "waters", None, self._read_waters)

    def _read_waters(self) -> dict[str, Water]:
        context, waters = self.context, dict[str, Water]()
        for code in context.groups(RESERVOIRS):
            with context.noting() as doubts:
                reservoir = context.in_force(RESERVOIRS, code, self.date)
                latest = context.latest(LEVELS, code, self.date)
            if reservoir is None:
                continue
            water = waters.setdefault(reservoir.plant, Water())
            water.missing += doubts + self.unplaced_water
            if latest and self.runs.joins(latest[1].day, self.date):
                level = latest[1]
                limits = reservoir.capacity_kwh, reservoir.nep_kwh, reservoir.npv_kwh
                water.readings.append(Reading(code, level.kwh, *limits))
                water.measured_today |= level.day == self.date
                if level.day < self.date and self._owes_level(code):
                    water.missing.append(f"reservoir_level of {code} for {self.date}")
            else:
                water.lacks_level = True
                water.missing.append(f"reservoir_level of {code}")
        return waters

    def _owes_level(self, reservoir: str) -> bool:
        """A level holds until the next, but not past a day on which the others were read."""
        return self.context.is_due(LEVELS, reservoir, self.date) and self._has_levels

    @cached_property
    def _has_levels(self) -> bool:
        context, day = self.context, str(self.date)
        firsts = (context.row_keys(LEVELS, code, since=day)[:1] for code in context.groups(LEVELS))
        return [day] in firsts
