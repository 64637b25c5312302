"""The prices of the operator's ideal predispatch, iMAR, beside ours."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from embalse.audit.reconcile.figures import Figure, bounded, current
from embalse.days import HOURS
from embalse.engine.system import System
from embalse.ingest.catalog.periods import day_in_name
from embalse.ingest.options import Options
from embalse.ingest.sources.predispatch import imar_prices
from embalse.quantities import KW_PER_MW, ZERO
from embalse.tabular.errors import FileError, RowError
from embalse.tabular.notation import Notation
from embalse.tabular.rows import Sheet

_CLOSE = Decimal("0.01")


class HourlyPrices:
    """It keeps the score, since an estimate is judged by how often it is right."""

    def __init__(self, system: System, options: Options) -> None:
        self._system, self._options = system, options
        self._score: Counter[str] = Counter()

    def figures(self, sheet: Sheet) -> Iterator[Figure]:
        (row, cells), day = imar_prices(sheet), str(day_in_name(sheet.document, self._options))
        notation = Notation(sheet, self._options)
        try:
            theirs = [(cop := bounded(notation.number(cell))) and cop / KW_PER_MW for cell in cells]
        except RowError as error:
            raise FileError(str(error), row.line) from None
        results = current(self._system, "predispatch", day)
        # These stay ours when the operator's are loaded too, which `pbp` does not.
        published = (results[0].get("cop_per_kwh") if results else None) or [None] * len(HOURS)
        ours = [None if price is None else Decimal(price) for price in published]
        for hour, their, our in zip(HOURS, theirs, ours, strict=True):
            if their is not None:
                key, source = {"day": day, "hour": str(hour)}, f"{sheet.source}:{row.line}"
                figure = Figure(source, "predispatch", key, "cop_per_kwh", their, our, results)
                self._score.update(hours=1, same=figure.agrees(ZERO))
                yield figure
        peak = results[0].get("peak_hours", ()) if results else ()
        pairs = [(theirs[hour - 1], ours[hour - 1]) for hour in peak]
        known = [(their, our) for their, our in pairs if their is not None and our is not None]
        gap, total = sum(our - their for their, our in known), sum(their for their, _ in known)
        self._score.update(
            days=1, close=0 < len(known) == len(pairs) and abs(gap) <= _CLOSE * total
        )

    def notes(self) -> list[str]:
        score = self._score
        line = (
            f"iMAR: the same price in {score['same']:,} of {score['hours']:,} hours, and PBP "
            f"within 1 % on {score['close']:,} of {score['days']:,} days."
        )
        return [line] if score else []
