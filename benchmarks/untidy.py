"""The same market with plants as they really are: outages, deratings, causes, gaps, new ratings."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from random import Random

from benchmarks.workload import Fact, Reading, Workload

_CAUSES = ("forced", "maintenance", "backed_maintenance", "grid", "rationing", "gas_supply")
_DAYS_BETWEEN_RATINGS = 180
_SPELL_DAYS = 5


@dataclass(frozen=True)
class Untidy(Workload):
    """Of a plant's spells of five days, 8 % are outages, 35 % have deratings that change by the
    hour, and 2 % have no facts. Of its other days, one in ten lacks some hours of metering.
    """

    @cached_property
    def _ratings_mw(self) -> dict[str, dict[int, Decimal]]:
        """For each plant, its capacity from the day of each number on."""
        rng, ratings = Random(f"{self.seed} ratings"), {}
        for code, first_mw in self.capacities_mw.items():
            numbers = range(rng.randint(1, _DAYS_BETWEEN_RATINGS), self.days, _DAYS_BETWEEN_RATINGS)
            changes = {n: Decimal(first_mw * rng.randint(800, 1100)).scaleb(-3) for n in numbers}
            ratings[code] = {0: Decimal(first_mw)} | changes
        return ratings

    def readings(self, number: int) -> Iterator[Reading]:
        rng = Random(f"{self.seed} untidy {number}")
        spells = Random(f"{self.seed} spell {number // _SPELL_DAYS}")
        for code, ratings in self._ratings_mw.items():
            capacity_mw = ratings[max(since for since in ratings if since <= number)]
            full, state, cause = int(capacity_mw * 1000), spells.random(), spells.choice(_CAUSES)
            kw, causes = [full] * 24, None
            if state < 0.08:
                kw, causes = [0] * 24, cause
            elif state < 0.43:
                kw = [rng.choice((0, full, rng.randrange(full), rng.randrange(full))) for _ in kw]
                causes = [None if one == full else rng.choice((cause, "forced")) for one in kw]
            elif state < 0.45 and 0 < number < self.days - 1:
                continue
            wh = [int(most * 1000 * rng.random()) if rng.random() < 0.8 else 0 for most in kw]
            kwh: list[Decimal | None] = [Decimal(n).scaleb(-3) for n in wh]
            for at in rng.sample(range(24), rng.randint(1, 6)) if rng.random() < 0.1 else ():
                kwh[at] = None
            yield Reading(code, kwh, [Decimal(n).scaleb(-3) for n in kw], capacity_mw, causes)

    def day_facts(self, number: int) -> Iterator[Fact]:
        for plant in self.plant_facts() if number else ():
            if capacity_mw := self._ratings_mw[plant["plant"]].get(number):
                yield plant | {"capacity_mw": capacity_mw, "from": self.day(number)}
        yield from super().day_facts(number)
