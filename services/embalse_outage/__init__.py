"""The outage service: each plant's rolling indices, its official IHF, and EDAPTM."""

from embalse.engine.processor import Processor
from embalse_outage import edaptm, groups, history, indices, official, overruns

PROCESSORS = (
    # A group's units may live on different shards of `outage`, so they meet here first.
    Processor("groups", [groups.calculation]),
    Processor(
        "outage",
        [part.calculation for part in (history, overruns, indices, official, edaptm)],
        by_plant=True,
    ),
)
