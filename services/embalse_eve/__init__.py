"""The EVE service: the ledgers of energy sold and stored, and their money."""

from collections.abc import Sequence
from typing import Any

from embalse.engine.processor import Context, Processor
from embalse_eve import lots, months, obligations, reuse, values


class Eve(Processor):
    def absorb(self, context: Context, items: Sequence[Any]) -> None:
        reuse.forget(context, items)
        super().absorb(context, items)


_PARTS = (lots, obligations, values, months)

PROCESSORS = (Eve("eve", [part.calculation for part in _PARTS], ignores=["outage"]),)
