"""The EVE service: the ledgers of energy sold and stored, and their money."""

from embalse.runtime.processor import Processor
from embalse_eve import books, months, obligations, values

PROCESSORS = (
    Processor(
        "eve",
        [books.calculation, obligations.calculation, values.calculation, months.calculation],
    ),
)
