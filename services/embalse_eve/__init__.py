"""The eve service."""

from embalse.runtime.processor import Processor

PROCESSORS = (Processor("eve", []),)
