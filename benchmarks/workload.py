"""The national market: hourly metering and availability for years, and one risk period."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import msgspec

from embalse.days import month_of, months_between, shift_month
from embalse_cli.demo.world import fact

Fact = dict[str, Any]

encode = msgspec.json.Encoder(decimal_format="number").encode

FIRST_DAY = date(2021, 1, 1)
RISK_DAYS = 28
_TECHNOLOGIES = ("hydro", "gas", "hydro", "coal", "liquid")
_RETAILERS = 12
_MOST_DEMAND_KW = 48_000_000
"""A little more would be held as impossible, and no EVE would be sold."""


class Reading(NamedTuple):
    """One plant's day, with three decimals."""

    plant: str
    kwh: list[Decimal | None]
    mw: list[Decimal]
    capacity_mw: Decimal | int
    causes: list[str | None] | str | None = None


@dataclass(frozen=True)
class Workload:
    plants: int = 300
    days: int = 1096
    seed: int = 7

    @cached_property
    def capacities_mw(self) -> dict[str, int]:
        rng = Random(self.seed)
        return {f"P{number:04}": rng.randint(20, 600) for number in range(self.plants)}

    @cached_property
    def sellers(self) -> list[str]:
        """One plant in ten has a reservoir, and sells in the risk period."""
        return list(self.capacities_mw)[::10]

    def day(self, number: int) -> date:
        return FIRST_DAY + timedelta(number)

    @property
    def risk_start(self) -> int:
        """The risk period ends a third of the way in: two years back, in the whole workload."""
        return max(0, self.days // 3 - RISK_DAYS)

    def plant_facts(self, commissioned: date = date(2000, 1, 1)) -> Iterator[Fact]:
        for number, (code, capacity_mw) in enumerate(self.capacities_mw.items()):
            yield fact(
                "plant",
                plant=code,
                agent=f"G{number % 40:02}",
                technology=_TECHNOLOGIES[number % len(_TECHNOLOGIES)],
                capacity_mw=capacity_mw,
                commissioned=commissioned,
            )

    def readings(self, number: int) -> Iterator[Reading]:
        rng = Random(f"{self.seed} {number}")
        for code, capacity_mw in self.capacities_mw.items():
            full, state = capacity_mw * 1000, rng.random()
            kw = [full] * 24
            if state < 0.25:
                hour = rng.randrange(24)
                kw[hour:] = [0 if state < 0.05 else rng.randrange(full)] * (24 - hour)
            wh = [int(most * 1000 * rng.random()) if rng.random() < 0.8 else 0 for most in kw]
            kwh, mw = ([Decimal(n).scaleb(-3) for n in thousandths] for thousandths in (wh, kw))
            yield Reading(code, kwh, mw, capacity_mw)

    def day_facts(self, number: int) -> Iterator[Fact]:
        """One day, as day records."""
        day, rng = self.day(number), Random(f"{self.seed} market {number}")
        for code, kwh, mw, _, causes in self.readings(number):
            yield fact("metering", plant=code, day=day, kwh=kwh)
            availability = fact("availability", plant=code, day=day, mw=mw)
            yield availability | {"cause": causes} if causes else availability
        yield fact("spot_price", day=day, cop_per_kwh=[rng.randint(150, 900) for _ in range(24)])
        yield fact("restrictions", day=day, cop=rng.randint(10**7, 10**8))
        for retailer in range(_RETAILERS):
            kwh = [Decimal(rng.randint(10**5, 10**6)) for _ in range(24)]
            yield fact("demand", agent=f"R{retailer:02}", day=day, kwh=kwh)
        if 0 <= number - self.risk_start < RISK_DAYS:
            yield from self._risk_facts(day, rng)

    def hour_facts(self, number: int) -> Iterator[Fact]:
        """One day's metering and availability, one hour a record, as the hours pass."""
        day, readings = self.day(number), list(self.readings(number))
        for at in range(24):
            for code, kwh, mw, *_ in readings:
                yield fact("metering", plant=code, day=day, hour=at + 1, kwh=kwh[at])
                yield fact("availability", plant=code, day=day, hour=at + 1, mw=mw[at])

    def standing_facts(self) -> Iterator[Fact]:
        yield from self.plant_facts()
        for code in self.sellers:
            kwh = self.capacities_mw[code] * 1000 * 4000
            limits = {"capacity_kwh": kwh, "nep_kwh": kwh // 5, "npv_kwh": kwh}
            yield fact("reservoir", reservoir=f"E{code}", plant=code, from_=FIRST_DAY, **limits)
            yield fact("reservoir_level", reservoir=f"E{code}", day=FIRST_DAY, kwh=kwh // 2)
        yield fact("risk_declaration", day=self.day(self.risk_start), condition="risk")
        yield fact(
            "risk_declaration", day=self.day(self.risk_start + RISK_DAYS), condition="normal"
        )
        last = shift_month(month_of(self.day(self.days)), 2)
        for month in months_between(month_of(FIRST_DAY), last):
            yield fact("interest_rate", month=month, effective_annual="0.1878")

    def facts(self) -> Iterator[Fact]:
        yield from self.standing_facts()
        for number in range(self.days):
            yield from self.day_facts(number)

    def _risk_facts(self, day: date, rng: Random) -> Iterator[Fact]:
        fleet_kw = sum(self.capacities_mw.values()) * 1000
        forecast_kw = min(fleet_kw * 6 // 10, _MOST_DEMAND_KW)
        yield fact("demand_forecast", day=day, kwh=forecast_kw)
        yield fact("thermal_requirement", day=day, kwh=(forecast_kw - fleet_kw * 34 // 100) * 24)
        for number, (code, capacity_mw) in enumerate(self.capacities_mw.items()):
            is_hydro = _TECHNOLOGIES[number % len(_TECHNOLOGIES)] == "hydro"
            price = rng.randint(100, 400) if is_hydro else rng.randint(400, 1200)
            yield fact("offer", plant=code, day=day, cop_per_kwh=price)
            yield fact("declared_availability", plant=code, day=day, mw=capacity_mw)


def write(facts: Iterable[Fact], path: Path) -> Path:
    with path.open("wb") as file:
        file.writelines(encode(item) + b"\n" for item in facts)
    return path
