"""The runs of the market's readings, for services that carry something from day to day."""

import msgspec

from embalse.days import LAST_DAY
from embalse.engine.processor import Context
from embalse.engine.tables import Input
from embalse.rules.calendar import Runs

RUNS = Input(
    "runs",
    msgspec.json.Decoder(Runs).decode,
    (),
    None,
    matters=lambda before, after: not after.only_extends(before),
)
"""One row, which the checks send."""


def runs(context: Context) -> Runs:
    """It may lag a moment behind the facts. A far day that it does not know yet joins nothing."""
    return context.get(RUNS, "") or Runs(context.rules.on(LAST_DAY).whole("gap_days"))
