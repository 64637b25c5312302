"""The link service."""

from embalse.runtime.processor import Processor

PROCESSORS = (Processor("link", []),)
