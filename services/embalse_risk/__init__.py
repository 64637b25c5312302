"""The risk service: the ideal predispatch, the condition of the system, and risk periods."""

from embalse.runtime.processor import Processor
from embalse_risk import conditions, predispatch

PROCESSORS = (Processor("risk", [predispatch.calculation, conditions.calculation]),)
