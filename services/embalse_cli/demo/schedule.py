"""When each of the demo's facts arrives."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from importlib import import_module
from itertools import count
from pkgutil import iter_modules

import msgspec

from embalse.facts.record import Record, Source
from embalse_cli import demo
from embalse_cli.demo.world import Fact, World

_CORRECTIONS_TAKE = timedelta(days=9)


def all_facts(world: World) -> Iterator[Fact]:
    for found in iter_modules(demo.__path__):
        part = import_module(f"{demo.__name__}.{found.name}")
        if hasattr(part, "facts"):
            yield from part.facts(world)


def is_correction(fact: Fact) -> bool:
    return bool(fact.get("revision")) or fact.get("version") not in (None, "TX1")


def arrivals(world: World) -> list[tuple[date, list[Record], list[Record]]]:
    """Each day, with the facts and the corrections that arrive on it."""
    arriving: dict[date, tuple[list[Fact], list[Fact]]] = defaultdict(lambda: ([], []))
    for fact in all_facts(world):
        day = max(world.first_day, date.fromisoformat(str(fact.get("day", world.first_day))))
        late = is_correction(fact)
        arriving[day + _CORRECTIONS_TAKE if late else day][late].append(fact)
    lines = count(1)

    def records(facts: list[Fact]) -> list[Record]:
        return [Record(msgspec.json.encode(fact), Source("demo", next(lines))) for fact in facts]

    return [(day, records(new), records(late)) for day, (new, late) in sorted(arriving.items())]
