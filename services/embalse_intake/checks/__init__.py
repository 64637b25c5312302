"""The checks that compare subjects with each other, and so need the whole market in one shard."""

from embalse.engine.processor import Context, Processor
from embalse.engine.routes import CHECKS
from embalse_intake.checks import codes, expecting, partial_days, runs, spelling, waiting


class Checks(Processor):
    def __init__(self) -> None:
        parts = codes, runs, waiting, spelling, partial_days, expecting
        super().__init__(CHECKS, [part.calculation for part in parts])

    def replayed(self, context: Context) -> None:
        context.stale(expecting.send_again)
