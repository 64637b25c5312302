"""The transmission service."""

from embalse.runtime.processor import Processor

PROCESSORS = (Processor("transmission", []),)
