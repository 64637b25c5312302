"""The books, as the dashboard's routes read them."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated

import msgspec
from fastapi import Depends

from embalse.audit.visibility import Json
from embalse.engine.fact_store import FactStore
from embalse.facts.editions import current_value
from embalse.keys import Part, join
from embalse_gateway import queries
from embalse_gateway.dependencies import CurrentSystem, CurrentViewer


class Reading:
    """Each way of reading the books passes through the viewer."""

    def __init__(self, system: CurrentSystem, viewer: CurrentViewer) -> None:
        self.books = system.books
        self.viewer = viewer
        self.facts = FactStore(system.store)

    def between(self, kind: str, first: Part, last: Part, **where: Part) -> list[Json]:
        rows = queries.results(self.books, self.viewer, kind, where, first=first, last=last)
        return [result for _, result in rows]

    def latest(self, kind: str, until: Part | None = None, **where: Part) -> Json | None:
        rows = queries.results(
            self.books, self.viewer, kind, where, last=until, reverse=True, batch=2
        )
        return next((result for _, result in rows), None)

    def latest_of_each_plant(self, kind: str, until: date | None = None) -> list[Json]:
        """Most plants have one on the last day, which takes a single query."""
        newest = self.latest(kind, until)
        on_that_day = self.between(kind, newest["day"], newest["day"]) if newest else []
        known = {result["plant"]: result for result in on_that_day}
        plants = self.books.subjects(kind) if self.viewer.sees_all else self.viewer.plants()
        found = (known.get(plant) or self.latest(kind, until, plant=plant) for plant in plants)
        return [result for result in found if result]

    def hours(
        self, kind: str, plant: str, days: Sequence[date]
    ) -> Iterator[tuple[date, list[Decimal]]]:
        """The known hourly values of each day on which the viewer may see the plant."""
        seen = [day for day in days if self.viewer.fact(kind, {"plant": plant, "day": day})]
        keys = [join(plant, day) for day in seen]
        for day, editions in zip(seen, self.facts.editions_on(kind, keys), strict=True):
            series = current_value(editions, hourly=True)
            values = msgspec.json.decode(series)["values"] if series else []
            yield day, [Decimal(value) for value in values if value is not None]


Read = Annotated[Reading, Depends()]
