"""The ledger: turns results into journal entries and balances."""

from embalse.engine.processor import Processor
from embalse_ledger.posting import calculation

PROCESSORS = (Processor("ledger", [calculation]),)
