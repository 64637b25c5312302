"""The peers' job: pair each hour's two facts, and publish a plant's IHdía as each day closes.

It is the least that gives the right answer on this workload. Unlike Embalse, it keeps no history,
so it cannot take a correction, a repeat or a late hour, and its window never has to roll.
It ignores the summers rule, so it is right only up to 30 April, or once there are enough hours.
"""

import sys
from typing import Any, Protocol

from benchmarks.answers import index_day, index_text
from benchmarks.workload import Workload
from embalse.facts import parse_fact

BROKER, PREFIX, _PLANTS = sys.argv[1:4]
PARTITIONS = int(sys.argv[4])
INPUTS = (f"{PREFIX}.metering", f"{PREFIX}.availability")
OUTPUT = f"{PREFIX}.outage_index"

_CAPACITIES_MW = Workload(int(_PLANTS)).capacities_mw


class State(Protocol):
    def get(self, key: str) -> Any: ...

    def set(self, key: str, value: Any) -> None: ...

    def delete(self, key: str) -> None: ...


def step(value: bytes, state: State) -> dict[str, Any] | None:
    fact: Any = parse_fact(value)
    amount = int(getattr(fact, fact.VALUE) * 1000)
    hour = f"{fact.plant} {fact.day} {fact.hour}"
    other = state.get(hour)
    if other is None:
        state.set(hour, amount)
        return None
    state.delete(hour)
    metered, available_kw = (amount, other) if fact.kind == "metering" else (other, amount)
    capacity_kw = _CAPACITIES_MW[fact.plant] * 1000
    ho, hi, derated_kw = state.get(fact.plant) or (0, 0, 0)
    if metered:
        ho, derated_kw = ho + 1, derated_kw + capacity_kw - available_kw
    elif not available_kw:
        hi += 1
    state.set(fact.plant, (ho, hi, derated_kw))
    if fact.hour < 24:
        return None
    ihdia = index_text((ho, hi, derated_kw), capacity_kw)
    return {"plant": fact.plant, "day": index_day(str(fact.day)), "ihdia": ihdia}
