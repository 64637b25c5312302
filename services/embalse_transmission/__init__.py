"""The transmission service: the national grid's losses, tenders, income and committee."""

from embalse.runtime.processor import Processor
from embalse_transmission import losses

PROCESSORS = (Processor("transmission", [losses.calculation]),)
