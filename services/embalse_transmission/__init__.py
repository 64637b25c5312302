"""The transmission service: the national grid's losses, tenders, income and committee."""

from embalse.engine.processor import Processor
from embalse_transmission import assets, committee, income, losses, tenders

PROCESSORS = (
    Processor(
        "transmission",
        [part.calculation for part in (losses, tenders, assets, income, committee)],
        ignores=["outage", "link"],
    ),
)
