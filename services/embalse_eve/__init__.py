"""The EVE service: the ledgers of energy sold and stored, and their money."""

from embalse.engine.processor import Processor
from embalse_eve import lots, months, obligations, values

PROCESSORS = (
    Processor(
        "eve",
        [lots.calculation, obligations.calculation, values.calculation, months.calculation],
    ),
)
