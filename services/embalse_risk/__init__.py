"""The risk service: the ideal predispatch, the condition of the system, and risk periods."""

from embalse.engine.processor import Processor
from embalse_risk import alerts, calendar, conditions, energies, hydrology, predispatch

# In the order that figures flow, which is the order that stale jobs run in.
_PARTS = (predispatch, hydrology, calendar, energies, alerts, conditions)

PROCESSORS = (Processor("risk", [part.calculation for part in _PARTS], ignores=["outage"]),)
