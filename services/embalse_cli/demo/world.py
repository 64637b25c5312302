"""The cast and the calendar of the demo. Every name and number in it is invented."""

from dataclasses import dataclass
from datetime import date
from random import Random
from typing import Any

from embalse.days import days_between

Fact = dict[str, Any]

# technology: code, count, range of MW, range of COP/kWh
_FLEET = {
    "hydro": ("HID", 28, (120, 800), (140, 420)),
    "coal": ("CAR", 13, (70, 200), (330, 480)),
    "gas": ("GAS", 17, (90, 380), (470, 820)),
    "liquid": ("LIQ", 6, (60, 200), (1100, 1700)),
    "solar": ("SOL", 4, (60, 180), (70, 90)),
    "wind": ("EOL", 2, (20, 60), (70, 90)),
}
_GENERATORS = 9
_RESERVOIRS = 18
_COMMISSIONED_LATELY = {"GAS03": date(2025, 1, 1), "HID21": date(2023, 9, 1)}


def fact(kind: str, **fields: Any) -> Fact:
    """`from_` stands for `from`."""
    return {"kind": kind, **{name.rstrip("_"): value for name, value in fields.items()}}


@dataclass(frozen=True)
class DemoPlant:
    code: str
    agent: str
    technology: str
    capacity_mw: int
    cost_cop_per_kwh: int
    commissioned: date
    reservoir_kwh: int
    """The capacity of its reservoirs, or 0 when it has none."""


class World:
    first_day = date(2025, 1, 1)
    last_day = date(2025, 3, 31)
    risk_day = date(2025, 2, 3)
    risk_end = date(2025, 2, 24)
    """The first day out of risk."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.days = list(days_between(self.first_day, self.last_day))
        self.retailers = [f"COM{number:02}" for number in range(1, 13)]
        self.transmitters = [f"TRN{number}" for number in range(1, 5)]
        rng = self.random("plants")
        self.plants = [
            DemoPlant(
                code=(code := f"{prefix}{number:02}"),
                agent=f"GEN{rng.randint(1, _GENERATORS)}",
                technology=technology,
                capacity_mw=(mw := rng.randint(*sizes)),
                cost_cop_per_kwh=rng.randint(*costs),
                commissioned=_COMMISSIONED_LATELY.get(code, date(rng.randint(1975, 2018), 7, 1)),
                reservoir_kwh=mw * 1000 * rng.randint(900, 2600)
                if technology == "hydro" and number <= _RESERVOIRS
                else 0,
            )
            for technology, (prefix, count, sizes, costs) in _FLEET.items()
            for number in range(1, count + 1)
        ]

    @property
    def description(self) -> str:
        return (
            f"A synthetic market (seed {self.seed}): {len(self.plants)} plants and "
            f"{len(self.retailers)} retailers, from {self.first_day} to {self.last_day},\n"
            f"with a drought that puts the system at risk from {self.risk_day} to {self.risk_end}."
        )

    def random(self, purpose: str) -> Random:
        """A stream of its own for each purpose, so that a change to one part leaves the rest."""
        return Random(f"{self.seed} {purpose}")

    def of(self, *technologies: str) -> list[DemoPlant]:
        return [plant for plant in self.plants if plant.technology in technologies]

    def in_risk(self, day: date) -> bool:
        return self.risk_day <= day < self.risk_end

    def dryness(self, day: date) -> int:
        """0 to 100. It peaks just before the risk ends, and then the rains come."""
        peak = (self.risk_end - self.first_day).days - 4
        since = (day - self.first_day).days
        return since * 100 // peak if since <= peak else max(0, 100 - (since - peak) * 4)
