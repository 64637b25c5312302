"""The link service: flows and settlement across the link, exports, and equivalences of firmness."""

from embalse.runtime.processor import Processor
from embalse_link import flows, settlement

PROCESSORS = (Processor("link", [flows.calculation, settlement.calculation]),)
