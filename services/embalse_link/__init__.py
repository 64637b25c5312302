"""The link service: flows and settlement across the link, exports, and equivalences of firmness."""

from embalse.engine.processor import Processor
from embalse_link import equivalences, exports, flows, settlement

# Exports come before flows, which read what was served to Panama.
PROCESSORS = (
    Processor(
        "link",
        [exports.calculation, flows.calculation, settlement.calculation, equivalences.calculation],
    ),
)
