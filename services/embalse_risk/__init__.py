"""The risk service."""

from embalse.runtime.processor import Processor

PROCESSORS = (Processor("risk", []),)
