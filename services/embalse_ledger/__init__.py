"""The ledger: turns results into journal entries and balances."""

from embalse.engine.processor import Processor
from embalse.engine.routes import LEDGER
from embalse_ledger import accounts, posting


class Ledger(Processor):
    remember = staticmethod(accounts.remember)


PROCESSORS = (Ledger(LEDGER, [posting.calculation]),)
