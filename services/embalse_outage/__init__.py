"""The outage service: each plant's rolling indices."""

from embalse.runtime.processor import Processor
from embalse_outage import history, indices

PROCESSORS = (Processor("outage", [history.calculation, indices.calculation], by_plant=True),)
